// Put the firmware's verdict on a record into words, and say why one is left alone.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/model/layout.h" // faults_remedy

#define STALE_REMEDY "shrink that first, or 'beertool backup' the services, 'beertool" \
    " destroy' the record and 'beertool restore --grow'"

// For a fault of the record as a whole.
const char *
faults_remedy(enum beer_fault fault)
{
    switch (fault) {
    case BEER_BAD_GEOMETRY:
        return "'beertool set DISK --formatted-geometry C/H/S' corrects it";
    case BEER_BAD_RABCA:
        return "'beertool set DISK --rabca SECTOR' corrects it";
    default:
        return ("'beertool restore --force' puts a backup in its place, and"
                " 'beertool destroy --force' gives it up");
    }
}

void PRINTF_LIKE(4)
faults_add(struct context_s *context, struct fault_s **list, const char *remedy
           , const char *format, ...)
{
    while (*list)
        list = &(*list)->next;
    struct fault_s fault = { NULL, FORMATTED(context, format), remedy };
    *list = context_copy(context, &fault, sizeof(fault));
}

static const char *
faults_stale(const struct area_s *area)
{
    return context_format(area->disk->context, "%s ends at sector %llu, but the protected"
                          " area starts at %llu", area->usage->owner, area->usage->end - 1
                          , area->record.layout.hpa_start);
}

// Those of the record as a whole.
struct fault_s *
faults_of_record(const struct area_s *area)
{
    struct context_s *context = area->disk->context;
    const struct record_s *record = &area->record;
    struct fault_s *list = NULL;
    const enum beer_fault faults[] = {
        record->directory_fault, record->geometry_fault, record->rabca_fault
    };
    for (u32 i = 0; i < ARRAY_SIZE(faults); i++)
        if (faults[i])
            faults_add(context, &list, faults_remedy(faults[i]), "%s"
                       , beer_fault_text(faults[i]));
    if (area_is_stale(area))
        faults_add(context, &list, STALE_REMEDY, "%s", faults_stale(area));
    if (record->layout.sectors != area->disk->sectors)
        faults_add(context, &list, "'beertool move' takes it to the end of the disk"
                   , "the record is stranded at sector %llu, where the firmware does not"
                   " look", record->layout.sectors - 1);
    return list;
}

// Why the firmware drops the entry or will not load it, or NULL.
const char *
faults_of_entry(const struct area_s *area, u32 index)
{
    const struct record_s *record = &area->record;
    enum beer_fault fault = record->entry_faults[index];
    if (!fault && area_kind(area, index) == KIND_FLOPPY)
        fault = record_load_fault(&record->entries[index], record->layout.sector_size);
    return fault ? beer_fault_text(fault) : NULL;
}

const char *
faults_entry_remedy(const struct area_s *area, u32 index)
{
    const struct record_s *record = &area->record;
    if (!record->entry_faults[index] && !record->entries[index].load_address)
        return ("its kind is not on record; 'beertool set DISK NAME --rehash'"
                " tells it anew");
    if (!record->entry_faults[index])
        return "'beertool set' changes --load-sectors and --load-address";
    int leftover = index && index == record_leftover(record);
    return context_format(area->disk->context, "%s\"beertool remove DISK '#%u'\" %s"
                          , leftover ? "a removal was cut short, and " : ""
                          , record_number(record, index)
                          , leftover ? "finishes it" : "drops that entry");
}

const char *
faults_damaged(const struct disk_s *disk, enum beer_fault fault)
{
    return context_format(disk->context, "%s has a damaged record (%s); %s", disk->path
                          , beer_fault_text(fault), faults_remedy(fault));
}

const char *
faults_stranded(const struct disk_s *disk, u64 lba)
{
    return context_format(disk->context, "%s has no record at its end, but one is"
                          " stranded at sector %llu, where the disk once ended; 'beertool"
                          " move' takes it to the new end, and 'beertool list --from"
                          " %llu' shows it", disk->path, lba, lba);
}

// How to reach a service partition that the table does not have.
const char *
faults_lost_remedy(const struct table_s *table, struct extent_s run)
{
    int has_table = mbr_is_table(&table->first.mbr);
    return context_format(table->disk->context, "with --from %llu, list, extract and"
                          " backup read it; %sthis line for 'sfdisk --append DISK' brings"
                          " it back: start=%llu, size=%llu, type=%s", extent_end(run) - 1
                          , has_table ? ""
                          : "once the disk has a GPT again (for an MBR, the type is da), "
                          , run.start, run.count
                          , has_table && !table->gpt ? "da"
                          : GPT_SERVICE_TEXT ", attrs=\"RequiredPartition GUID:63\"");
}

const char *
faults_ccm_text(enum ccm_fault fault)
{
    static const char * const texts[] = {
        [CCM_ABSENT] = "no CCM signature",
        [CCM_BAD_CRC] = "wrong CRC",
        [CCM_BAD_SECTOR_SIZE] = "the sector size is not the disk's",
        [CCM_BAD_GEOMETRY] = "the geometry has a zero, or is larger than the disk",
    };
    return texts[fault];
}


/****************************************************************
 * Refusals.  Each returns -1 if there is an error by now.
 ****************************************************************/

static int
refuse_damaged(const struct disk_s *disk, enum beer_fault fault)
{
    return fail(disk->context, "%s", faults_damaged(disk, fault));
}

// The header that was asked for is not usable.
int
refuse_header(const struct layout_s *layout)
{
    const struct disk_s *disk = layout->disk;
    if (layout->fault != BEER_NO_RECORD)
        return refuse_damaged(disk, layout->fault);
    if (layout->from < disk->sectors - 1)
        return fail(disk->context, "%s has no record at sector %llu; 'beertool verify'"
                    " searches for one", disk->path, layout->from);
    return fail(disk->context, "%s has no record; 'beertool init' makes one, 'beertool"
                " add --partition' needs none, and 'beertool verify' looks for one that"
                " was lost", disk->path);
}

int
refuse_no_ccm(const struct disk_s *disk)
{
    return fail(disk->context
                , "%s has no CCM sector; 'beertool ccm DISK --geometry C/H/S' writes one"
                , disk->path);
}

int
refuse_if_hidden(const struct disk_s *disk)
{
    if (disk->hidden_sectors)
        fail(disk->context, "an active Host Protected Area hides the end of %s, where the"
             " record belongs: %llu of %llu sectors are visible; start Linux with"
             " libata.ignore_hpa=1, and first, if the firmware locks or freezes the"
             " drive, set its policy to open and cut the power", disk->path, disk->sectors
             , disk_native_sectors(disk));
    return failed(disk->context);
}

int
refuse_if_stale(const struct area_s *area)
{
    if (area_is_stale(area))
        fail(area->disk->context, "%s has a stale record (%s); " STALE_REMEDY
             , area->disk->path, faults_stale(area));
    return failed(area->disk->context);
}

int
refuse_if_read_only(const struct area_s *area)
{
    if (record_has(&area->record, BEER_CAP_READONLY))
        fail(area->disk->context, READ_ONLY_TEXT, area->disk->path);
    return failed(area->disk->context);
}

// A directory that is not read in full cannot be rewritten.
int
refuse_if_unreadable(const struct area_s *area)
{
    if (area->record.directory_fault)
        refuse_damaged(area->disk, area->record.directory_fault);
    return failed(area->disk->context);
}

// Only a faultless record tells for certain which sectors are free.
int
refuse_if_damaged(const struct area_s *area)
{
    u32 entry;
    enum beer_fault fault = record_first_fault(&area->record, &entry);
    if (fault && entry)
        fail(area->disk->context, "%s has a damaged record (entry %u: %s); %s"
             , area->disk->path, record_number(&area->record, entry - 1)
             , beer_fault_text(fault), faults_entry_remedy(area, entry - 1));
    return fault ? refuse_damaged(area->disk, fault) : failed(area->disk->context);
}

int
refuse_if_metadata_is_unusable(const struct area_s *area, int damage_too)
{
    if (area->metadata.fault == DETAILS_NEWER)
        fail(area->disk->context, "the digests on %s are in a format that needs a newer"
             " beertool", area->disk->path);
    if (area->metadata.fault && damage_too)
        fail(area->disk->context, "the digests on %s are damaged; 'beertool set DISK NAME"
             " --rehash' accepts a service as it is now", area->disk->path);
    return failed(area->disk->context);
}

// Refuse a disk with no usable record, and warn of those that are not.
int
refuse_if_empty(const struct layout_s *layout)
{
    const struct disk_s *disk = layout->disk;
    struct context_s *context = disk->context;
    struct move_s move;
    u64 stranded = (layout->fault == BEER_NO_RECORD && layout->from == LAYOUT_AT_END
                    ? search_stranded(&layout->end, SEARCH_QUICK).header : 0);
    if (stranded && !layout->count)
        fail(context, "%s", faults_stranded(disk, stranded));
    if (stranded)
        warning(context, "a record is stranded at sector %llu; 'beertool move' takes it"
                " to the end", stranded);
    for (u32 i = 0; i < layout->partitions.count; i++) {
        const char *text = !layout->errors[i] ? NULL : context_format(
            context, "partition %u of %s cannot be used (%s); 'beertool verify' gives the"
            " remedy", layout->partitions.list[i].number, disk->path, layout->errors[i]);
        if (text && !layout->count)
            fail(context, "%s", text);
        if (text)
            warning(context, "%s", text);
    }
    if (!layout->count && move_read(&move, table_load(disk)))
        fail(context, "a move within %s was cut short; run that command again, or"
             " 'beertool move'", disk->path);
    if (!layout->count)
        refuse_header(layout);
    if (layout->fault && layout->fault != BEER_NO_RECORD)
        warning(context, "the record at the end of %s is damaged (%s)", disk->path
                , beer_fault_text(layout->fault));
    return failed(context);
}

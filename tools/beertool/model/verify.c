// Find every fault of a disk's records, each with its remedy.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memcmp
#include "beertool/model/layout.h" // struct layout_s

#define VERIFY_ANEW "'beertool backup' the services, 'beertool destroy' the record and" \
    " 'beertool restore --grow'"
#define VERIFY_RESTORE "'beertool restore' brings the services back from a backup; make" \
    " no partition in the space that was gained"

struct verify_s {
    struct context_s *context;
    const struct layout_s *layout;
    const struct table_s *table;
    u32 partition;              // whose record is being judged, or 0
    struct fault_s *faults;
};

static void PRINTF_LIKE(3)
verify_fault(struct verify_s *verify, const char *remedy, const char *format, ...)
{
    const char *text = FORMATTED(verify->context, format);
    if (verify->partition)
        text = context_format(verify->context, "partition %u: %s", verify->partition
                              , text);
    faults_add(verify->context, &verify->faults, remedy, "%s", text);
}


/****************************************************************
 * One record
 ****************************************************************/

// The first sector of data in the free space, or 0.  What starts with a boot sector, or
// with metadata, is taken for what a removal left.
static u64
verify_find_data(const struct area_s *area)
{
    struct extent_s gap = { 0 };
    while ((gap = space_next(&area->record, gap)).count) {
        union gpt_sector_u sector;
        u64 lba = disk_find_used(area->disk, gap);
        disk_read_sector(area->disk, lba, sector.bytes);
        if (lba && sector.mbr.signature != MBR_SIGNATURE
            && memcmp(sector.bytes, DETAILS_MAGIC, strlen(DETAILS_MAGIC))
            && !record_could_own(sector.bytes, area->disk->sector_size))
            return lba;
    }
    return 0;
}

// A GPT that covers the area invites partitions there, and its backup is written over
// the record at the next change.
static void
verify_boundary(struct verify_s *verify, const struct area_s *area)
{
    const struct disk_s *disk = area->disk;
    const struct signature_s *volume = &verify->layout->volume;
    u64 start = area->record.layout.hpa_start;
    u64 last = verify->table->main.header.other_lba;
    if (area->record.layout.sectors == disk->sectors && verify->table->gpt == GPT_SOUND
        && last + 1 != start)
        verify_fault(verify
                     , context_format(disk->context, "'beertool set DISK --hpa-start"
                                      " %llu' makes it end there", start)
                     , "the GPT ends at sector %llu, but the user area at %llu", last
                     , start - 1);
    int reaches = layout_volume_reaches(verify->layout, area) && !area_is_stale(area);
    u64 lba = reaches ? verify_find_data(area) : 0;
    if (reaches && volume->least_end > start)
        verify_fault(verify, "if it is a leftover, 'wipefs' removes it; else " VERIFY_ANEW
                     , "a volume (%s) reaches sector %llu, but the protected area starts"
                     " at %llu", volume->type, volume->least_end - 1, start);
    else if (lba)
        verify_fault(verify, "unless that is left from a service, " VERIFY_ANEW
                     , "a volume (%s) may have grown over the protected area, whose free"
                     " sector %llu holds data", volume->type, lba);
    if (area->usage->table_sector_size && !disk->is_device)
        verify_fault(verify, VERIFY_ANEW, "the record is for sectors of %u bytes, but the"
                     " partitions are laid out in sectors of %u", disk->sector_size
                     , area->usage->table_sector_size);
}

static void
verify_digests(struct verify_s *verify, const struct area_s *area)
{
    const char *accept = ("if the change was meant, 'beertool set DISK NAME --rehash'"
                          " accepts it; else remove the service, and add it again");
    if (area->metadata.fault == DETAILS_NEWER)
        verify_fault(verify, "use a newer beertool", "the digests are in a newer format");
    else if (area->metadata.fault)
        verify_fault(verify, "'beertool set DISK NAME --rehash' accepts each service as"
                     " it is now", "the digests are damaged");
    record_for_each(&area->record, i) {
        const struct beer_entry_s *entry = &area->record.entries[i];
        const struct details_row_s *item = area_item(area, i);
        struct body_s body = area_body(area, entry);
        const char *text = (
            !item ? NULL
            : beer_entry_offers(entry, BEER_ENTRY_BOOTABLE)
            && digest_code_differs(item, body)
            ? "its boot code does not match its digest"
            : digest_is_fixed(item, entry) && digest_whole_differs(item, body)
            ? "it is read-only, but its contents do not match their digest" : NULL);
        if (text)
            verify_fault(verify, accept, "entry %u, '%s': %s"
                         , record_number(&area->record, i), ENTRY_NAME(entry), text);
    }
}

static void
verify_kept(struct verify_s *verify, const struct area_s *area)
{
    record_for_each_version(&area->record, i) {
        const struct beer_entry_s *entry = &area->record.entries[i];
        if (!entry_kept(entry) || area->record.entry_faults[i])
            continue;
        struct service_at_s kept = { area, i }, owner = kept_owner(verify->layout, kept);
        const char *remedy = context_format(
            verify->context, "\"beertool remove DISK '%s'\" frees it", ENTRY_NAME(entry));
        if (!owner.area) {
            if (verify->layout->from == LAYOUT_AT_END)
                verify_fault(verify, remedy
                             , "a version is kept of a service that is not there");
            continue;
        }
        struct service_s service = kept_service(kept, entry->name);
        if (service_is_changed(&service))
            verify_fault(verify, remedy
                         , "the previous version of '%s' does not match its digest"
                         , ENTRY_NAME(lookup_entry(owner)));
    }
}

static void
verify_area(struct verify_s *verify, const struct area_s *area)
{
    const struct record_s *record = &area->record;
    verify->partition = area->disk->partition;
    for (const struct fault_s *fault = faults_of_record(area); fault; fault = fault->next)
        verify_fault(verify, fault->remedy, "%s", fault->text);
    for (u32 i = 0; i < record->layout.entries; i++)
        if ((int)i == record_dormant(record))
            verify_fault(verify, "run that command again, or 'beertool move'"
                         , "a replacement or a rollback was cut short");
        else if (faults_of_entry(area, i))
            verify_fault(verify, faults_entry_remedy(area, i), "entry %u, '%s': %s"
                         , record_number(record, i), ENTRY_NAME(&record->entries[i])
                         , faults_of_entry(area, i));
    verify_digests(verify, area);
    verify_kept(verify, area);
    if (!area_is_partition(area))
        verify_boundary(verify, area);
    if (area_has_removed_iso(area))
        verify_fault(verify, "'beertool move' erases it"
                     , "a live system can still find the ISO that was removed");
    // A partition that was copied brings its names along.
    record_for_each(record, i) {
        const char *name = ENTRY_NAME(&record->entries[i]);
        struct service_at_s first = lookup_other(verify->layout, name, NULL);
        if (first.area && first.area != area)
            verify_fault(verify, "\"beertool set DISK '#N' --name NAME\" renames one"
                         , "entry %u has the name of entry %u, '%s'"
                         , record_number(record, i), lookup_number(first), name);
    }
    verify->partition = 0;
}


/****************************************************************
 * The table
 ****************************************************************/

// Return how many partitions hold a record that the firmware does not find.
static u32
verify_partitions(struct verify_s *verify)
{
    const struct layout_s *layout = verify->layout;
    const struct service_partitions_s *found = &layout->partitions;
    struct move_s move;
    u32 lost = 0, number = layout_casper_victim(layout);
    for (u32 i = 0; i < found->count; i++) {
        const struct area_s *stranded = search_in_partition(layout, i);
        verify->partition = found->list[i].number;
        lost += stranded != NULL;
        if (stranded)
            verify_fault(verify, "'beertool move' takes it to the end", "the record is"
                         " stranded at its sector %llu, where the partition once ended"
                         , stranded->record.layout.sectors - 1);
        else if (layout->errors[i])
            verify_fault(verify, found->list[i].fault ? "correct the partition table"
                         : "delete the partition, and add or restore its services", "%s"
                         , layout->errors[i]);
    }
    verify->partition = 0;
    if (found->excess)
        verify_fault(verify, "remove some", "only %d service partitions are read"
                     , SERVICE_PARTITIONS_MAX);
    if (found->count && found->gpt == GPT_COPY_BACKUP)
        verify_fault(verify, "gdisk repairs it", "the main GPT is damaged");
    if (verify->table->gpt == GPT_UNSETTLED || move_read(&move, verify->table))
        verify_fault(verify, "run that command again, or 'beertool move'"
                     , "a change to the partitions was cut short");
    if (number)
        verify_fault(verify, CASPER_REMEDY, CASPER_DANGER, number);
    return lost;
}

// Is it worth bringing back?  One whose services are all on the disk is an old copy.
static int
verify_is_missed(const struct layout_s *layout, const struct lost_s *lost)
{
    struct record_s record;
    if (!lost->number
        && usage_covers(&layout->usage, lost->extent.start, lost->extent.count))
        return 0;
    record_read(&record, disk_window(layout->disk, lost->extent, 0)
                , lost->extent.count - 1);
    record_for_each(&record, i)
        if (!lookup_other(layout, ENTRY_NAME(&record.entries[i]), NULL).area)
            return 1;
    return 0;
}

// Return 1 if the table has lost any service partition.
static int
verify_lost(struct verify_s *verify, u64 budget)
{
    const struct disk_s *disk = verify->layout->disk;
    struct gpt_header_s gpt;
    struct disk_scan_s state;
    struct partition_scan_s *scan = disk_scan(&state, disk, disk->sectors);
    u64 end = layout_user_sectors(verify->layout);
    if (verify->table->first.mbr.signature != MBR_SIGNATURE
        && (!gpt_read(scan, GPT_HEADER_LBA, &gpt) || !gpt_read(scan, end - 1, &gpt))) {
        verify_fault(verify, "'sgdisk -e DISK' writes the protective MBR again; then"
                     " install the boot loader anew", "sector 0 has lost its MBR, so no"
                     " system finds the GPT, which is sound");
        return 1;
    }
    int is_mbr = !verify->table->gpt && mbr_is_table(&verify->table->first.mbr);
    int found = 0;
    for (struct lost_s *lost = search_lost_partitions(verify->layout, budget); lost
         ; lost = lost->next) {
        if (!verify_is_missed(verify->layout, lost))
            continue;
        found = 1;
        if (lost->number)
            verify_fault(verify
                         , context_format(disk->context, "'sfdisk --part-type DISK %u %s'"
                                          " gives it back", lost->number
                                          , is_mbr ? "da" : GPT_SERVICE_TEXT)
                         , "partition %u holds services, but has lost the type of a"
                         " service partition", lost->number);
        else
            verify_fault(verify, faults_lost_remedy(verify->table, lost->extent)
                         , "the table has lost a service partition, at sectors %llu-%llu"
                         , lost->extent.start, extent_end(lost->extent) - 1);
    }
    return found;
}

// There is no record at the end.  Say what became of it, if that can be told.
static void
verify_missing(struct verify_s *verify, int has_partitions)
{
    const struct layout_s *layout = verify->layout;
    const struct gpt_header_s *last = (const void *)layout->end.record.bytes;
    u64 budget = has_partitions ? SEARCH_QUICK : SEARCH_ALL;
    struct traces_s traces = search_stranded(&layout->end, budget);
    u64 header = traces.header ?: search_under_volume(layout);
    if (header) {
        verify->layout = layout_probe(layout_read(layout->disk, header, 1));
        verify_area(verify, &verify->layout->end);
    }
    if (verify_lost(verify, header ? SEARCH_QUICK : budget) || has_partitions || header)
        return;
    if (last->signature == GPT_SIGNATURE && traces.old_gpt)
        verify_fault(verify, VERIFY_RESTORE, "no record: the backup GPT was moved from"
                     " sector %llu to the last sector, as partitioning tools do to"
                     " \"fix\" it, and a record there was overwritten", traces.old_gpt);
    else if (last->signature == GPT_SIGNATURE)
        verify_fault(verify, "'beertool add --partition' adds a service; if it had some,"
                     " 'beertool restore' brings them back from a backup"
                     , "no record: the last sector holds the backup GPT, and the disk"
                     " shows no trace of a service");
    else
        verify_fault(verify, "'beertool init' makes one; --from names one that a"
                     " partition has grown over"
                     , "no record: no BEER signature in sector %llu"
                     , layout->disk->sectors - 1);
}

// The layout has been probed.
struct fault_s *
verify_layout(const struct layout_s *layout)
{
    struct verify_s verify = { layout->disk->context, layout, table_load(layout->disk), 0
                               , NULL };
    int is_whole = layout->from == LAYOUT_AT_END;
    int has_partitions = layout_has_partitions(layout);
    layout_for_each(layout, area)
        verify_area(&verify, area);
    if (is_whole || layout->unusable)
        has_partitions |= verify_partitions(&verify) != 0;
    if (is_whole && layout->fault == BEER_NO_RECORD)
        verify_missing(&verify, has_partitions);
    else if (layout->fault && (is_whole || !has_partitions))
        verify_fault(&verify, faults_remedy(layout->fault), "header: %s"
                     , beer_fault_text(layout->fault));
    else if (is_whole && !area_is_partition(&layout->end))
        verify_lost(&verify, SEARCH_QUICK);
    struct boot_s boot = boot_load(layout);
    if (boot.claim.area && boot.copy == BOOT_STATE_ABSENT)
        verify_fault(&verify, "'beertool boot' sets it anew, or with --off removes it"
                     , "boot state: both copies are damaged, so no boot is counted");
    union ccm_sector_u sector;
    enum ccm_fault fault = layout_read_ccm(layout->disk, &sector);
    if (fault && fault != CCM_ABSENT)
        verify_fault(&verify, "'beertool ccm' rewrites or clears it", "CCM sector: %s"
                     , faults_ccm_text(fault));
    return verify.faults;
}

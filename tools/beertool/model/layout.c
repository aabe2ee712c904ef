// Read a disk: its sector size, the user's partitions, and every record.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memset
#include "beertool/io/image.h" // device_sector_size
#include "beertool/model/kind.h" // ISO_VOLUME_LBA
#include "beertool/model/layout.h" // layout_set_sector_size

static const struct usage_s NothingUsed;


/****************************************************************
 * Sectors
 ****************************************************************/

// For an image with neither a record nor a GPT.
static u32
layout_guess_sector_size(const struct disk_s *disk, u32 wanted, int will_write)
{
    struct sectorsize_s guess = sectorsize_infer(disk);
    if (wanted && guess.sure && wanted != guess.sure)
        warning(disk->context, "the partitions of %s are laid out in sectors of %u bytes,"
                " not %u", disk->path, guess.sure, wanted);
    if (!wanted && guess.rival && will_write)
        fail(disk->context, "the partitions of %s may be laid out in sectors of 512 bytes"
             " or of %u, and what they hold does not tell; give --sector-size 512 or"
             " --sector-size %u", disk->path, guess.rival, guess.rival);
    return wanted ?: guess.sure ?: DISK_MIN_SECTOR;
}

// Give a disk that has only bytes its sectors.  'wanted' may be 0.
int
layout_set_sector_size(struct disk_s *disk, u32 wanted, int will_write)
{
    struct context_s *context = disk->context;
    int is_drive = disk->is_device && disk->format == &FormatRaw;
    u32 own = is_drive ? device_sector_size(disk) : 0;
    u32 found = image_probe_sector_size(disk);
    if (own && found && own != found)
        fail(context, "%s has sectors of %u bytes, but is laid out in sectors of %u;"
             " attach it as it was attached then", disk->path, own, found);
    found = found ?: own;
    if (wanted && found && wanted != found)
        fail(context, "%s is laid out in sectors of %u bytes, not %u; leave out"
             " --sector-size", disk->path, found, wanted);
    disk->sector_size = found ?: layout_guess_sector_size(disk, wanted, will_write);
    disk->sectors = disk->bytes / disk->sector_size;
    if (disk->bytes % disk->sector_size)
        fail(context, "%s has %llu bytes, which is not a whole number of sectors;"
             " 'qemu-img resize' can make it %llu", disk->path, disk->bytes
             , (disk->sectors + 1) * disk->sector_size);
    return failed(context);
}

enum ccm_fault
layout_read_ccm(const struct disk_s *disk, union ccm_sector_u *sector)
{
    memset(sector, 0, sizeof(*sector));
    body_read(body_of(disk), CCM_LBA * disk->sector_size, sector->bytes
              , disk->sector_size);
    return ccm_check(&sector->ccm, disk_native_sectors(disk), disk->sector_size);
}


/****************************************************************
 * Areas
 ****************************************************************/

// Read the record whose header is at 'lba', and its metadata.
enum beer_fault
area_read(struct area_s *area, const struct disk_s *disk, u64 lba)
{
    area->disk = disk;
    area->usage = &NothingUsed;
    area->metadata = (struct metadata_s){ 0 };
    enum beer_fault fault = record_read(&area->record, disk, lba);
    int index = record_metadata(&area->record);
    if (index >= 0)
        area->metadata = metadata_read(area_body(area, &area->record.entries[index])
                                       , &area->record.entries[index], disk->sector_size);
    return fault;
}

// Does it start with an ISO that no entry names?  While one is being erased, the area
// starts at 1, so that the record is valid with the ISO and without.
int
area_has_removed_iso(const struct area_s *area)
{
    const struct record_s *record = &area->record;
    if (!record->layout.sectors || record->layout.hpa_start > 1 || record->directory_fault
        || record_has(record, BEER_CAP_FORMATTED)
        || !record_has(record, BEER_CAP_DIRECTORY))
        return 0;
    for (u32 i = 0; i < record->layout.entries; i++)
        if (record->entry_faults[i] || record->entries[i].start * area->disk->sector_size
            <= ISO_VOLUME_LBA * ISO_SECTOR)
            return 0;
    return live_is_iso(body_of(area->disk));
}

// Is it known to be a service partition?  Then no sector of it is the user's.  One that
// is named by its device node passes for a disk, unless it has an ISO.
int
area_is_partition(const struct area_s *area)
{
    const struct beer_layout_s *layout = &area->record.layout;
    return (area->disk->parent || (layout->sectors && !layout->hpa_start)
            || area_has_removed_iso(area));
}

// The partition that ends in a header at 'lba', or one of size 0 if that header counts
// from the start of the disk.  Without metadata, only its shape tells.
struct extent_s
area_find_partition(const struct disk_s *disk, const struct beer_header_s *header
                    , u64 lba)
{
    u64 count = header->reported.total;
    struct extent_s run = { lba + 1 - count, count };
    if (count > lba || beer_check_inner_header(header, count))
        return (struct extent_s){ 0 };
    if (record_is_inner(header, disk->sector_size))
        return run;
    struct area_s area;
    area_read(&area, disk_window(disk, run, 0), count - 1);
    return area.metadata.table ? run : (struct extent_s){ 0 };
}


/****************************************************************
 * The whole disk
 ****************************************************************/

static void
layout_append(struct layout_s *layout, struct area_s *area)
{
    area->record.numbered_from = layout_services(layout);
    layout->areas[layout->count++] = area;
}

// Return why a partition that is ours cannot be used, or NULL.
static const char *
layout_read_partition(struct layout_s *layout
                      , const struct service_partition_s *partition)
{
    const struct disk_s *disk = layout->disk;
    struct extent_s run = { partition->start, partition->count };
    int is_gpt = layout->partitions.table == PARTITIONS_GPT;
    if (!extent_fits(run.start, run.count, disk->sectors))
        return is_gpt ? partition->fault : NULL;
    struct area_s *area = NEW(disk->context, struct area_s);
    enum beer_fault fault = area_read(area, disk_window(disk, run, partition->number)
                                      , run.count - 1);
    if (!fault && !partition->fault) {
        layout_append(layout, area);
        return NULL;
    }
    // Others use an MBR's type too.
    return (!is_gpt && fault == BEER_NO_RECORD ? NULL
            : partition->fault ?: beer_fault_text(fault));
}

// Read the record at 'lba', unless it is a partition's.  Return that partition if the
// table has lost it.
static struct extent_s
layout_read_end(struct layout_s *layout, u64 lba)
{
    const struct disk_s *disk = layout->disk;
    struct area_s *end = &layout->end;
    struct disk_scan_s state;
    layout->fault = area_read(end, disk, lba);
    if (!layout->fault && area_is_partition(end)
        && end->record.header.reported.total > lba)
        return (struct extent_s){ 0 };
    service_partitions_find(&layout->partitions
                            , disk_scan(&state, disk, layout_user_sectors(layout)));
    struct extent_s lost = area_find_partition(disk, &end->record.header, lba);
    int is_listed = service_partitions_own_last(&layout->partitions, &end->record.header
                                                , lba + 1);
    if (is_listed || lost.count) {
        end->record.layout = (struct beer_layout_s){ 0 };
        layout->fault = BEER_NO_RECORD;
    }
    if (layout_user_sectors(layout))
        layout->usage = usage_scan(disk, layout_user_sectors(layout), 1);
    end->usage = &layout->usage;
    if (is_listed)
        lost.count = 0;
    return lost;
}

// Read what a disk has, which may be nothing.  'from' picks one record.
struct layout_s *
layout_read(const struct disk_s *disk, u64 from, int with_partitions)
{
    struct layout_s *layout = NEW(disk->context, struct layout_s);
    layout->disk = disk;
    layout->from = with_partitions ? LAYOUT_AT_END : from;
    if (from != LAYOUT_AT_END && from >= disk->sectors)
        fail(disk->context, "--from %llu is past the end of %s, whose last sector is %llu"
             , from, disk->path, disk->sectors - 1);
    struct extent_s lost = layout_read_end(layout, MIN(from, disk->sectors - 1));
    if (!layout->fault)
        layout_append(layout, &layout->end);
    if (lost.count && layout->from != LAYOUT_AT_END)
        layout_read_partition(layout, &(struct service_partition_s){
                lost.start, lost.count, 0, NULL });
    for (u32 i = 0; i < layout->partitions.count; i++) {
        const struct service_partition_s *partition = &layout->partitions.list[i];
        if (layout->from == LAYOUT_AT_END
            || from == partition->start + partition->count - 1)
            layout->errors[i] = layout_read_partition(layout, partition);
        layout->unusable += layout->errors[i] != NULL;
    }
    return layout;
}

// Also look for volumes of uncertain size, which takes more reading.
struct layout_s *
layout_probe(struct layout_s *layout)
{
    if (!area_is_partition(&layout->end))
        layout->volume = signature_find(layout->disk, &layout->usage);
    return layout;
}

// Might such a volume have spread over an area?  LUKS, for one, takes whatever the disk
// has when it is opened.  Even a service may since have been written over.
int
layout_volume_reaches(const struct layout_s *layout, const struct area_s *area)
{
    return !area->disk->parent && layout->volume.most_end > area->record.layout.hpa_start;
}

// casper adds a partition, and formats the one whose number is their old count plus
// one.  Give that number if it is one of the user's, and an ISO has casper; else 0.
u32
layout_casper_victim(const struct layout_s *layout)
{
    u32 count = 0;
    for (u32 i = 0; i < layout->usage.count; i++)
        count += layout->usage.runs[i].number != 0;
    const struct run_s *victim = usage_find(&layout->usage, count + 1);
    layout_for_each(layout, area)
        if (victim && !victim->is_service && area->disk->parent
            && live_identify(body_of(area->disk)).family == LIVE_CASPER)
            return victim->number;
    return 0;
}

u32
layout_services(const struct layout_s *layout)
{
    u32 count = 0;
    layout_for_each(layout, area)
        count += record_services(&area->record);
    return count;
}

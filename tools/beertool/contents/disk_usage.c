// Find what the user's own partitions and volumes take up.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // snprintf
#include "beertool/contents/disk_usage.h" // struct usage_s
#include "beertool/contents/mbr.h" // mbr_is_extended
#include "beertool/contents/sectorsize.h" // sectorsize_infer
#include "beertool/contents/superblock.h" // superblock_measure

struct survey_s {
    struct usage_s *usage;
    const struct disk_s *disk;
    struct mbr_s mbr;
};

// Return 1 if no run ends later.
static int
usage_add(struct usage_s *usage, u64 start, u64 end)
{
    if (usage->count < USAGE_MAX_RUNS)
        usage->runs[usage->count++] = (struct extent_s){ start, end - start };
    if (end <= usage->end)
        return 0;
    usage->end = end;
    return 1;
}

// A partition that holds others has no volume, whatever was left at its start.
static int
usage_is_container(const struct mbr_s *mbr, u64 start)
{
    for (int i = 0; i < MBR_SLOTS; i++)
        if (mbr_is_extended(&mbr->slots[i]) && mbr->slots[i].start == start)
            return 1;
    return 0;
}

// A volume keeps its size when its partition is cut.
static void
usage_found(struct partition_scan_s *scan, u64 start, u64 count)
{
    struct survey_s *survey = ((struct disk_scan_s *)scan)->context;
    struct usage_s *usage = survey->usage;
    u64 size = survey->disk->sector_size, unit = scan->sector_size;
    u64 first = start, end = start + count;
    if (unit != size) { // only an MBR, whose numbers are small
        first = start * unit / size;
        end = DIV_ROUND_UP(end * unit, size);
    }
    usage->table_end = MAX(usage->table_end, end);

    struct disk_scan_s window;
    struct superblock_s volume = { 0 };
    if (start < scan->sectors && !usage_is_container(&survey->mbr, start))
        volume = superblock_measure(disk_window(
            &window, survey->disk, start * unit, MIN(count, scan->sectors) * unit));
    u64 volume_end = volume.type ? DIV_ROUND_UP(start * unit + volume.bytes, size) : 0;
    if (!usage_add(usage, first, MAX(end, volume_end)))
        return;
    if (volume_end > end)
        snprintf(usage->owner, sizeof(usage->owner), "a volume (%s) that is larger"
                 " than its partition", volume.type);
    else
        strcpy(usage->owner, "a partition");
}

static enum partition_table
usage_scan_table(struct survey_s *survey, u64 user_sectors, u32 sector_size)
{
    struct disk_s view = *survey->disk;
    view.sector_size = sector_size;
    view.sectors = view.bytes / sector_size;
    struct disk_scan_s state = { .context = survey };
    struct partition_scan_s *scan = disk_scan(&state, &view, user_sectors);
    scan->found = usage_found;
    return partitions_scan(scan);
}

static int
usage_is_ext_or_fat(const struct usage_s *usage)
{
    return (usage->volume
            && (!strcmp(usage->volume, "ext") || !strcmp(usage->volume, "vfat")));
}

static void
usage_scan_volume(struct usage_s *usage, const struct disk_s *disk, u64 user_sectors)
{
    struct disk_scan_s state;
    struct superblock_s volume = superblock_measure(
        disk_scan(&state, disk, user_sectors));
    if (!volume.type)
        return;
    usage->volume = volume.type;
    usage_add(usage, 0, DIV_ROUND_UP(volume.bytes, disk->sector_size));
    if (usage_is_ext_or_fat(usage))
        strcpy(usage->owner, "the file system");
    else
        snprintf(usage->owner, sizeof(usage->owner), "the volume (%s)", volume.type);
}

void
usage_scan(struct usage_s *usage, const struct disk_s *disk, u64 user_sectors)
{
    struct survey_s survey = { .usage = usage, .disk = disk };
    memset(usage, 0, sizeof(*usage));
    disk_read(disk, 0, &survey.mbr, MIN(disk->bytes, sizeof(survey.mbr)));
    usage->table = usage_scan_table(&survey, user_sectors, disk->sector_size);
    if (!usage->table)
        usage_scan_volume(usage, disk, user_sectors);

    // A record, an option or an adapter may be at odds with the partitions.
    u32 size = usage->table == PARTITIONS_MBR ? sectorsize_infer(disk).sure : 0;
    if (size && size != disk->sector_size) {
        usage->table_sector_size = size;
        usage_scan_table(&survey, user_sectors, size);
    }
}

int
usage_covers(const struct usage_s *usage, u64 start, u64 count)
{
    for (u32 i = 0; i < usage->count; i++)
        if (extents_overlap(start, count, usage->runs[i].start
                            , usage->runs[i].count))
            return 1;
    return 0;
}

// Is data past the last run only what shrinking left behind?  Behind an ISO or
// a squashfs, say, it may well be an overlay.
int
usage_explains_data(const struct usage_s *usage)
{
    return usage->table || usage_is_ext_or_fat(usage);
}

// Find what the user's own partitions and volumes take up.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // strcmp
#include "beertool/model/table.h" // struct mbr_s
#include "beertool/model/usage.h" // struct usage_s

// A GPT of the smallest entries, beside an MBR with two partitions a link, which may be
// read in two sector sizes.
#define USAGE_MAX_RUNS (PARTITIONS_MAX_GPT_BYTES / 128 \
                        + 2 * (2 * PARTITIONS_MAX_LOGICAL + 4))
#define USAGE_OLD_START     63 // of a first partition, before they were aligned
#define USAGE_LOST_PROBES   1024

struct survey_s {
    struct disk_scan_s state; // first, so that the callback finds the rest
    struct usage_s *usage;
    struct mbr_s mbr;
    u32 logicals;
    int measures;
};

static void
usage_add(struct usage_s *usage, struct run_s run, const char *owner)
{
    if (usage->count < USAGE_MAX_RUNS)
        usage->runs[usage->count++] = run;
    if (extent_end(run.extent) <= usage->end)
        return;
    usage->end = extent_end(run.extent);
    usage->owner = owner;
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

static struct superblock_s
usage_measure(const struct disk_s *disk, u64 start, u64 bytes)
{
    struct disk_scan_s state;
    return superblock_measure(body_scan(&state, (struct body_s){ disk, start, bytes }
                                        , DISK_MIN_SECTOR));
}

// A volume keeps its size when its partition is cut.
static void
usage_found(struct partition_scan_s *scan, u64 start, u64 count)
{
    struct survey_s *survey = (struct survey_s *)scan;
    const struct disk_s *disk = survey->state.body.disk;
    u64 size = disk->sector_size, unit = scan->sector_size;
    struct run_s run = { { start, count }, count
                         , .is_service = scan->role == ROLE_SERVICE };
    if (unit != size) { // only an MBR, whose numbers are small
        run.extent.start = start * unit / size;
        run.extent.count = DIV_ROUND_UP((start + count) * unit, size) - run.extent.start;
    } else if (scan->role != ROLE_HYBRID) {
        run.number = scan->number ?: MBR_SLOTS + ++survey->logicals;
    }
    u64 end = extent_end(run.extent);
    survey->usage->table_end = MAX(survey->usage->table_end, end);
    struct superblock_s volume = { 0 };
    if (survey->measures && start < scan->sectors
        && !usage_is_container(&survey->mbr, start))
        volume = usage_measure(disk, start * unit, MIN(count, scan->sectors) * unit);
    u64 volume_end = volume.type ? DIV_ROUND_UP(start * unit + volume.bytes, size) : 0;
    run.volume = volume.type;
    run.extent.count = MAX(end, volume_end) - run.extent.start;
    usage_add(survey->usage, run, volume_end <= end ? "a partition" : context_format(
                  disk->context, "a volume (%s) that is larger than its partition"
                  , volume.type));
}

static enum partition_table
usage_scan_table(struct survey_s *survey, const struct disk_s *disk, u64 user_sectors
                 , u32 sector_size)
{
    struct partition_scan_s *scan = body_scan(&survey->state, body_of(disk), sector_size);
    scan->user_sectors = user_sectors;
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
    struct superblock_s volume = superblock_measure(disk_scan(&state, disk
                                                              , user_sectors));
    if (!(usage->volume = volume.type))
        return;
    struct run_s run = { { 0, DIV_ROUND_UP(volume.bytes, disk->sector_size) }
                         , .volume = volume.type };
    usage_add(usage, run, usage_is_ext_or_fat(usage) ? "the file system"
              : context_format(disk->context, "the volume (%s)", volume.type));
}

// Unless it 'measures', this reads only the table.
struct usage_s
usage_scan(const struct disk_s *disk, u64 user_sectors, int measures)
{
    struct usage_s usage = {
        .runs = context_alloc(disk->context, USAGE_MAX_RUNS * sizeof(*usage.runs)) };
    struct survey_s survey = { .usage = &usage, .measures = measures };
    body_read(body_of(disk), 0, &survey.mbr, sizeof(survey.mbr));
    usage.table = usage_scan_table(&survey, disk, user_sectors, disk->sector_size);
    if (!usage.table && measures)
        usage_scan_volume(&usage, disk, user_sectors);
    // A record, an option or an adapter may be at odds with the partitions.
    u32 size = (usage.table == PARTITIONS_MBR && measures ? sectorsize_infer(disk).sure
                : 0);
    if (size && size != disk->sector_size) {
        usage.table_sector_size = size;
        usage_scan_table(&survey, disk, user_sectors, size);
    }
    return usage;
}

// The first volume that starts within some sectors, where partitions usually do; of
// size 0 if none is found.  Floppies and live systems, which services hold, do not count.
struct run_s
usage_find_lost(const struct disk_s *disk, struct extent_s within)
{
    u64 size = disk->sector_size, end = MIN(extent_end(within), disk->sectors);
    u64 lba = (within.start <= USAGE_OLD_START ? USAGE_OLD_START
               : table_align(disk, within.start));
    for (u32 probes = 0; lba < end && probes < USAGE_LOST_PROBES; probes++) {
        struct superblock_s found = usage_measure(disk, lba * size, disk->bytes);
        // A spare superblock states a size that seldom fits from where it lies.
        if (found.type && found.bytes <= disk->bytes - lba * size
            && !strstr("vfat iso9660 squashfs erofs", found.type))
            return (struct run_s){ { lba, DIV_ROUND_UP(found.bytes, size) }
                                   , .volume = found.type };
        lba = table_align(disk, lba + 1);
        lba = MAX(lba, body_find_data(body_of(disk), lba * size, end * size).start
                  / TABLE_GRAIN_BYTES * table_grain(disk));
    }
    return (struct run_s){ { end, 0 }, 0, 0, 0, NULL };
}

int
usage_covers(const struct usage_s *usage, u64 start, u64 count)
{
    for (u32 i = 0; i < usage->count; i++)
        if (extent_meets(usage->runs[i].extent, (struct extent_s){ start, count }))
            return 1;
    return 0;
}

// The partition of that number, or NULL.
const struct run_s *
usage_find(const struct usage_s *usage, u32 number)
{
    for (u32 i = 0; i < usage->count; i++)
        if (usage->runs[i].number == number)
            return &usage->runs[i];
    return NULL;
}

// Is data past the last run only what shrinking left behind?  Behind an ISO or
// a squashfs, say, it may well be an overlay.
int
usage_explains_data(const struct usage_s *usage)
{
    return usage->table || usage_is_ext_or_fat(usage);
}

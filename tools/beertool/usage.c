// Find what the user's own partitions, or whole-disk file system, take up.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "superblock.h" // superblock_size
#include "usage.h" // struct usage_s

static void
usage_found(struct partition_scan_s *scan, u64 start, u64 count)
{
    struct usage_s *usage = ((struct disk_scan_s *)scan)->context;
    usage->end = MAX(usage->end, start + count);
    if (usage->count < USAGE_MAX_RUNS)
        usage->runs[usage->count++] = (struct extent_s){ start, count };
}

void
usage_scan(struct usage_s *usage, const struct disk_s *disk, u64 user_sectors)
{
    struct disk_scan_s state = { .context = usage };
    struct partition_scan_s *scan = disk_scan(&state, disk, user_sectors);
    memset(usage, 0, sizeof(*usage));
    scan->found = usage_found;
    usage->table = partitions_scan(scan);
    usage->owner = "a partition";
    if (usage->table)
        return;

    u8 head[SUPERBLOCK_BYTES] = { 0 };
    const char *type;
    disk_read(disk, 0, head, MIN(disk->bytes, sizeof(head)));
    u64 bytes = superblock_size(head, &type);
    if (bytes) {
        usage->file_system = type;
        usage->owner = "the file system";
        usage_found(scan, 0, DIV_ROUND_UP(bytes, disk->sector_size));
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

// Find what the user's own partitions take up.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "usage.h" // struct usage_s

struct usage_scan_s {
    struct partition_scan_s scan; // first, so that the callbacks find the rest
    const struct disk_s *disk;
    u64 end;
};

static int
usage_read(struct partition_scan_s *scan, u64 lba)
{
    const struct usage_scan_s *state = (void*)scan;
    disk_read(state->disk, lba * scan->sector_size, scan->buffer
              , scan->sector_size);
    return 0;
}

static void
usage_found(struct partition_scan_s *scan, u64 start, u64 count)
{
    struct usage_scan_s *state = (void*)scan;
    state->end = MAX(state->end, start + count);
}

struct usage_s
usage_scan(const struct disk_s *disk, u64 user_sectors)
{
    u8 sector[DISK_MAX_SECTOR];
    struct usage_scan_s state = {
        .scan = {
            .sectors = disk->sectors,
            .user_sectors = user_sectors,
            .sector_size = disk->sector_size,
            .buffer = sector,
            .read = usage_read,
            .found = usage_found,
        },
        .disk = disk,
    };
    enum partition_table table = partitions_scan(&state.scan);
    return (struct usage_s){ table, state.end };
}

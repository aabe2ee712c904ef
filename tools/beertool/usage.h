// What the user's own partitions, or whole-disk file system, take up.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_USAGE_H
#define __BEERTOOL_USAGE_H

#include "disk.h" // struct disk_s

// A GPT of the smallest entries, beside an MBR with two partitions a link.
#define USAGE_MAX_RUNS (PARTITIONS_MAX_GPT_BYTES / 128 \
                        + 2 * PARTITIONS_MAX_LOGICAL + 4)

struct usage_s {
    enum partition_table table;
    const char *file_system; // its type, if it lies on the disk with no table
    const char *owner;  // what it is that ends at 'end', for messages
    u64 end;            // the sector after the highest run, or 0
    u32 count;
    struct extent_s runs[USAGE_MAX_RUNS];
};

// usage.c
void usage_scan(struct usage_s *usage, const struct disk_s *disk
                , u64 user_sectors);
int usage_covers(const struct usage_s *usage, u64 start, u64 count);

#endif // usage.h

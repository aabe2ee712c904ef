// What the user's own partitions and volumes take up.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_DISK_USAGE_H
#define __BEERTOOL_DISK_USAGE_H

#include "beertool/disk/disk.h" // struct disk_s

// A GPT of the smallest entries, beside an MBR with two partitions a link, which
// may be read in two sector sizes.
#define USAGE_MAX_RUNS (PARTITIONS_MAX_GPT_BYTES / 128 \
                        + 2 * (2 * PARTITIONS_MAX_LOGICAL + 4))

struct usage_s {
    enum partition_table table;
    u32 table_sector_size; // if an MBR's is not the disk's; else 0
    const char *volume; // its type, if one is measured on a disk with no table
    char owner[96];     // what it is that ends at 'end', for messages
    u64 end;            // the sector after the highest run, or 0
    u64 table_end;      // the same for the partitions alone
    u32 count;
    struct extent_s runs[USAGE_MAX_RUNS];
};

// disk_usage.c
void usage_scan(struct usage_s *usage, const struct disk_s *disk
                , u64 user_sectors);
int usage_covers(const struct usage_s *usage, u64 start, u64 count);
int usage_explains_data(const struct usage_s *usage);

#endif // disk_usage.h

// What the user's own partitions take up.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_USAGE_H
#define __BEERTOOL_USAGE_H

#include "disk.h" // struct disk_s
#include "parties/partitions.h" // enum partition_table

struct usage_s {
    enum partition_table table;
    u64 end;            // the sector after the highest partition, or 0
};

// usage.c
struct usage_s usage_scan(const struct disk_s *disk, u64 user_sectors);

#endif // usage.h

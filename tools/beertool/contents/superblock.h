// The size that a volume states for itself.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_SUPERBLOCK_H
#define __BEERTOOL_SUPERBLOCK_H

#include "parties/format/partitions.h" // struct partition_scan_s

#define SUPERBLOCK_MAX_BYTES (1ULL << 62)

struct superblock_s {
    const char *type;   // starts as libblkid's name does; NULL if there is none
    u64 bytes;
};

// superblock.c
struct superblock_s superblock_measure(struct partition_scan_s *scan);

#endif // superblock.h

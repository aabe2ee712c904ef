// Two files, one behind the other.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_JOINED_H
#define __BEERTOOL_JOINED_H

#include "beertool/disk/disk.h" // struct disk_s

struct joined_s {
    struct disk_s disk; // first, so that the operations find the rest
    struct body_s first, second;
    u64 offset;         // of the second; zeros lie between
};

// joined.c
struct disk_s *joined_open(struct joined_s *joined, const struct disk_s *first
                           , u64 offset, const struct disk_s *second);

#endif // joined.h

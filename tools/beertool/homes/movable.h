// Whether a partition may be moved.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_MOVABLE_H
#define __BEERTOOL_MOVABLE_H

#include "beertool/disk/disk.h" // struct disk_s

enum move_risk {
    MOVE_SAFE,
    MOVE_UNKNOWN,       // it cannot be judged, and moves only on the user's word
    MOVE_DANGEROUS,
};

struct verdict_s {
    enum move_risk risk;
    char why[128];      // it follows "partition N, which"
};

// movable.c
struct verdict_s movable_judge(const struct disk_s *disk, struct extent_s partition
                               , int look_inside);

#endif // movable.h

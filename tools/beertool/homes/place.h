// Where new service partitions go.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_PLACE_H
#define __BEERTOOL_PLACE_H

#include "beertool/homes/homes.h" // struct homes_s
#include "beertool/homes/shift.h" // struct shift_s

struct place_s {
    struct extent_s run;
    u64 end;                // of the user area, afterwards
    int grows;              // the image gets that size, and nothing moves
    struct shift_s shift;   // of distance 0 for none
    u32 hemmed;             // the user's partition that ours follows, from 1; or 0
    const char *obstacle;   // why that one is not moved, or NULL
};

// place.c
struct place_s place_find(struct homes_s *homes, struct table_s *table, u64 count
                          , const struct options_s *options);

#endif // place.h

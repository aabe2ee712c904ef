// Find services on the disks that a strict boot order leaves out.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_UNLISTED_H
#define __PARTIES_UNLISTED_H

#include "block.h" // struct drive_s

// Drivers finish in any order; this is the boot list's.
static inline int
unlisted_precedes(const struct drive_s *one, const struct drive_s *other)
{
    return one->type < other->type || (one->type == other->type
                                       && one->cntl_id < other->cntl_id);
}

// unlisted.c
int unlisted_add(struct drive_s *drive, int may_boot);
struct drive_s *unlisted_next(int *may_boot);

#endif // unlisted.h

// Find the protected area and the service partitions of a hard disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_DISCOVER_H
#define __PARTIES_DISCOVER_H

#include "parties/setup/record.h" // struct record_s

#define DISCOVER_MAX_DISKS 255

// Drivers finish in any order; this is the boot list's.
static inline int
discover_precedes(const struct drive_s *one, const struct drive_s *other)
{
    return one->type < other->type || (one->type == other->type
                                       && one->cntl_id < other->cntl_id);
}

// discover.c
int discover_disk(struct record_s *record, struct drive_s *drive, u8 number, int listed);

#endif // discover.h

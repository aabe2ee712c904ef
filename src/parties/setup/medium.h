// Read a disk's tables during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_MEDIUM_H
#define __PARTIES_MEDIUM_H

#include "types.h" // u32

struct drive_s;

// A window on a disk.  Tables are walked a sector at a time, which is slow on
// USB and SD, so a walk in a straight line fetches as much again as it has
// covered.  Scattered sectors, such as logical partitions', cost no more.
struct medium_s {
    struct drive_s *drive;
    u64 sectors;
    u64 first;
    u32 count;
    u64 last;
    u32 run;
    u8 downwards;
    u8 data[16*1024] __aligned(16);
};

// medium.c
int medium_read(struct medium_s *medium, u64 lba, void *buffer);

#endif // medium.h

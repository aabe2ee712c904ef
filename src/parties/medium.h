// Read a disk's tables during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_MEDIUM_H
#define __PARTIES_MEDIUM_H

#include "types.h" // u32

struct drive_s;

// A window on a disk.  Tables are walked a sector at a time, which is slow on
// USB and SD, so their neighbours are fetched with them.
struct medium_s {
    struct drive_s *drive;
    u64 sectors;
    u64 first;
    u32 count;
    u8 data[16*1024] __aligned(16);
};

// medium.c
int medium_read(struct medium_s *medium, u64 lba, void *buffer);

#endif // medium.h

// The size of the sectors that an MBR counts.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_SECTORSIZE_H
#define __BEERTOOL_SECTORSIZE_H

#include "beertool/disk/disk.h" // struct disk_s

// Both are 0 if nothing speaks for any size, or for any but 512 by default.
struct sectorsize_s {
    u32 sure;
    u32 rival;          // a size above 512 that cannot be ruled out
};

// sectorsize.c
struct sectorsize_s sectorsize_infer(const struct disk_s *disk);

#endif // sectorsize.h

// The sizes that a sector may have, and whether some bytes are blank.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_SECTOR_H
#define __BEERTOOL_SECTOR_H

#include "edd/format/portable.h" // u8

#define DISK_MIN_SECTOR 512
#define DISK_MAX_SECTOR 4096

static inline int
all_zero(const u8 *data, size_t size)
{
    return !size || (!data[0] && !memcmp(data, data + 1, size - 1));
}

static inline int
sector_size_is_valid(u64 size)
{
    return (size >= DISK_MIN_SECTOR && size <= DISK_MAX_SECTOR
            && !(size & (size - 1)));
}

#endif // sector.h

// The two geometry translations of the EDD standard.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/translate.h" // struct geometry_s

#define TRANSLATE_CYLINDERS     1024
#define TRANSLATE_BIT_SHIFT_MAX 15481935 // 16383 * 15 * 63

// Table 2: halve the cylinders and double the heads.
struct geometry_s
translate_bit_shift(struct geometry_s chs)
{
    // 3.3.1: the largest drives get 240 heads, since DOS cannot count 256.
    if (chs.heads == 16
        && (u64)chs.cylinders * chs.heads * chs.sectors > TRANSLATE_BIT_SHIFT_MAX)
        chs.heads = 15;
    u32 factor = 1;
    while (chs.cylinders > TRANSLATE_CYLINDERS * factor
           && chs.heads * factor <= 128 && factor < 64)
        factor *= 2;
    chs.heads *= factor;
    chs.cylinders = MIN(chs.cylinders / factor, TRANSLATE_CYLINDERS);
    return chs;
}

// Table 3: 63 sectors, and the fewest heads that 1024 cylinders allow.
struct geometry_s
translate_lba_assisted(u64 sectors)
{
    struct geometry_s chs = { 0, 16, 63 };
    u32 size = MIN(sectors, TRANSLATE_CYLINDERS * 255 * 63);
    while (size > TRANSLATE_CYLINDERS * chs.heads * chs.sectors)
        chs.heads = MIN(chs.heads * 2, 255);
    chs.cylinders = size / (chs.heads * chs.sectors);
    return chs;
}

// The two geometry translations of the EDD standard.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/translate.h" // struct geometry_s

#define TRANSLATE_CYLINDERS     1024
#define TRANSLATE_BIT_SHIFT_MAX 15481935 // 16383 * 15 * 63

// 3.3.1: the largest drives are run with 15 heads, since DOS cannot count the
// 256 that a bit shift makes of 16.
u32
translate_physical_heads(struct geometry_s chs)
{
    u64 sectors = (u64)chs.cylinders * chs.heads * chs.sectors;
    return chs.heads == 16 && sectors > TRANSLATE_BIT_SHIFT_MAX ? 15 : chs.heads;
}

// Table 2: halve the cylinders and double the heads.
struct geometry_s
translate_bit_shift(struct geometry_s chs)
{
    chs.heads = translate_physical_heads(chs);
    u32 factor = 1;
    while (chs.cylinders > TRANSLATE_CYLINDERS * factor
           && chs.heads * factor <= 128 && factor < 64)
        factor *= 2;
    chs.heads *= factor;
    chs.cylinders = MIN(chs.cylinders / factor, TRANSLATE_CYLINDERS);
    return chs;
}

// Table 3: 63 sectors, and the fewest heads that 1024 cylinders allow.
// 'sectors' is the product of the physical geometry.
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

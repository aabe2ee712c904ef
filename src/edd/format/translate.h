// The two geometry translations of the EDD standard.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_TRANSLATE_H
#define __EDD_TRANSLATE_H

#include "edd/format/portable.h" // u32

struct geometry_s {
    u32 cylinders;
    u32 heads;
    u32 sectors;
};

// translate.c
u32 translate_physical_heads(struct geometry_s chs);
struct geometry_s translate_bit_shift(struct geometry_s physical);
struct geometry_s translate_lba_assisted(u64 sectors);

#endif // translate.h

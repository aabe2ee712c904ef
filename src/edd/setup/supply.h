// Memory for what is learnt of a disk, during POST or after it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_SUPPLY_H
#define __EDD_SUPPLY_H

#include "types.h" // u32

enum supply_zone {
    SUPPLY_TEMPORARY,   // until the first jump to boot code
    SUPPLY_LOW,         // for good, and within reach of 16-bit code
    SUPPLY_HIGH,        // for good
    SUPPLY_PAGES,       // the same, at the start of a page
};

typedef void *supply_f(enum supply_zone zone, u32 bytes);

// Memory that was set aside, to be handed out for good.
struct supply_pool_s {
    u8 *start;
    u32 left;
};

// supply.c
void *supply_cut(struct supply_pool_s *pool, u32 bytes);
void supply_use(supply_f *source);
void supply_use_post(void);
void *supply_take(enum supply_zone zone, u32 bytes);

#endif // supply.h

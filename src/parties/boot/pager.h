// A list to pick from, a page at a time.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_PAGER_H
#define __PARTIES_PAGER_H

#include "types.h" // u32

#define PAGER_LABEL_SIZE    76
#define PAGER_FOREVER       ((u32)-1)

struct pager_s {
    const char *what;       // as in "Select service"
    const char *escape;     // what ESC does
    u32 count;
    void (*label)(char *dest, u32 index);
    u32 milliseconds;       // to wait for a key, or PAGER_FOREVER
};

// pager.c
int pager_pick(const struct pager_s *pager);

#endif // pager.h

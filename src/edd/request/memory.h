// Memory that real mode cannot address.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_MEMORY_H
#define __EDD_MEMORY_H

#include "types.h" // u64

// memory.c
extern void *MemoryBounce; // EDD_USUAL_REQUEST bytes, if there is RAM past 4 GiB
void memory_setup(void);
int memory_is_ram(u64 start, u64 size);
void memory_exchange(u64 address, u32 size, int to_bounce);

#endif // memory.h

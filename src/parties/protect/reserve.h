// The memory that services take from the operating system, whichever they are.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_RESERVE_H
#define __PARTIES_RESERVE_H

#include "types.h" // u32

// reserve.c
void reserve_setup(void);
u32 reserve_left(void);
void *reserve_take(u32 bytes);

#endif // reserve.h

// What SeaBIOS calls to pack its 32-bit code and to keep it at the top of RAM.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __RUNTIME_RUNTIME_H
#define __RUNTIME_RUNTIME_H

#include "types.h" // u32

// A call32() on its way to code in high memory
struct runtime_call_s {
    u32 (*func)(u32 eax);
    u32 eax, errret;
};

// pvh_initrd.c
void pvh_initrd_withhold(void);
void runtime_prepboot(void);

// relocate.c
void runtime_relocate(void);
u32 runtime_low_start(void);

// unpack.c
void runtime_unpack(void);

#endif // runtime.h

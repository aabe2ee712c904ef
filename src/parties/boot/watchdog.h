// Have a boot that hangs reset.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_WATCHDOG_H
#define __EDD_WATCHDOG_H

#include "types.h" // u32

// watchdog.c
void watchdog_setup(void);
void watchdog_arm(u32 seconds);
void watchdog_stop(void);

#endif // watchdog.h

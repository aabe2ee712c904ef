// The place of a disk that SeaBIOS alone would not have offered.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_LATE_H
#define __EDD_LATE_H

#include "types.h" // u32

// late_disks.c
void late_place_disk(int prio);
void late_prepboot(void);
void late_boot_attempt(u32 disk);

#endif // late_disks.h

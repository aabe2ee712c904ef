// The place of a disk that SeaBIOS alone would not have offered.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_LATE_H
#define __EDD_LATE_H

// late_disks.c
void late_prepboot(void);

#endif // late_disks.h

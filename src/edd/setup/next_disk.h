// Give other hard disks than the first their turn to boot.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_NEXT_DISK_H
#define __EDD_NEXT_DISK_H

// next_disk.c
void next_disk_prepboot(void);

#endif // next_disk.h

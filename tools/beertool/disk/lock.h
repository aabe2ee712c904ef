// Who else is using a disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_LOCK_H
#define __BEERTOOL_LOCK_H

#include "beertool/disk/disk.h" // struct disk_s

// lock.c
int lock_is_held(const struct disk_s *disk);
void lock_check_loops(const struct disk_s *disk);
void lock_take(const struct disk_s *disk);
void lock_admit_qemu(const struct disk_s *disk);

#endif // lock.h

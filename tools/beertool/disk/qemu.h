// Images in QEMU's formats.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_QEMU_H
#define __BEERTOOL_QEMU_H

#include "beertool/disk/disk.h" // struct disk_s

// qemu.c
void qemu_create(const struct disk_s *disk, u64 bytes);
void qemu_attach(struct disk_s *disk, int will_write);
u64 qemu_unfinished_growth(const struct disk_s *disk);
void qemu_forget_growth(const struct disk_s *disk);

#endif // qemu.h

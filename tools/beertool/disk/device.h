// What only a block device can tell.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_DEVICE_H
#define __BEERTOOL_DEVICE_H

#include "beertool/disk/disk.h" // struct disk_s

// device.c
u32 device_sector_size(const struct disk_s *disk);
int device_is_partition(const struct disk_s *disk);
u64 device_hidden_sectors(const struct disk_s *disk);
void device_reread_table(const struct disk_s *disk);
void device_require_whole(const struct disk_s *disk);

#endif // device.h

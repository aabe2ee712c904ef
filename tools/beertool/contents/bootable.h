// Whether a file looks as if it would start.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_BOOTABLE_H
#define __BEERTOOL_BOOTABLE_H

#include "beertool/disk/disk.h" // struct disk_s
#include "parties/format/beer.h" // struct beer_entry_s

// bootable.c
void bootable_check(const struct disk_s *file, const struct beer_entry_s *entry);

#endif // bootable.h

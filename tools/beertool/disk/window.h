// A run of a disk's sectors, as a disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_WINDOW_H
#define __BEERTOOL_WINDOW_H

#include "beertool/disk/disk.h" // struct disk_s

// window.c
void window_open(struct disk_s *window, struct disk_s *whole, struct extent_s run
                 , u32 partition);

#endif // window.h

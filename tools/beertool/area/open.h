// Open the disk that a command names.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_OPEN_H
#define __BEERTOOL_OPEN_H

#include "beertool/area/record_store.h" // struct store_s
#include "beertool/disk/attach.h" // enum disk_access

// open.c
void open_disk(struct disk_s *disk, const struct options_s *options
               , enum disk_access access);
u64 open_header_lba(const struct store_s *store, const struct options_s *options);

#endif // open.h

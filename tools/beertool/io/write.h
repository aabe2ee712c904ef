// Change a disk.  Outside this folder, only the commit of a plan may include this.
// Offsets and sizes count bytes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_WRITE_H
#define __BEERTOOL_WRITE_H

#include <stddef.h> // size_t
#include "beertool/io/disk.h" // struct disk_s

// write.c
int disk_write(struct disk_s *disk, u64 offset, const void *data, size_t size);
int disk_discard(struct disk_s *disk, u64 offset, u64 size);
void disk_zero(struct disk_s *disk, u64 offset, u64 size);
int disk_flush(struct disk_s *disk);
int disk_resize(struct disk_s *disk, u64 sectors, const void *last_sector);
void disk_copy(struct disk_s *disk, u64 offset, u64 size, struct body_s source);

#endif // write.h

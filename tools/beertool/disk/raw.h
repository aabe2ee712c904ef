// Raw images, block devices and plain files.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_RAW_H
#define __BEERTOOL_RAW_H

#include <sys/stat.h> // struct stat
#include "beertool/disk/disk.h" // struct disk_s

// raw.c
void raw_start_writeback(const struct disk_s *disk, size_t size);
void raw_attach(struct disk_s *disk, const char *path, int fd);
void raw_open_file(struct disk_s *file, const char *path);
int raw_is_same(const struct disk_s *disk, const char *path);

#endif // raw.h

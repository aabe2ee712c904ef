// A disk image.  Every function either succeeds or ends the program.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_DISK_H
#define __BEERTOOL_DISK_H

#include "edd/portable.h" // u64

#define DISK_MIN_SECTOR 512
#define DISK_MAX_SECTOR 4096

enum disk_access {
    DISK_READ,
    DISK_WRITE,
};

struct disk_s {
    const char *path;
    int fd;
    u64 bytes;
    u64 sectors;
    u32 sector_size;
};

// disk.c; offsets and sizes count bytes
void disk_open(struct disk_s *disk, const char *path, enum disk_access access
               , u32 sector_size);
int disk_is_file(const struct disk_s *disk, int fd);
void disk_read(const struct disk_s *disk, u64 offset, void *data, size_t size);
void disk_write(struct disk_s *disk, u64 offset, const void *data, size_t size);
void disk_zero(struct disk_s *disk, u64 offset, u64 size);
void disk_flush(struct disk_s *disk);
void disk_grow(struct disk_s *disk, u64 sectors, const void *last_sector);

static inline int
all_zero(const u8 *data, size_t size)
{
    return !size || (!data[0] && !memcmp(data, data + 1, size - 1));
}

#endif // disk.h

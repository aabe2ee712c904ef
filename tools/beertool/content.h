// The file that a service area is filled from.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_CONTENT_H
#define __BEERTOOL_CONTENT_H

#include "disk.h" // struct disk_s

struct content_s {
    const char *path;
    int fd;
    u64 bytes;
};

// content.c
void content_open(struct content_s *content, const char *path
                  , const struct disk_s *disk);
void content_store(const struct content_s *content, struct disk_s *disk
                   , struct extent_s area);

#endif // content.h

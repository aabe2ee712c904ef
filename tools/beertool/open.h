// Open the disk that a command names.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_OPEN_H
#define __BEERTOOL_OPEN_H

#include "disk.h" // struct disk_s
#include "options.h" // struct options_s

enum disk_access {
    DISK_READ,
    DISK_COPY,  // read much, which goes wrong if it changes meanwhile
    DISK_WRITE,
};

// open.c
void open_disk(struct disk_s *disk, const struct options_s *options
               , enum disk_access access);

#endif // open.h

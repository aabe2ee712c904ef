// The file or device that a command names, as a disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_ATTACH_H
#define __BEERTOOL_ATTACH_H

#include "beertool/cli/options.h" // struct options_s
#include "beertool/disk/disk.h" // struct disk_s

enum disk_access {
    DISK_READ,
    DISK_COPY,  // read much, which goes wrong if it changes meanwhile
    DISK_WRITE,
};

// attach.c
void attach_check_options(const struct options_s *options);
void attach_disk(struct disk_s *disk, const struct options_s *options
                 , enum disk_access access);

#endif // attach.h

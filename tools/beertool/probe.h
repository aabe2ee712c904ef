// Tell from its contents what kind of image a file is.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_PROBE_H
#define __BEERTOOL_PROBE_H

#include "disk.h" // struct disk_s

// A file format that wraps a disk.
struct container_s {
    const char *name;
    const char *remedy; // a command that unwraps it
    int offset;         // of the magic; from the end of the file if negative
    const char *magic;
    u32 magic_size;
};

// probe.c
const struct container_s *probe_container(const struct disk_s *disk);
u32 probe_sector_size(const struct disk_s *disk);

#endif // probe.h

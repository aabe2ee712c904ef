// The heads and sectors that a disk's first sector implies.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_SHAPE_H
#define __PARTIES_SHAPE_H

#include "parties/format/bpb.h" // struct service_geometry_s

#define SHAPE_MAX_CYLINDERS 1024
#define SHAPE_MAX_HEADS     255 // DOS cannot start with 256
#define SHAPE_MAX_SECTORS   63

struct shape_s {
    u32 heads;
    u32 sectors;
};

// shape.c; a disk has at least one sector
struct shape_s shape_for_size(u64 sectors);
struct shape_s shape_of_table(const void *mbr, u64 sectors);
void shape_service_geometry(struct service_geometry_s *chs, const void *boot_sector
                            , u64 sectors);

#endif // shape.h

// The geometry of a service drive.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_BPB_H
#define __PARTIES_BPB_H

#include "edd/format/portable.h" // u32

struct service_geometry_s {
    u16 cylinders;
    u16 heads;
    u16 sectors;
};

// bpb.c
int bpb_is_plausible(const void *boot_sector, u64 sectors);
int bpb_find_floppy(struct service_geometry_s *chs, u64 sectors);
void bpb_service_geometry(struct service_geometry_s *chs
                          , const void *boot_sector, u64 sectors);

#endif // bpb.h

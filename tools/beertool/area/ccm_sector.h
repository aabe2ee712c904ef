// LBA 2, where the CCM sector lies if nothing else does.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_SECTOR2_H
#define __BEERTOOL_SECTOR2_H

#include "beertool/disk/disk.h" // struct disk_s
#include "edd/ccm.h" // struct ccm_s

union sector2_u {
    struct ccm_s ccm;
    u8 bytes[DISK_MAX_SECTOR];
};

// sector2.c
enum ccm_fault sector2_read(const struct disk_s *disk, union sector2_u *sector);
const char *sector2_fault_text(enum ccm_fault fault);
void sector2_require_free(const struct disk_s *disk, int force);

#endif // sector2.h

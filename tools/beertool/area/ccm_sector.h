// LBA 2, where the CCM sector lies if nothing else does.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_CCM_SECTOR_H
#define __BEERTOOL_CCM_SECTOR_H

#include "beertool/disk/disk.h" // struct disk_s
#include "edd/format/ccm.h" // struct ccm_s

union ccm_sector_u {
    struct ccm_s ccm;
    u8 bytes[DISK_MAX_SECTOR];
};

// ccm_sector.c
enum ccm_fault ccm_sector_read(const struct disk_s *disk
                               , union ccm_sector_u *sector);
const char *ccm_sector_fault_text(enum ccm_fault fault);
void ccm_sector_require_free(const struct disk_s *disk, int force);

#endif // ccm_sector.h

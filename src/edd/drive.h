// What the EDD module knows of a drive, beyond 'struct drive_s'.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_DRIVE_H
#define __EDD_DRIVE_H

#include "block.h" // struct drive_s
#include "edd/edd.h" // EDD_MAX_SECTOR_SIZE
#include "farptr.h" // GET_FLATPTR

#define EDD_MAX_CYLINDERS 1024

// This lives in low memory, because it changes after POST.
struct edd_drive_s {
    u64 sectors;        // the size that is reported
    u64 reach;          // the size that can be addressed; no less
    struct chs_s lchs;  // if not zero, replaces SeaBIOS's logical geometry
    u16 cylinders;      // the count that function 08h reports
    u8 flags;
};

#define EDD_ANY_CYLINDER (1<<0) // only 'reach' limits a CHS address

#define GET_EDD(drive_fl, field) ({                                     \
        struct edd_drive_s *__edd_fl = GET_FLATPTR((drive_fl)->edd_fl); \
        GET_FLATPTR(__edd_fl->field); })
#define SET_EDD(drive_fl, field, val) do {                              \
        struct edd_drive_s *__edd_fl = GET_FLATPTR((drive_fl)->edd_fl); \
        SET_FLATPTR(__edd_fl->field, (val));                            \
    } while (0)

// drive.c
extern u8 *EddScratch_fl; // EDD_MAX_SECTOR_SIZE bytes in low memory
struct edd_drive_s *edd_drive_setup(struct drive_s *drive);
void edd_drive_resize(struct drive_s *drive, u64 sectors);

#endif // drive.h

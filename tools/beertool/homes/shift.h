// A gap in a full image, made by moving what lies at its end.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_SHIFT_H
#define __BEERTOOL_SHIFT_H

#include "beertool/homes/table.h" // struct table_s

// While a shift is under way, this stands in the image's last sector.
struct shift_s {
    char magic[8];
    u32 crc;            // of all that follows
    u32 partition;      // the one that moves, from 1; or 0 for none
    u64 start, count;   // its sectors before
    u64 old_sectors;    // of the disk
    u64 area;           // the sectors of an area at its end, which moves too
    u64 distance;
    u32 copied;         // the spare copies are whole
} PACKED;

// shift.c
void shift_require(const struct shift_s *shift, const struct disk_s *disk);
u64 shift_user_sectors(const struct shift_s *shift, const struct disk_s *disk);
void shift_run(struct shift_s *shift, struct table_s *table);
int shift_is_pending(struct disk_s *disk);
void shift_resume(struct disk_s *disk);
void shift_grow(struct disk_s *disk, u64 sectors);

#endif // shift.h

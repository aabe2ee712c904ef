// The transitions of a disk's protection.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_STATE_H
#define __PARTIES_STATE_H

#include "parties/protect/area.h" // struct parties_disk_s

// state.c
void state_begin(struct parties_disk_s *disk, int barred);
int state_enter_service(struct parties_disk_s *disk, int in_partition);
void state_leave_service(struct parties_disk_s *disk);
int state_lend(struct parties_disk_s *disk);
int state_take_back(struct parties_disk_s *disk);
int state_new_medium(struct parties_disk_s *disk);

// Are the services of the disk's area, or of its partitions, out of reach for the
// rest of this boot?
static inline int
state_is_stuck(const struct parties_disk_s *disk, int in_partition)
{
    return (disk->state >= AREA_SWAPPED
            || (!in_partition
                && (disk->state == AREA_FROZEN || disk->state == AREA_BARRED)));
}

#endif // state.h

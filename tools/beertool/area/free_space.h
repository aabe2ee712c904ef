// Free space in the protected area.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_FREE_SPACE_H
#define __BEERTOOL_FREE_SPACE_H

#include "beertool/area/record_bytes.h" // struct record_s

// Nothing but an ISO lies in so much of a service partition's start, where other
// programs look for a volume.
#define SPACE_LEAD_BYTES (1024*1024)

struct space_s {
    u64 free;           // sectors
    u64 largest;        // the longest free run
    u64 start;          // of the lowest run that holds what was asked; or 0
    u64 count;          // the length of that run
};

// free_space.c
struct space_s space_between(struct extent_s *used, u32 count, u64 start, u64 end
                             , u64 wanted);
int space_blocker(const struct record_s *record);
struct space_s space_survey(const struct record_s *record, u64 wanted);
struct extent_s space_next(const struct record_s *record, struct extent_s after);

#endif // free_space.h

// A stand-in for a disk, which tells whether writes would destroy anything.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_TRIAL_H
#define __BEERTOOL_TRIAL_H

#include "beertool/disk/disk.h" // struct disk_s

struct trial_s {
    struct disk_s disk; // first, so that the operations find the rest
    const struct disk_s *real;
    const struct extent_s *given_up; // sectors whose contents do not count
    u32 given_up_count;
    u64 clash;          // the first sector whose data would be lost, or 0
};

// trial.c
struct disk_s *trial_open(struct trial_s *trial, const struct disk_s *real
                          , const struct extent_s *given_up, u32 count);

#endif // trial.h

// Volumes that lie outside the partition table.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_SIGNATURE_H
#define __BEERTOOL_SIGNATURE_H

#include "beertool/contents/disk_usage.h" // struct usage_s

// A volume whose size is not certain, so that it may fill the disk.
struct signature_s {
    char type[32];      // empty if there is none
    int at_end;         // it has metadata that must stay at the disk's end
    // The sector after its last is at least the one, and at most the other.
    u64 least_end, most_end;
};

// signature.c
struct signature_s signature_find(const struct disk_s *disk
                                  , const struct usage_s *usage);

#endif // signature.h

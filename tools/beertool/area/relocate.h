// A faultless record, made over for another place.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_RELOCATE_H
#define __BEERTOOL_RELOCATE_H

#include "beertool/area/record_bytes.h" // struct record_s

// relocate.c
u64 relocate_least_sectors(const struct record_s *old, u32 sector_size);
int relocate_to_disk(struct record_s *new, const struct record_s *old
                     , u64 hpa_start, u64 sectors, u32 sector_size);
void relocate_to_end(struct record_s *new, const struct record_s *old, u64 sectors);

#endif // relocate.h

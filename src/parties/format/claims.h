// What a disk's partitions leave of its protected area.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_CLAIMS_H
#define __PARTIES_CLAIMS_H

#include "edd/format/portable.h" // struct extent_s

#define CLAIMS_MAX_GAPS 16

struct claims_s {
    struct extent_s area;
    u64 end;    // one past the highest partition in the area, or 0 for none
    u32 count;
    struct extent_s gaps[CLAIMS_MAX_GAPS]; // unclaimed; some may be empty
};

// claims.c
void claims_init(struct claims_s *claims, u64 start, u64 count);
void claims_add(struct claims_s *claims, u64 start, u64 count);
u32 claims_list_free(const struct claims_s *claims, u64 start, u64 count
                     , struct extent_s *list);
u64 claims_count_free(const struct claims_s *claims, u64 start, u64 count);

#endif // claims.h

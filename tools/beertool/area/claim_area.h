// Room for a protected area on a disk that has none.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_CLAIM_AREA_H
#define __BEERTOOL_CLAIM_AREA_H

#include "beertool/area/record_store.h" // struct store_s
#include "beertool/cli/options.h" // struct options_s

struct claim_s {
    u64 start;          // of the area
    u64 sectors;        // of the disk, once it has the area
    u64 stranded;       // the header of a record that is given up, or 0
    int forced;         // the user has vouched for the space
};

// claim_area.c
u64 claim_wanted_sectors(const struct disk_s *disk, const struct options_s *options);
int claim_has_grown(const struct disk_s *disk, u64 start, u64 count);
struct claim_s claim_plan(const struct store_s *store
                          , const struct options_s *options, u64 count
                          , const struct beer_header_s *replaced);
void claim_begin_record(struct record_s *record, u64 start, u64 sectors
                        , u32 sector_size);
void claim_make_record(struct record_s *record, const struct disk_s *disk
                       , const struct claim_s *claim);
void claim_commit(struct store_s *store, const struct claim_s *claim);

#endif // claim_area.h

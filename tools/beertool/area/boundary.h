// The end of the user area.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_BOUNDARY_H
#define __BEERTOOL_BOUNDARY_H

#include "beertool/contents/disk_usage.h" // struct usage_s
#include "beertool/contents/gpt.h" // enum gpt_state

#define BOUNDARY_FORCE "give --force" // the usual remedy for a doubt

// boundary.c; 'start' is the first sector of the protected area
enum gpt_state boundary_find_gpt(const struct disk_s *disk, u64 *sectors);
u64 boundary_lowest(const struct disk_s *disk, const struct usage_s *usage);
void boundary_require_room(const struct disk_s *disk, const struct usage_s *usage
                           , u64 start, const char *remedy);
void boundary_require_no_volume(const struct disk_s *disk
                                , const struct usage_s *usage, const char *remedy);
void boundary_require_unused(const struct disk_s *disk
                             , const struct usage_s *usage, u64 start, u64 end
                             , const char *remedy);
void boundary_move_gpt(struct disk_s *disk, const struct usage_s *usage, u64 start
                       , int force);
void boundary_clear_taken(struct disk_s *disk, const struct usage_s *usage
                          , u64 start, u64 end);

#endif // boundary.h

// The geometry that a record states for its user area.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_GEOMETRY_H
#define __BEERTOOL_GEOMETRY_H

#include "beertool/contents/mbr.h" // struct mbr_s
#include "parties/format/beer.h" // struct beer_geometry_s

// geometry.c
struct beer_geometry_s geometry_formatted(const struct mbr_s *mbr, u64 old_sectors
                                          , u64 user_sectors, u32 sector_size);
void geometry_follow(struct beer_header_s *header, u32 sector_size);

#endif // geometry.h

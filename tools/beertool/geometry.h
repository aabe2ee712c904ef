// The geometries that a new record states.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_GEOMETRY_H
#define __BEERTOOL_GEOMETRY_H

#include "disk.h" // struct disk_s
#include "parties/beer.h" // struct beer_geometry_s

// geometry.c
struct beer_geometry_s geometry_formatted(const struct disk_s *disk
                                          , u64 user_sectors);

#endif // geometry.h

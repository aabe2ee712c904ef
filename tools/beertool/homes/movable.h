// Which partitions can be moved.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_MOVABLE_H
#define __BEERTOOL_MOVABLE_H

#include "beertool/homes/table.h" // struct table_s

// movable.c
const char *movable_obstacle(struct table_s *table, u32 slot);

#endif // movable.h

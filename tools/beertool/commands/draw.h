// A picture of a disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_DRAW_H
#define __BEERTOOL_DRAW_H

#include "beertool/area/record_store.h" // struct store_s

// draw.c
void draw_layout(const struct store_s *store);

#endif // draw.h

// Which files an output may take the place of.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_REPLACE_H
#define __BEERTOOL_REPLACE_H

#include "beertool/area/record_store.h" // struct store_s

// replace.c
void replace_mark(const struct disk_s *file);
void replace_check(struct disk_s *old, const struct store_s *source);

#endif // replace.h

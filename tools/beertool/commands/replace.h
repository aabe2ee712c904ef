// Which files an output may take the place of.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_REPLACE_H
#define __BEERTOOL_REPLACE_H

#include "beertool/homes/homes.h" // struct homes_s

// replace.c
void replace_mark(const struct disk_s *file);
void replace_check(struct disk_s *old, const struct homes_s *source);

#endif // replace.h

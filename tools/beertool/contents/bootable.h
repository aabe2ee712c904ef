// Whether a file would start.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_BOOTABLE_H
#define __BEERTOOL_BOOTABLE_H

#include "beertool/contents/kind.h" // enum service_kind

// bootable.c
int bootable_require(struct body_s body, enum service_kind kind
                     , const struct beer_entry_s *entry, u32 sector_size, int force);
void bootable_check(struct body_s body, enum service_kind kind
                    , const struct beer_entry_s *entry, u32 sector_size, int force);

#endif // bootable.h

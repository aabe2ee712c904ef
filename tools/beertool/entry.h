// A directory entry, as the options describe it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_ENTRY_H
#define __BEERTOOL_ENTRY_H

#include "options.h" // struct options_s
#include "record.h" // struct record_s

// entry.c
void entry_set_name(struct beer_entry_s *entry, const struct record_s *record
                    , const char *name);
void entry_set_flags(struct beer_entry_s *entry
                     , const struct options_s *options);
void entry_set_load(struct beer_entry_s *entry, const struct options_s *options
                    , u64 content_sectors, u32 sector_size);
enum beer_fault entry_load_fault(const struct beer_entry_s *entry
                                 , u32 sector_size);

#endif // entry.h

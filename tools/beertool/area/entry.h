// A directory entry, as the command line names and describes it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_ENTRY_H
#define __BEERTOOL_ENTRY_H

#include "beertool/area/record_store.h" // struct store_s
#include "beertool/cli/options.h" // struct options_s

// A name that is safe to show, which lasts until the end of the block.
#define ENTRY_NAME(entry) beer_printable_name( \
    (char[BEER_NAME_SIZE + 1]){ 0 }, (entry)->name, BEER_NAME_SIZE)

// entry.c
int entry_is_named(const struct beer_entry_s *entry, const char *name);
void entry_check_options(const struct options_s *options);
void entry_check_kind(u32 kind, const struct options_s *options
                      , void (*refuse)(const char *format, ...));
void entry_describe(struct beer_entry_s *entry, u32 kind, u32 sector_size
                    , const struct options_s *options, u64 content_sectors);

#endif // entry.h

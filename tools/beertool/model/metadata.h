// What a record has beyond the standard's fields: kinds, digests and arguments.
// docs/format.md calls it the table of details, and each item a row.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_METADATA_H
#define __BEERTOOL_METADATA_H

#include "beertool/model/record.h" // struct record_s
#include "parties/format/details.h" // struct details_s

// As it was read.
struct metadata_s {
    const struct details_s *table; // NULL if there is none, or none that can be used
    enum details_fault fault;
    int is_first;               // it is the first copy
    int is_intact;              // both copies hold a table, and nothing else
};

// metadata.c
struct metadata_s metadata_read(struct body_s copies, const struct beer_entry_s *entry
                                , u32 sector_size);
const struct details_row_s *metadata_find(const struct metadata_s *metadata
                                          , const struct record_s *record, u32 index);
const struct details_row_s *metadata_carry(struct context_s *context
                                           , const struct metadata_s *metadata
                                           , const struct record_s *record, u32 index);
struct details_s *metadata_begin(struct context_s *context);
int metadata_append(struct details_s *table, const struct details_row_s *item);
u64 metadata_sectors(u32 bytes, u32 sector_size);
struct beer_entry_s metadata_entry(struct extent_s place);
struct body_s metadata_body(struct context_s *context, struct details_s *table
                            , u64 bytes);
struct details_row_s *item_begin(struct context_s *context
                                 , const struct beer_entry_s *entry, u32 sector_size
                                 , u64 bytes);
struct details_row_s *item_copy(struct context_s *context, const struct details_row_s *old
                                , const char *arguments);
void digest_take_code(struct details_row_s *item, struct body_s body
                      , const struct beer_entry_s *entry, u32 sector_size);
void digest_take_whole(struct details_row_s *item, struct body_s body
                       , const struct beer_entry_s *entry);
int digest_code_differs(const struct details_row_s *item, struct body_s body);
int digest_whole_differs(const struct details_row_s *item, struct body_s body);

// Is the service's whole digest kept true?  Only a floppy or a disk can write itself.
static inline int
digest_is_fixed(const struct details_row_s *item, const struct beer_entry_s *entry)
{
    return (entry->flags & BEER_ENTRY_READONLY || item->kind == KIND_CD
            || item->kind == KIND_LINUX || item->kind == KIND_DATA);
}

#endif // metadata.h

// The digests of a service.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_DIGEST_H
#define __BEERTOOL_DIGEST_H

#include "beertool/disk/disk.h" // struct disk_s
#include "parties/format/details.h" // struct details_row_s

// A row with room for any arguments.
union row_u {
    struct details_row_s row;
    u8 bytes[sizeof(struct details_row_s) + DETAILS_MAX_ARGUMENTS + 1];
};

// digest.c
void digest_begin_row(union row_u *dest, const struct beer_entry_s *entry
                      , u32 sector_size, u64 bytes);
void digest_set_arguments(struct details_row_s *row, struct body_s body
                          , const char *arguments);
void digest_take_code(struct details_row_s *row, struct body_s body
                      , const struct beer_entry_s *entry, u32 sector_size);
void digest_take_whole(struct details_row_s *row, struct body_s body
                       , const struct beer_entry_s *entry);
int digest_code_differs(const struct details_row_s *row, struct body_s body);
int digest_whole_differs(const struct details_row_s *row, struct body_s body);

// Is the service's whole digest kept true?  An ISO or a kernel cannot write itself.
static inline int
digest_is_fixed(const struct details_row_s *row, const struct beer_entry_s *entry)
{
    return (entry->flags & BEER_ENTRY_READONLY || row->kind == KIND_CD
            || row->kind == KIND_LINUX);
}

static inline struct body_s
digest_body(const struct disk_s *disk, const struct beer_entry_s *entry)
{
    return (struct body_s){ disk, entry->start * disk->sector_size
                            , entry->size * disk->sector_size };
}

#endif // digest.h

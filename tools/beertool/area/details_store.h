// A record's table of details, on its disk and as a draft.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_DETAILS_STORE_H
#define __BEERTOOL_DETAILS_STORE_H

#include "beertool/area/digest.h" // union row_u
#include "beertool/area/record_store.h" // struct store_s
#include "beertool/contents/signature.h" // struct signature_s

// The table that is to be.  It is large, so make it static.
struct draft_s {
    union {
        struct details_s table;
        u8 bytes[DETAILS_MAX_BYTES];
    };
    struct extent_s place;
};

// details_store.c
void details_choose_copy(struct details_held_s *held, const u8 *copies, u32 room);
void details_load(struct store_s *store);
const struct details_row_s *details_of(const struct details_held_s *held
                                       , const struct record_s *record, u32 index);
void details_refuse_if_unusable(const struct store_s *store, int damage_too);
void details_give_up(struct store_s *store);
void draft_begin(struct draft_s *draft);
int draft_add(struct draft_s *draft, const struct details_row_s *row);
int draft_copy(struct draft_s *draft, const struct store_s *store, int except);
u64 draft_sectors(const struct draft_s *draft, u32 sector_size);
struct beer_entry_s draft_claim(const struct draft_s *draft);
int draft_place(struct draft_s *draft, const struct store_s *store
                , const struct signature_s *volume, struct extent_s newcomer);
void draft_write_copies(const struct draft_s *draft, struct disk_s *disk
                        , int first_is_sound);
void draft_commit(const struct draft_s *draft, struct store_s *store);

#endif // details_store.h

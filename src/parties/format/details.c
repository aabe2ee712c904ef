// Judge the bytes of a table of details.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/details.h" // struct details_s
#include "parties/format/partitions.h" // gpt_crc32

_Static_assert(sizeof(struct details_s) == 24, "docs/format.md");
_Static_assert(sizeof(struct details_row_s) == 132, "docs/format.md");

int
details_is_claim(const struct beer_entry_s *entry)
{
    return (entry->flags == BEER_ENTRY_HIDDEN
            && !memcmp(entry->name, DETAILS_CLAIM_NAME, sizeof(DETAILS_CLAIM_NAME)));
}

// The bytes of each copy, or 0 if no table has the size of this claim.
u32
details_room(const struct beer_entry_s *claim, u32 sector_size)
{
    if (claim->size > 2 * DETAILS_MAX_BYTES / sector_size)
        return 0;
    u32 room = (u32)claim->size * sector_size / 2;
    return room % DETAILS_GRAIN ? 0 : room;
}

static u32
details_crc(const struct details_s *table)
{
    return gpt_crc32(0, &table->size, table->size - offsetof(struct details_s, size));
}

void
details_seal(struct details_s *table)
{
    table->crc = details_crc(table);
}

// Judge a copy of 'room' bytes, which is at least a grain.  The other functions
// take only a table that has passed.
enum details_fault
details_check(const struct details_s *table, u32 room)
{
    if (memcmp(table->magic, DETAILS_MAGIC, sizeof(table->magic))
        || table->size < sizeof(*table) || table->size > room
        || table->crc != details_crc(table))
        return DETAILS_DAMAGED;
    if (table->version != DETAILS_VERSION)
        return DETAILS_NEWER;
    const u8 *at = (const u8*)(table + 1), *end = (const u8*)table + table->size;
    while (at < end) {
        const struct details_row_s *row = (const void*)at;
        u32 left = end - at;
        if (left <= sizeof(*row) || row->size <= sizeof(*row) || row->size > left
            || row->size > sizeof(*row) + DETAILS_MAX_ARGUMENTS + 1
            || at[row->size - 1])
            return DETAILS_DAMAGED;
        at += row->size;
    }
    return DETAILS_OK;
}

// An area's size in a unit that a change of sector size leaves alone.
u64
details_grains(const struct beer_entry_s *entry, u32 sector_size)
{
    u32 shift = __builtin_ctz(DETAILS_GRAIN / sector_size);
    return (entry->size >> shift) + !!(entry->size & ((1 << shift) - 1));
}

// The row after 'prev', or the first; NULL after the last.
const struct details_row_s *
details_next(const struct details_s *table, const struct details_row_s *prev)
{
    const u8 *next = prev ? (const u8*)prev + prev->size : (const u8*)(table + 1);
    return next < (const u8*)table + table->size ? (const void*)next : NULL;
}

// The row of an entry, or NULL.  A tool that knows only the standard may have
// left the row of a service that is gone.  Only a floppy has sectors to load.
const struct details_row_s *
details_find(const struct details_s *table, const struct beer_entry_s *entry
             , u32 sector_size)
{
    const struct details_row_s *row = NULL;
    u64 grains = details_grains(entry, sector_size);
    while ((row = details_next(table, row)))
        if (row->grains == grains && !memcmp(row->name, entry->name, BEER_NAME_SIZE)
            && (row->kind == KIND_FLOPPY || !entry->load_sectors))
            return row;
    return NULL;
}

// The table of details: every row of one that passes can be read whole.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "fuzz.h" // take_bytes
#include "parties/format/details.h" // details_check

void
fuzz(struct input_s *input)
{
    int seal = take_number(input, 1) & 1;
    u32 size = take_sector_size(input);
    struct beer_entry_s *entry = take_bytes(input, sizeof(*entry));
    struct details_s *table = take_bytes(input, DETAILS_GRAIN);
    u32 room = details_room(entry, size);
    assert(room <= DETAILS_MAX_BYTES && (!room || 2 * room == entry->size * size));
    if (seal && table->size >= sizeof(*table) && table->size <= DETAILS_GRAIN)
        details_seal(table);
    if (!details_check(table, DETAILS_GRAIN)) {
        u32 total = sizeof(*table);
        for (const struct details_row_s *row = NULL; (row = details_next(table, row));) {
            assert(sizeof(*row) + strlen(row->arguments) < row->size);
            total += row->size;
        }
        assert(total == table->size);
        const struct details_row_s *found = details_find(table, entry, size);
        assert(!found || found->kind == KIND_FLOPPY || !entry->load_sectors);
    }
    free(entry);
    free(table);
}

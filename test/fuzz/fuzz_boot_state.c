// The boot state: its place is its own, and a write always becomes the copy that counts.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "fuzz.h" // take_bytes
#include "parties/format/boot_state.h" // boot_state_pick

#define MOST_ENTRIES 4

static void
check_copies(struct boot_state_s *copies)
{
    int old = boot_state_pick(copies);
    if (old < 0)
        return;
    const char *reason = boot_reason_name(copies[old].last_reason);
    assert(!reason || strlen(reason));
    copies[!old] = copies[old];
    boot_state_advance(&copies[!old]);
    assert(boot_state_pick(copies) == !old);
    copies[!old].failed++;
    assert(boot_state_pick(copies) == old);
}

static void
check_claim(struct input_s *input, const struct beer_layout_s *layout)
{
    struct beer_entry_s entries[MOST_ENTRIES];
    u8 faults[MOST_ENTRIES];
    for (u32 i = 0; i < layout->entries; i++) {
        faults[i] = take_number(input, 1);
        struct beer_entry_s *entry = take_bytes(input, sizeof(*entry));
        entries[i] = *entry;
        if (!extent_fits(entry->start, entry->size, 1ULL << 48))
            faults[i] = BEER_AREA_OUTSIDE;
        free(entry);
    }
    int found = boot_state_find_claim(layout, entries, faults);
    if (found < 0)
        return;
    const struct beer_entry_s *claim = &entries[found];
    assert(!faults[found] && claim->size * layout->sector_size >= 2 * BOOT_STATE_BLOCK);
    for (u32 i = 0; i < layout->entries; i++)
        assert(faults[i] != BEER_AREA_ON_AREA || !entries[i].size
               || !memcmp(claim, &entries[i], sizeof(*claim))
               || entries[i].start >= claim->start + claim->size
               || claim->start >= entries[i].start + entries[i].size);
}

void
fuzz(struct input_s *input)
{
    u32 sealed = take_number(input, 1);
    struct beer_layout_s layout = { .sector_size = take_sector_size(input) };
    layout.entries = take_number(input, 1) % (MOST_ENTRIES + 1);
    struct boot_state_s *copies = take_bytes(input, BOOT_STATE_COPIES * sizeof(*copies));
    for (int i = 0; i < BOOT_STATE_COPIES; i++)
        if (sealed >> i & 1)
            boot_state_advance(&copies[i]);
    check_copies(copies);
    check_claim(input, &layout);
    free(copies);
}

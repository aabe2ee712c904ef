// Judge and seal the boot state.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/boot_state.h" // struct boot_state_s
#include "parties/format/partitions.h" // gpt_crc32

int
boot_state_is_claim(const struct beer_entry_s *entry)
{
    return (entry->flags == (BEER_ENTRY_HIDDEN | BEER_ENTRY_EMPTY)
            && !memcmp(entry->name, BOOT_STATE_CLAIM_NAME, sizeof(BOOT_STATE_CLAIM_NAME)));
}

// The first entry that claims room for both copies, and shares it with no other; or -1.
int
boot_state_find_claim(const struct beer_layout_s *layout
                      , const struct beer_entry_s *entries, const u8 *faults)
{
    u32 i, j;
    for (i = 0; i < layout->entries; i++) {
        const struct beer_entry_s *claim = &entries[i];
        if (faults[i] || !boot_state_is_claim(claim))
            continue;
        // An entry that was dropped for an overlap may still have data there.
        for (j = 0; j < layout->entries; j++)
            if (faults[j] == BEER_AREA_ON_AREA && memcmp(claim, &entries[j], sizeof(*claim))
                && extents_overlap(claim->start, claim->size, entries[j].start
                                   , entries[j].size))
                return -1;
        return (claim->size < BOOT_STATE_COPIES * BOOT_STATE_BLOCK / layout->sector_size
                ? -1 : (int)i);
    }
    return -1;
}

static u32
boot_state_crc(const struct boot_state_s *state)
{
    u32 offset = offsetof(struct boot_state_s, version);
    return gpt_crc32(0, (const u8*)state + offset, sizeof(*state) - offset);
}

// Return the index of the copy that counts.  The sequence number may wrap.
int
boot_state_pick(const struct boot_state_s *copies)
{
    int i, best = BOOT_STATE_ABSENT;
    for (i = 0; i < BOOT_STATE_COPIES; i++) {
        const struct boot_state_s *copy = &copies[i];
        if (memcmp(copy->magic, BOOT_STATE_MAGIC, sizeof(copy->magic))
            || copy->crc != boot_state_crc(copy))
            continue;
        if (copy->version != BOOT_STATE_VERSION)
            return BOOT_STATE_NEWER;
        if (best < 0 || (int)(copy->sequence - copies[best].sequence) > 0)
            best = i;
    }
    return best;
}

// Make a state that was changed the successor of what it was.  It goes in the other block.
void
boot_state_advance(struct boot_state_s *state)
{
    memcpy(state->magic, BOOT_STATE_MAGIC, sizeof(state->magic));
    state->version = BOOT_STATE_VERSION;
    state->sequence++;
    state->crc = boot_state_crc(state);
}

// NULL for none, or for one that is not known.
const char *
boot_reason_name(u32 reason)
{
    static const char * const names[] = {
        [REASON_REQUESTED] = "requested", [REASON_FAILED_BOOTS] = "failed-boots",
        [REASON_NO_BOOT_DEVICE] = "no-boot-device",
    };
    return reason < ARRAY_SIZE(names) ? names[reason] : NULL;
}

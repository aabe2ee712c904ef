// Work out what a disk's partitions leave of its protected area.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/claims.h" // struct claims_s

// In this file no 'start + count' wraps.

void
claims_init(struct claims_s *claims, u64 start, u64 count)
{
    claims->area = claims->gaps[0] = (struct extent_s){ start, count };
    claims->count = 1;
    claims->end = 0;
}

// Take a partition's sectors out of the gaps.  A gap for which the list has
// no room counts as claimed, so an error is always in the user's favour.
void
claims_add(struct claims_s *claims, u64 start, u64 count)
{
    if (!extents_overlap(start, count, claims->area.start, claims->area.count))
        return;
    u64 end = start + count;
    claims->end = MAX(claims->end, end);
    u32 i;
    for (i = 0; i < claims->count; i++) {
        struct extent_s *gap = &claims->gaps[i], old = *gap;
        if (!extents_overlap(start, count, old.start, old.count))
            continue;
        u64 old_end = old.start + old.count;
        *gap = (struct extent_s){ end, old_end - MIN(end, old_end) };
        if (start <= old.start)
            continue;
        if (gap->count) {
            if (claims->count == CLAIMS_MAX_GAPS)
                continue;
            gap = &claims->gaps[claims->count++];
        }
        *gap = (struct extent_s){ old.start, start - old.start };
    }
}

// Count the unclaimed pieces of a run, and put them in 'list' unless it is NULL.
u32
claims_list_free(const struct claims_s *claims, u64 start, u64 count
                 , struct extent_s *list)
{
    u32 i, pieces = 0;
    for (i = 0; i < claims->count; i++) {
        const struct extent_s *gap = &claims->gaps[i];
        u64 first = MAX(start, gap->start);
        u64 end = MIN(start + count, gap->start + gap->count);
        if (first >= end)
            continue;
        if (list)
            list[pieces] = (struct extent_s){ first, end - first };
        pieces++;
    }
    return pieces;
}

// The unclaimed sectors of a run.
u64
claims_count_free(const struct claims_s *claims, u64 start, u64 count)
{
    struct extent_s list[CLAIMS_MAX_GAPS];
    u32 pieces = claims_list_free(claims, start, count, list);
    u64 sectors = 0;
    while (pieces--)
        sectors += list[pieces].count;
    return sectors;
}

// Find room for a service.  Areas fill upwards, and the directory downwards.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdlib.h> // qsort
#include "space.h" // space_survey

static int
space_compare(const void *a, const void *b)
{
    const struct extent_s *first = a, *second = b;
    return (first->start > second->start) - (first->start < second->start);
}

// Survey the room that one more service has, once its entry is allowed for.
// There is none if the directory cannot take that entry.
struct space_s
space_survey(const struct record_s *record, u64 wanted)
{
    const struct beer_layout_s *layout = &record->layout;
    const struct space_s none = { 0 };
    u32 directory = beer_record_sectors(layout->entries + 1
                                        , layout->sector_size);
    if (!(record->header.capabilities & BEER_CAP_DIRECTORY)
        || layout->entries == BEER_MAX_ENTRIES
        || directory > layout->sectors - layout->hpa_start)
        return none;

    struct extent_s used[BEER_MAX_ENTRIES + 1];
    u32 count = 0;
    for (u32 i = 0; i < layout->entries; i++)
        if (!record->entry_faults[i])
            used[count++] = (struct extent_s){ record->entries[i].start
                                               , record->entries[i].size };
    used[count++] = (struct extent_s){ layout->sectors - directory, directory };
    qsort(used, count, sizeof(used[0]), space_compare);

    struct space_s space = none;
    u64 next = layout->hpa_start;
    for (u32 i = 0; i < count; i++) {
        if (used[i].start < next) // a service lies where the directory grows
            return none;
        u64 gap = used[i].start - next;
        space.free += gap;
        space.largest = MAX(space.largest, gap);
        if (!space.start && gap >= wanted)
            space.start = next;
        next = used[i].start + used[i].count;
    }
    return space;
}

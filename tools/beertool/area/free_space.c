// Find room for a service.  Areas fill upwards, and the directory downwards.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdlib.h> // qsort
#include "beertool/area/free_space.h" // space_survey

static int
space_compare(const void *a, const void *b)
{
    const struct extent_s *first = a, *second = b;
    return (first->start > second->start) - (first->start < second->start);
}

// Survey what some runs, which this sorts, leave free from 'start' to 'end'.
struct space_s
space_between(struct extent_s *used, u32 count, u64 start, u64 end, u64 wanted)
{
    struct space_s space = { 0 };
    qsort(used, count, sizeof(*used), space_compare);
    for (u32 i = 0; i <= count; i++) {
        u64 stop = i < count ? MIN(used[i].start, end) : end;
        u64 gap = stop - MIN(start, stop);
        space.free += gap;
        space.largest = MAX(space.largest, gap);
        if (!space.start && gap && gap >= wanted) {
            space.start = start;
            space.count = gap;
        }
        if (i < count)
            start = MAX(start, used[i].start + used[i].count);
    }
    return space;
}

// The lowest sector of the record, once it has one more entry.
static u64
space_end(const struct beer_layout_s *layout)
{
    return layout->sectors - beer_record_sectors(layout->entries + 1
                                                 , layout->sector_size);
}

// The entry whose area lies where the directory must grow next, or -1.
int
space_blocker(const struct record_s *record)
{
    for (u32 i = 0; i < record->layout.entries; i++)
        if (!record->entry_faults[i]
            && !extent_fits(record->entries[i].start, record->entries[i].size
                            , space_end(&record->layout)))
            return i;
    return -1;
}

static struct space_s
space_survey_from(const struct record_s *record, u64 start, u64 wanted)
{
    const struct beer_layout_s *layout = &record->layout;
    if (!record_has(record, BEER_CAP_DIRECTORY)
        || layout->entries == BEER_MAX_ENTRIES)
        return (struct space_s){ 0 };
    struct extent_s used[BEER_MAX_ENTRIES] = { 0 };
    u32 count = 0, lead = SPACE_LEAD_BYTES / layout->sector_size;
    for (u32 i = 0; i < layout->entries; i++)
        if (!record->entry_faults[i])
            used[count++] = record_area(record, i);
    return space_between(used, count, MAX(start, layout->hpa_start ?: lead)
                         , space_end(layout), wanted);
}

// Survey the room that one more service has, once its entry is allowed for.
struct space_s
space_survey(const struct record_s *record, u64 wanted)
{
    return space_survey_from(record, 0, wanted);
}

// The free run that follows another, or that is the first; of size 0 if none.
struct extent_s
space_next(const struct record_s *record, struct extent_s after)
{
    struct space_s space = space_survey_from(record, after.start + after.count, 1);
    return (struct extent_s){ space.start, space.count };
}

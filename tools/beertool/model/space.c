// Find room in a record, and lay a record out anew for another place.  No I/O.
//
// Services fill an area upwards, and the directory downwards.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdlib.h> // qsort
#include "beertool/model/record.h" // struct space_s

static int
space_compare(const void *a, const void *b)
{
    const struct extent_s *first = a, *second = b;
    return (first->start > second->start) - (first->start < second->start);
}

// Survey what some runs, which this sorts, leave free from 'start' to 'end'.
static struct space_s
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
            used[count++] = record_extent(record, i);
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


/****************************************************************
 * Another place for a faultless record
 ****************************************************************/

// The sectors of the new size that hold so many of the record's own.
static u64
relocate_convert(const struct record_s *old, u64 count, u32 sector_size)
{
    return DIV_ROUND_UP(count * old->layout.sector_size, sector_size);
}

// Put an area somewhere.  Boot code in it goes along.
static void
relocate_area(struct record_s *new, const struct record_s *old, u32 index
              , u64 start, u32 sector_size)
{
    struct extent_s area = record_extent(old, index);
    u64 offset = old->header.rabca - area.start;
    if (offset < area.count)
        new->header.rabca = start + relocate_convert(old, offset, sector_size);
    if (!record_has(old, BEER_CAP_DIRECTORY))
        return;
    struct beer_entry_s *entry = &new->entries[index];
    u64 load = relocate_convert(old, entry->load_sectors, sector_size);
    entry->start = start;
    entry->size = relocate_convert(old, area.count, sector_size);
    entry->load_sectors = MIN(load, ~0U);
    record_seal(entry, sizeof(*entry));
}

static void
relocate_header(struct record_s *new, u64 hpa_start, u64 sectors, u32 sector_size)
{
    struct beer_header_s *header = &new->header;
    // The reported geometry was that of another drive.
    if (sectors != new->layout.sectors)
        header->capabilities &= ~BEER_CAP_REPORTED;
    header->reported.sector_size = sector_size;
    header->reported.total = sectors;
    if (hpa_start != header->hpa_start || sector_size != new->layout.sector_size) {
        header->hpa_start = hpa_start;
        geometry_follow(header, sector_size);
    }
    new->layout.sectors = sectors;
    new->layout.sector_size = sector_size;
    record_update(new);
}

// The smallest protected area that holds the record and its areas.
u64
relocate_least_sectors(const struct record_s *old, u32 sector_size)
{
    u64 total = beer_record_sectors(old->layout.entries, sector_size);
    for (u32 i = 0; i < record_extents(old); i++)
        total += relocate_convert(old, record_extent(old, i).count, sector_size);
    return total;
}

// Lay the record out in an area of at least relocate_least_sectors().  The
// gaps between areas are kept if there is room for them.  Return -1 if boot
// code that started a sector no longer does.
int
relocate_to_disk(struct record_s *new, const struct record_s *old
                 , u64 hpa_start, u64 sectors, u32 sector_size)
{
    const struct beer_layout_s *was = &old->layout;
    int keep_gaps = (sector_size == was->sector_size
                     && sectors - hpa_start >= was->sectors - was->hpa_start);
    u64 next = hpa_start;
    *new = *old;
    for (u32 i = 0; i < record_extents(old); i++) {
        struct extent_s area = record_extent(old, i);
        if (keep_gaps)
            next = hpa_start + (area.start - was->hpa_start);
        relocate_area(new, old, i, next, sector_size);
        next += relocate_convert(old, area.count, sector_size);
    }
    relocate_header(new, hpa_start, sectors, sector_size);
    return (old->rabca.size && (old->rabca.start - was->hpa_start)
            * was->sector_size % sector_size) ? -1 : 0;
}

// Lay a stranded record out at the end of its own disk, whose last sectors are
// clear of it.  Nothing goes where something lies now, so the old record stays
// good until the new one is complete.  An area that has nowhere to go stays,
// and the protected area is that much larger.
void
relocate_to_end(struct record_s *new, const struct record_s *old, u64 sectors)
{
    const struct beer_layout_s *was = &old->layout;
    u64 gain = sectors - was->sectors, start = was->hpa_start + gain;
    u64 end = was->record_start + gain, hpa_start = start;
    struct extent_s used[2 * BEER_MAX_ENTRIES + 1];
    u32 count = 0, areas = record_extents(old);
    used[count++] = (struct extent_s){ was->record_start, record_sectors(old) };
    for (u32 i = 0; i < areas; i++)
        used[count++] = record_extent(old, i);

    *new = *old;
    for (u32 i = 0; i < areas; i++) {
        struct extent_s area = record_extent(old, i);
        u64 to = area.start + gain;
        if (area.start >= start)
            continue;
        if (start < was->sectors)
            to = space_between(used, count, start, end, area.count).start;
        if (to) {
            relocate_area(new, old, i, to, was->sector_size);
            used[count++] = (struct extent_s){ to, area.count };
        } else {
            hpa_start = MIN(hpa_start, area.start);
        }
    }
    relocate_header(new, hpa_start, sectors, was->sector_size);
}

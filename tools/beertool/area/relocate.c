// Plan where the areas of a faultless record go when it moves.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/free_space.h" // space_between
#include "beertool/area/geometry.h" // geometry_follow
#include "beertool/area/relocate.h" // relocate_to_disk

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
    struct extent_s area = record_area(old, index);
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
    for (u32 i = 0; i < record_area_count(old); i++)
        total += relocate_convert(old, record_area(old, i).count, sector_size);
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
    for (u32 i = 0; i < record_area_count(old); i++) {
        struct extent_s area = record_area(old, i);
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
    u64 shift = sectors - was->sectors, start = was->hpa_start + shift;
    u64 end = was->record_start + shift, hpa_start = start;
    struct extent_s used[2 * BEER_MAX_ENTRIES + 1];
    u32 count = 0, areas = record_area_count(old);
    used[count++] = (struct extent_s){ was->record_start, record_sectors(old) };
    for (u32 i = 0; i < areas; i++)
        used[count++] = record_area(old, i);

    *new = *old;
    for (u32 i = 0; i < areas; i++) {
        struct extent_s area = record_area(old, i);
        u64 to = area.start + shift;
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

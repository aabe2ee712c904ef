// Switch a service to another version within its record, by one write of its entry.
//
// The old version is listed as kept before that write.  Its entry then lies on the
// service's own sectors, and the firmware ignores an empty entry that does.  Each version
// has its own item all the while, found by its name and size.  Where those are the same
// for both, the old version first gets a name that differs only to a byte-wise reader.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <ctype.h> // isalpha
#include <string.h> // memcmp
#include "beertool/plan/planners.h" // entry_untag

#define NAME_TAG 0xff // in the last byte, past the NUL

// A name that a switch has left tagged, as it was.
void
entry_untag(struct beer_entry_s *entry)
{
    if (strnlen(entry->name, BEER_NAME_SIZE) < BEER_NAME_SIZE - 1)
        entry->name[BEER_NAME_SIZE - 1] = 0;
}

// With no room past the NUL, change the case of a letter, or add a space.
static int
entry_tag(struct beer_entry_s *entry)
{
    size_t length = strnlen(entry->name, BEER_NAME_SIZE);
    char *letter = entry->name;
    while (letter < entry->name + length && !isalpha((u8)*letter))
        letter++;
    if (length < BEER_NAME_SIZE - 1)
        entry->name[BEER_NAME_SIZE - 1] ^= NAME_TAG;
    else if (letter < entry->name + length)
        *letter ^= 'a' ^ 'A';
    else if (length < BEER_NAME_SIZE)
        entry->name[length] = ' ';
    else
        return -1;
    return 0;
}

// The record's items and two more, which may be NULL, in a place that holds them.
static void
switch_write_metadata(struct plan_s *plan, struct area_s *area, struct extent_s place
                      , const struct details_row_s *one
                      , const struct details_row_s *other)
{
    struct details_s *table = area_carry_metadata(area, -1);
    metadata_append(table, one);
    metadata_append(table, other);
    plan_write_metadata(plan, area, table, place);
}

// Find room beside the old version.  'reused' is the index of the kept one that becomes
// current, or -1 for a new one.
struct placement_s *
switch_find_room(const struct plan_s *plan, struct service_at_s at
                 , const struct service_s *new, int reused, int *has_room)
{
    struct placement_s *to = NEW(plan->context, struct placement_s);
    const struct details_row_s *old = area_item(at.area, at.index);
    to->more_bytes = old ? old->size : 0;
    to->is_versioned = 1;
    to->reused = reused < 0 ? NULL : &to->area.record.entries[reused];
    // The new version may be made of parts of the old, which must stay to be read.
    *has_room = (place_find_room(plan, to, at.area, new)
                 && (to->reused
                     || !extent_meets(record_extent(&at.area->record, at.index)
                                      , (struct extent_s){ to->start
                                                           , new->entry.size })));
    return to;
}

// The old version is kept under an id, unless that is 0.  Return the new one's first
// sector.
u64
plan_switch_entry(struct plan_s *plan, struct service_at_s at, struct service_s new
                  , const struct placement_s *to, u16 id)
{
    struct area_s *area = place_prepare(plan, at.area, to);
    struct record_s *record = &area->record;
    const struct disk_s *disk = area->disk;
    struct service_s old = area_service(area, at.index);
    new.entry.start = to->start;
    if (!to->reused)
        plan_copy(plan, (struct extent_s){ disk->first + to->start, new.entry.size }
                  , new.body, "the new version");
    if (!memcmp(old.entry.name, new.entry.name, BEER_NAME_SIZE)
        && details_grains(&old.entry, disk->sector_size) == new.item->grains) {
        struct beer_entry_s tagged = old.entry;
        if (entry_tag(&tagged))
            fail(plan->context, "two versions of one size cannot be told apart under a"
                 " name of %d characters with no letter; shorten it with 'beertool set'"
                 , BEER_NAME_SIZE);
        if (old.item)
            switch_write_metadata(plan, area, to->place
                                  , item_bind(disk, old.item, &tagged), NULL);
        plan_write_entry(plan, area, at.index, tagged, "tag the old version's name");
    }
    struct service_s kept = kept_wrap(disk, old, (struct kept_mark_s){ .id = id }
                                      , record_extent(record, at.index));
    u32 first = record->layout.entries;
    switch_write_metadata(plan, area, to->place, new.item, id ? kept.item : NULL);
    if (record_metadata(record) < 0)
        record_append(record, metadata_entry(to->place));
    if (id)
        record_append(record, kept.entry);
    if (record->layout.entries > first)
        plan_write_record(plan, area, first, "list the old version as kept");
    plan_write_entry(plan, area, at.index, new.entry, "switch to the other version");
    plan_mark_commit(plan);
    if (record_dormant(record) >= 0)
        plan_remove_entry(plan, area, record_dormant(record));
    return disk->first + to->start;
}

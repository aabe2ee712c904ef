// Read a table of details, and replace it so that a crash leaves a whole one.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdlib.h> // malloc
#include "beertool/area/details_store.h" // struct draft_s
#include "beertool/area/free_space.h" // space_next
#include "beertool/area/volume_spread.h" // spread_refuse
#include "beertool/cli/message.h" // fail
#include "beertool/disk/trial.h" // trial_open

// Keep the first sound copy of two, as the firmware does.
void
details_choose_copy(struct details_held_s *held, const u8 *copies, u32 room)
{
    *held = (struct details_held_s){ .fault = DETAILS_DAMAGED };
    for (u32 i = 0; room && i < 2; i++) {
        const struct details_s *copy = (const void *)(copies + i * room);
        enum details_fault fault = details_check(copy, room);
        if (fault != DETAILS_DAMAGED)
            held->untouched += all_zero(copies + i * room + copy->size
                                        , room - copy->size);
        if (held->fault != DETAILS_DAMAGED || (held->fault = fault))
            continue;
        held->is_first = !i;
        held->table = malloc(copy->size);
        if (!held->table)
            fail("out of memory");
        memcpy(held->table, copy, copy->size);
    }
}

void
details_load(struct store_s *store)
{
    static u8 copies[2 * DETAILS_MAX_BYTES];
    const struct disk_s *disk = &store->disk;
    store->details = (struct details_held_s){ 0 };
    int index = record_claim(&store->record);
    if (index < 0)
        return;
    const struct beer_entry_s *claim = &store->record.entries[index];
    u32 room = details_room(claim, disk->sector_size);
    disk_read(disk, claim->start * disk->sector_size, copies, 2 * room);
    details_choose_copy(&store->details, copies, room);
}

// The row of a service, or NULL.  Where the table is lost, a floppy gets one
// that nothing matches, so that it stays in doubt; that lasts until the next call.
const struct details_row_s *
details_of(const struct details_held_s *held, const struct record_s *record
           , u32 index)
{
    static union row_u doubt;
    const struct beer_entry_s *entry = &record->entries[index];
    u32 size = record->layout.sector_size;
    if (record->entry_faults[index] || details_is_claim(entry))
        return NULL;
    if (held->table)
        return details_find(held->table, entry, size);
    if (!held->fault || !entry->load_sectors)
        return NULL;
    digest_begin_row(&doubt, entry, size, entry->size * size);
    return &doubt.row;
}

void
details_refuse_if_unusable(const struct store_s *store, int damage_too)
{
    if (store->details.fault == DETAILS_NEWER)
        fail("the digests on %s are in a format that needs a newer beertool"
             , store->disk.path);
    if (store->details.fault && damage_too)
        fail("the digests on %s are damaged; 'beertool set DISK NAME --rehash'"
             " accepts a service as it is now", store->disk.path);
}

// Sectors that no entry claims any more must not pass for the data of a volume.
static void
details_erase(struct store_s *store, struct extent_s place)
{
    u32 size = store->disk.sector_size;
    if (store->details.untouched < 2)
        return;
    disk_zero(&store->disk, place.start * size, place.count * size);
    disk_flush(&store->disk);
}

// Take the table out of a record that has one.
void
details_give_up(struct store_s *store)
{
    int claim = record_claim(&store->record);
    struct extent_s place = record_area(&store->record, claim);
    store_remove_entry(store, claim);
    details_erase(store, place);
}


/****************************************************************
 * A new table
 ****************************************************************/

void
draft_begin(struct draft_s *draft)
{
    memset(draft, 0, sizeof(*draft));
    memcpy(draft->table.magic, DETAILS_MAGIC, sizeof(draft->table.magic));
    draft->table.size = sizeof(draft->table);
    draft->table.version = DETAILS_VERSION;
    details_seal(&draft->table);
}

// Return -1 if no table holds so much.
int
draft_add(struct draft_s *draft, const struct details_row_s *row)
{
    if (row->size > sizeof(draft->bytes) - draft->table.size)
        return -1;
    memcpy(draft->bytes + draft->table.size, row, row->size);
    draft->table.size += row->size;
    return 0;
}

// Begin with the rows of a record's services, but for one entry's.
int
draft_copy(struct draft_s *draft, const struct store_s *store, int except)
{
    draft_begin(draft);
    for (int i = 0; i < (int)store->record.layout.entries; i++) {
        const struct details_row_s *row = details_of(&store->details
                                                     , &store->record, i);
        if (row && i != except && draft_add(draft, row))
            return -1;
    }
    return 0;
}

// Of both copies.  Doubling makes a table move seldom.
u64
draft_sectors(const struct draft_s *draft, u32 sector_size)
{
    u32 room = DETAILS_GRAIN;
    while (room < draft->table.size)
        room *= 2;
    return 2 * room / sector_size;
}

struct beer_entry_s
draft_claim(const struct draft_s *draft)
{
    struct beer_entry_s claim = {
        .flags = BEER_ENTRY_HIDDEN, .start = draft->place.start,
        .size = draft->place.count, .name = DETAILS_CLAIM_NAME,
    };
    record_seal(&claim, sizeof(claim));
    return claim;
}

// The copy that readers use now is the last to change.
void
draft_write_copies(const struct draft_s *draft, struct disk_s *disk
                   , int first_is_sound)
{
    static struct draft_s sealed;
    u32 room = draft->place.count * disk->sector_size / 2;
    memcpy(sealed.bytes, draft->bytes, room);
    details_seal(&sealed.table);
    for (u32 i = 0; i < 2; i++) {
        disk_write(disk, (draft->place.start * disk->sector_size
                          + (i ^ !!first_is_sound) * room), sealed.bytes, room);
        if (!i)
            disk_flush(disk);
    }
}

// Beside a volume that may fill the disk, would the table destroy nothing?
static int
draft_is_harmless(const struct draft_s *draft, const struct store_s *store
                  , const struct signature_s *volume)
{
    if (!*volume->type)
        return 1;
    struct trial_s trial;
    draft_write_copies(draft, trial_open(&trial, &store->disk, NULL, 0), 0);
    return !trial.clash;
}

// Give the draft the place of the old table, else the highest that is free, so
// that services lie where they would without it.  A 'newcomer' is about to get an
// entry.  Return -1 if there is no room.
int
draft_place(struct draft_s *draft, const struct store_s *store
            , const struct signature_s *volume, struct extent_s newcomer)
{
    const struct record_s *record = &store->record;
    u32 size = store->disk.sector_size;
    int claim = record_claim(record);
    u32 entries = record->layout.entries + !!newcomer.count + (claim < 0);
    u64 limit = record->layout.sectors - beer_record_sectors(entries, size);
    u64 count = draft_sectors(draft, size);
    if (entries > BEER_MAX_ENTRIES || !extent_fits(newcomer.start, newcomer.count, limit))
        return -1;
    for (int i = 0; i < (int)record->layout.entries; i++)
        if (i != claim && !record->entry_faults[i]
            && !extent_fits(record->entries[i].start, record->entries[i].size, limit))
            return -1;
    if (claim >= 0) {
        draft->place = record_area(record, claim);
        if (*volume->type && store->details.untouched < 2)
            spread_refuse(store, volume, draft->place.start, SPREAD_FORCE);
        if (details_room(&record->entries[claim], size) >= draft->table.size
            && extent_fits(draft->place.start, draft->place.count, limit))
            return 0;
    }

    struct extent_s gap = { 0 }, best = { 0 };
    while ((gap = space_next(record, gap)).count) {
        u64 end = MIN(gap.start + gap.count, limit);
        draft->place = (struct extent_s){ end - count, count };
        if (end >= gap.start + count
            && !extents_overlap(end - count, count, newcomer.start, newcomer.count)
            && draft_is_harmless(draft, store, volume))
            best = draft->place;
    }
    draft->place = best;
    return best.count ? 0 : -1;
}

// Write a draft that has its place.  If the record has a claim, the draft is in
// force on return; else once the caller has listed draft_claim().
void
draft_commit(const struct draft_s *draft, struct store_s *store)
{
    struct record_s *record = &store->record;
    int claim = record_claim(record);
    draft_write_copies(draft, &store->disk, store->details.is_first);
    store->details.is_first = 1;
    if (claim < 0)
        return;
    disk_flush(&store->disk);
    struct extent_s old = record_area(record, claim);
    if (old.start == draft->place.start)
        return;
    record->entries[claim] = draft_claim(draft);
    store_commit_entry(store, claim);
    details_erase(store, old);
}

// Find room in a record for one more service, and put it there.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/admit.h" // struct newcomer_s
#include "beertool/area/boundary.h" // BOUNDARY_FORCE
#include "beertool/area/details_store.h" // struct draft_s
#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/area/free_space.h" // space_survey
#include "beertool/area/record_refusals.h" // refuse_if_damaged
#include "beertool/area/volume_spread.h" // spread_find
#include "beertool/disk/copy.h" // copy_range
#include "beertool/disk/trial.h" // trial_open

#define ADMIT_REMEDY "remove a service, or enlarge the area: 'beertool set" \
    " --hpa-start' takes free space below it, and 'backup', 'destroy --shrink'" \
    " and 'restore --grow' enlarge an image"

// What becomes of the table of details, from the best to the worst.
enum table_fate { TABLE_GETS_ROW, TABLE_STAYS, TABLE_GOES };

static struct {
    enum table_fate fate;
    struct store_s store;   // as it is just before the newcomer is listed
    struct draft_s draft;
    struct extent_s given_up; // the sectors of a table that goes
    int blocker;            // the entry that makes way for the directory, or -1
} Plan;

static void
admit_check_directory(const struct store_s *store)
{
    refuse_if_stale(store);
    refuse_if_damaged(store);
    refuse_if_read_only(store);
    details_refuse_if_unusable(store, 1);
    // Without a directory, nothing says which sectors of the area are in use.
    if (!record_has(&store->record, BEER_CAP_DIRECTORY))
        fail("the record on %s has no directory, so its whole area counts as one"
             " service; 'beertool set DISK --directory --no-rabca' gives that up"
             , store->disk.path);
    if (store->record.layout.entries - (record_claim(&store->record) >= 0)
        == BEER_MAX_ENTRIES)
        fail("no room on %s: it has %d services, the most that the firmware"
             " reads; remove one", store->disk.path, BEER_MAX_ENTRIES);
}

// Beside a volume that may fill the disk, keep the place that was found only
// if it is blank, or holds the file from a run that was cut short.  With no
// file, only the former.
static u64
admit_avoid_data(const struct store_s *store, const struct signature_s *volume
                 , struct extent_s place, const struct disk_s *file)
{
    const struct disk_s *disk = &store->disk;
    u32 size = disk->sector_size;
    if (!*volume->type)
        return place.start;
    struct trial_s trial;
    copy_range(trial_open(&trial, disk, &Plan.given_up, 1), place.start * size
               , place.count * size, file, 0, file ? file->bytes : 0);
    if (!trial.clash)
        return place.start;
    struct extent_s gap = { 0 };
    while ((gap = space_next(&store->record, gap)).count) {
        struct extent_s blank = copy_find_blank(disk, gap, place.count);
        if (blank.count >= place.count)
            return blank.start;
    }
    spread_refuse(store, volume, trial.clash, SPREAD_FORCE);
}

// Only a floppy starts without its row.
static int
admit_can_spare_table(const struct store_s *store)
{
    const struct details_s *table = store->details.table;
    const struct details_row_s *row = NULL;
    while (table && (row = details_next(table, row)))
        if (row->kind != KIND_FLOPPY)
            return 0;
    return table != NULL;
}

// Plan with that fate; return 0 if there is room.
static int
admit_try(const struct store_s *store, const struct signature_s *volume
          , struct newcomer_s *new)
{
    struct record_s *record = &Plan.store.record;
    Plan.store = *store;
    Plan.given_up = (struct extent_s){ 0 };
    if (Plan.fate == TABLE_GOES && store->details.untouched == 2)
        Plan.given_up = record_area(record, record_claim(record));
    if (Plan.fate == TABLE_GOES)
        record_drop_entry(record, record_claim(record));
    Plan.blocker = space_blocker(record);
    if (Plan.blocker >= 0 && Plan.blocker == record_claim(record)) {
        if (Plan.fate != TABLE_GETS_ROW)
            return -1;
        Plan.blocker = -1;
    }
    if (Plan.blocker >= 0) {
        struct beer_entry_s *entry = &record->entries[Plan.blocker];
        struct extent_s to = { space_survey(record, entry->size).start, entry->size };
        if (!to.start)
            return -1;
        entry->start = admit_avoid_data(&Plan.store, volume, to, NULL);
    }
    struct extent_s place = { space_survey(record, new->entry.size).start
                              , new->entry.size };
    if (!place.start)
        return -1;
    place.start = admit_avoid_data(&Plan.store, volume, place, new->file);
    new->entry.start = place.start;
    return (Plan.fate == TABLE_GETS_ROW
            && (draft_copy(&Plan.draft, &Plan.store, -1)
                || draft_add(&Plan.draft, new->row)
                || draft_place(&Plan.draft, &Plan.store, volume, place)));
}

// A floppy that fits an area is never refused for the sake of digests.
static int
admit_find_room(const struct store_s *store, const struct signature_s *volume
                , struct newcomer_s *new)
{
    enum table_fate worst = (new->row->kind != KIND_FLOPPY ? TABLE_GETS_ROW
                             : admit_can_spare_table(store) && !store->disk.whole
                             ? TABLE_GOES : TABLE_STAYS);
    for (Plan.fate = TABLE_GETS_ROW; admit_try(store, volume, new); Plan.fate++)
        if (Plan.fate == worst)
            return -1;
    return 0;
}

int
admit_has_room(const struct store_s *store, const struct newcomer_s *new)
{
    struct newcomer_s copy = *new;
    return !admit_find_room(store, &(struct signature_s){ 0 }, &copy);
}

static void NORETURN
admit_refuse(const struct store_s *store, const struct newcomer_s *new)
{
    const struct record_s *record = &Plan.store.record;
    u32 size = store->disk.sector_size;
    u64 sectors = new->entry.size, largest = space_survey(record, sectors).largest;
    if (Plan.blocker >= 0 && Plan.blocker == space_blocker(record))
        fail("no room on %s: the directory needs the last sector of '%s', which"
             " fits nowhere else; " ADMIT_REMEDY, store->disk.path
             , ENTRY_NAME(&record->entries[Plan.blocker]));
    if (largest >= sectors)
        fail("no room on %s: the service fits, but not with the table that says"
             " how to start it; " ADMIT_REMEDY, store->disk.path);
    fail("no room on %s: the service needs %llu sectors (%s), and at most"
         " %llu (%s) fit; " ADMIT_REMEDY, store->disk.path, sectors
         , SIZE_TEXT(sectors, size), largest, SIZE_TEXT(largest, size));
}

// Give the newcomer its start, or refuse.  Nothing is written.
void
admit_plan(const struct store_s *store, struct newcomer_s *new, int force)
{
    admit_check_directory(store);
    struct signature_s volume = { 0 };
    if (!force)
        volume = spread_find(store);
    spread_require_short(store, &volume, BOUNDARY_FORCE);
    if (admit_find_room(store, &volume, new))
        admit_refuse(store, new);
    const struct record_s *record = &Plan.store.record;
    int claims = Plan.fate == TABLE_GETS_ROW && record_claim(record) < 0;
    spread_require_directory(store, &volume, record->layout.entries + 1 + claims
                             , SPREAD_FORCE);
}

static void
admit_shift(struct store_s *store, int index, u64 to)
{
    struct disk_s *disk = &store->disk;
    struct beer_entry_s *entry = &store->record.entries[index];
    u64 bytes = entry->size * disk->sector_size;
    copy_range(disk, to * disk->sector_size, bytes
               , disk, entry->start * disk->sector_size, bytes);
    disk_flush(disk);
    entry->start = to;
    store_commit_entry(store, index);
    report(disk->dry_run, "Moved", "move", "'%s' to sector %llu, so that the"
           " directory can grow.", ENTRY_NAME(entry), to);
}

// Carry the plan out.  Nothing is refused from here on.
void
admit_commit(struct store_s *store, struct newcomer_s *new)
{
    struct record_s *record = &store->record;
    struct disk_s *disk = &store->disk;
    if (Plan.fate == TABLE_GOES)
        details_give_up(store);
    if (Plan.blocker >= 0)
        admit_shift(store, Plan.blocker, Plan.store.record.entries[Plan.blocker].start);
    copy_range(disk, new->entry.start * disk->sector_size
               , new->entry.size * disk->sector_size, new->file, 0, new->file->bytes);
    int claims = Plan.fate == TABLE_GETS_ROW && record_claim(record) < 0;
    if (Plan.fate == TABLE_GETS_ROW)
        draft_commit(&Plan.draft, store);
    u32 first = record->layout.entries;
    record_append(record, new->entry);
    if (claims)
        record_append(record, draft_claim(&Plan.draft));
    store_commit(store, first);
    if (Plan.fate != TABLE_GETS_ROW)
        note("the area has no room for %s, so a change to %s will go unnoticed."
             , Plan.fate == TABLE_GOES ? "digests any more" : "a digest"
             , Plan.fate == TABLE_GOES ? "a service" : "this service");
}

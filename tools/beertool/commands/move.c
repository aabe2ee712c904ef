// beertool move: take a stranded record and its areas to the end of the disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/boundary.h" // boundary_move_gpt
#include "beertool/area/open.h" // open_header_lba
#include "beertool/area/record_refusals.h" // refuse_if_damaged
#include "beertool/area/record_search.h" // search_stranded
#include "beertool/area/relocate.h" // relocate_to_end
#include "beertool/commands/commands.h" // command_move
#include "beertool/contents/signature.h" // signature_find
#include "beertool/disk/copy.h" // copy_range
#include "beertool/disk/trial.h" // trial_open
#include "beertool/homes/homes.h" // homes_open_disk

static struct record_s Stranded;

// Is this record what a move made of that one?
static int
move_is_successor(const struct record_s *new, const struct record_s *old)
{
    static struct record_s planned;
    u32 entry;
    if (record_first_fault(old, &entry)
        || new->layout.record_start < old->layout.sectors)
        return 0;
    relocate_to_end(&planned, old, new->layout.sectors);
    return !memcmp(planned.bytes, new->bytes
                   , record_sectors(new) * new->layout.sector_size);
}

// The record is at the end.  Remove the old one, if any, and give the user
// the space that it took, which a volume may have begun to use.
static void
move_finish(struct store_s *store, const struct record_s *old, int force)
{
    struct disk_s *disk = &store->disk;
    u64 start = store->record.layout.hpa_start;
    if (old) {
        const struct beer_layout_s *was = &old->layout;
        disk_clear_sector(disk, was->sectors - 1);
        if (signature_find(disk, &store->usage).most_end <= was->hpa_start)
            disk_discard(disk, was->hpa_start * disk->sector_size
                         , (MIN(was->sectors, start) - was->hpa_start)
                         * disk->sector_size);
    }
    boundary_move_gpt(disk, &store->usage, start, force);
}

// There is a record at the end already: perhaps a move was cut short.
static void
move_resume(struct store_s *store, u64 lba, int force)
{
    struct disk_s *disk = &store->disk;
    refuse_if_stale(store);
    int found = lba && lba != disk->sectors - 1
                && !store_read_record(&Stranded, disk, lba);
    if (found && (!move_is_successor(&store->record, &Stranded)
                  || store->usage.end > Stranded.layout.hpa_start))
        fail("%s has a record at its end, and another at sector %llu; to move"
             " that one, 'beertool destroy' the one at the end", disk->path, lba);
    move_finish(store, found ? &Stranded : NULL, force);
    report(disk->dry_run, "Left", "leave", "the record at the end of the disk,"
           " where it belongs.");
}

static void
move_check(const struct store_s *store, const struct options_s *options)
{
    const struct disk_s *disk = &store->disk;
    const struct record_s *record = &store->record;
    refuse_if_stale(store);
    u32 entry;
    enum beer_fault fault = record_first_fault(record, &entry);
    if (fault)
        fail("the stranded record on %s is damaged (%s); 'beertool backup"
             " --force' saves what is sound, for 'beertool restore --force'"
             , disk->path, beer_fault_text(fault));
    u64 gain = disk->sectors - record->layout.sectors;
    if (gain < record_sectors(record))
        fail("the record on %s would be written over itself; enlarge the disk by"
             " %llu more sectors first", disk->path, record_sectors(record) - gain);
    boundary_require_room(disk, &store->usage, record->layout.hpa_start
                          , "use 'beertool backup' and 'beertool restore'");
    if (!GIVEN(options, FORCE))
        boundary_require_no_volume(disk, &store->usage, BOUNDARY_FORCE);
}

static void
move_copy_areas(struct disk_s *target, const struct store_s *store)
{
    u32 size = target->sector_size;
    for (u32 i = 0; i < record_area_count(&store->record); i++) {
        struct extent_s from = record_area(&Stranded, i);
        struct extent_s to = record_area(&store->record, i);
        if (to.start != from.start)
            copy_range(target, to.start * size, to.count * size
                       , &store->disk, from.start * size, from.count * size);
    }
}

// With no table, nothing says that what follows the old end is free.
static void
move_require_unused(const struct store_s *store)
{
    const struct disk_s *disk = &store->disk;
    const struct record_s *record = &store->record;
    const struct extent_s old_disk = { 0, Stranded.layout.sectors };
    struct trial_s trial;
    struct disk_s *target = trial_open(&trial, disk, &old_disk, 1);
    move_copy_areas(target, store);
    for (u32 i = 0; i < record_sectors(record); i++)
        disk_write(target, (disk->sectors - 1 - i) * disk->sector_size
                   , &record->bytes[i * disk->sector_size], disk->sector_size);
    if (trial.clash)
        fail("%s has no partitions, but sector %llu holds data of an unknown kind;"
             " if it is not needed, " BOUNDARY_FORCE, disk->path, trial.clash);
}

static void
move_stranded(struct store_s *store, int force)
{
    struct disk_s *disk = &store->disk;
    struct record_s *record = &store->record;
    u32 size = disk->sector_size;
    Stranded = *record;
    relocate_to_end(record, &Stranded, disk->sectors);
    if (!force && !usage_explains_data(&store->usage))
        move_require_unused(store);

    // A tool may have taken the backup GPT to the new end, which we need.
    u64 gpt_end;
    if (boundary_find_gpt(disk, &gpt_end) && gpt_end > Stranded.layout.hpa_start)
        boundary_move_gpt(disk, &store->usage, Stranded.layout.hpa_start, force);
    move_copy_areas(disk, store);
    store_commit(store, 0);
    move_finish(store, &Stranded, force);

    u64 start = record->layout.hpa_start, count = disk->sectors - start;
    report(disk->dry_run, "Moved", "move", "the record from sector %llu, for a"
           " protected area of %s at sector %llu.", Stranded.layout.sectors - 1
           , SIZE_TEXT(count, size), start);
    if (count > Stranded.layout.sectors - Stranded.layout.hpa_start)
        warning("the area has grown, because a service could not move without"
                " overwriting itself; 'beertool backup' and 'beertool restore"
                " --force --reserve SIZE' shrink it");
}

// In a partition that was enlarged only the record moves, and the rest is free.
static u32
move_in_partitions(struct homes_s *homes)
{
    static struct store_s home;
    struct record_s *record = &home.record;
    u32 moved = 0;
    for (u32 i = 0; i < homes->whole.partitions.count; i++) {
        u64 lba = homes_find_stranded(homes, i, &home);
        if (!lba)
            continue;
        refuse_if_unreadable(&home);
        if (home.disk.sectors - 1 - lba < record_sectors(record))
            fail("the record on %s would be written over itself; enlarge that further"
                 , home.disk.path);
        record->layout.sectors = record->header.reported.total = home.disk.sectors;
        record_update(record);
        store_commit(&home, 0);
        disk_clear_sector(&home.disk, lba);
        report(home.disk.dry_run, "Moved", "move", "the record to the end of %s."
               , home.disk.path);
        moved++;
    }
    return moved;
}

void
command_move(const struct options_s *options)
{
    static struct homes_s homes;
    struct store_s *store = &homes.whole;
    struct disk_s *disk = &store->disk;
    int done = homes_open_disk(disk, options, DISK_WRITE);
    homes_read(&homes, &(struct options_s){ 0 });
    u64 last = disk->sectors - 1;
    if (homes.fault && homes.fault != BEER_NO_RECORD)
        refuse_header(store, last, homes.fault);
    u64 lba = (GIVEN(options, FROM) ? open_header_lba(store, options)
               : search_stranded(store, SEARCH_ALL).header);
    if (!GIVEN(options, FROM))
        done |= move_in_partitions(&homes);
    if (!homes.fault) {
        move_resume(store, lba, GIVEN(options, FORCE));
        return;
    }
    if (!lba && !GIVEN(options, FROM) && !(lba = search_under_volume(store))) {
        if (!done && !homes.count)
            fail("%s has no record, at its end or past its partitions; if you know"
                 " the sector of one, give --from", disk->path);
        if (!done)
            report(disk->dry_run, "Left", "leave", "the service partitions where they"
                   " are, which is as good as any place.");
        return;
    }
    enum beer_fault fault = store_read(store, lba);
    if (fault)
        refuse_header(store, lba, fault);
    const struct beer_header_s *header = &store->record.header;
    if (header->reported.total <= lba
        && !beer_check_inner_header(header, header->reported.total))
        fail("the record at sector %llu is that of a service partition, and does not"
             " move", lba);
    move_check(store, options);
    move_stranded(store, GIVEN(options, FORCE));
}

// beertool add: copy a file into the protected area, and list it as a service.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/boundary.h" // BOUNDARY_FORCE
#include "beertool/area/entry.h" // entry_describe
#include "beertool/area/free_space.h" // space_survey
#include "beertool/area/open.h" // open_store
#include "beertool/area/record_refusals.h" // refuse_if_damaged
#include "beertool/area/volume_spread.h" // spread_find
#include "beertool/commands/commands.h" // command_add
#include "beertool/contents/bootable.h" // bootable_check
#include "beertool/disk/copy.h" // copy_range
#include "beertool/disk/raw.h" // raw_open_file
#include "beertool/disk/trial.h" // trial_open

#define ADD_REMEDY "remove a service, or enlarge the area: 'beertool set" \
    " --hpa-start' takes free space below it, and 'backup', 'destroy --shrink'" \
    " and 'restore --grow' enlarge an image"

static u64
add_area_sectors(const struct options_s *options, const struct disk_s *file
                 , u32 sector_size)
{
    u64 bytes = options->numbers[OPT_SIZE] ?: file->bytes;
    if (!bytes)
        fail("%s is empty; --size makes an area of zeros", file->path);
    if (bytes < file->bytes)
        fail("%s has %llu bytes, more than the %llu of --size; raise that or"
             " leave it out", file->path, file->bytes, bytes);
    return DIV_ROUND_UP(bytes, sector_size);
}

static void
add_check_directory(const struct store_s *store)
{
    refuse_if_stale(store);
    refuse_if_damaged(store);
    refuse_if_read_only(store);
    // Without a directory, nothing says which sectors of the area are in use.
    if (!record_has(&store->record, BEER_CAP_DIRECTORY))
        fail("the record on %s has no directory, so its whole area counts as one"
             " service; 'beertool set DISK --directory --no-rabca' gives that up"
             , store->disk.path);
    if (store->record.layout.entries == BEER_MAX_ENTRIES)
        fail("no room on %s: it has %d services, the most that the firmware"
             " reads; remove one", store->disk.path, BEER_MAX_ENTRIES);
}

static u64
add_find_room(const struct store_s *store, u64 sectors)
{
    u32 size = store->disk.sector_size;
    struct space_s space = space_survey(&store->record, sectors);
    if (!space.start)
        fail("no room on %s: the service needs %llu sectors (%s), and at most"
             " %llu (%s) fit; " ADD_REMEDY, store->disk.path, sectors
             , SIZE_TEXT(sectors, size), space.largest
             , SIZE_TEXT(space.largest, size));
    return space.start;
}

// Beside a volume that may fill the disk, keep the place that was found only
// if it is blank, or holds the file from a run that was cut short.  With no
// file, only the former.
static u64
add_avoid_data(const struct store_s *store, const struct signature_s *volume
               , struct extent_s place, const struct disk_s *file)
{
    const struct disk_s *disk = &store->disk;
    u32 size = disk->sector_size;
    if (!*volume->type)
        return place.start;
    struct trial_s trial;
    copy_range(trial_open(&trial, disk, NULL, 0), place.start * size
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

// In memory, take a service out of the directory's way.  Return where it was.
static u64
add_plan_shift(struct store_s *store, const struct signature_s *volume, int index)
{
    struct beer_entry_s *entry = &store->record.entries[index];
    u64 from = entry->start, to = space_survey(&store->record, entry->size).start;
    if (!to)
        fail("no room on %s: the directory needs the last sector of '%s', which"
             " fits nowhere else; " ADD_REMEDY, store->disk.path
             , ENTRY_NAME(entry));
    entry->start = add_avoid_data(store, volume, (struct extent_s){ to, entry->size }
                                  , NULL);
    return from;
}

static void
add_shift(struct store_s *store, int index, u64 from)
{
    struct disk_s *disk = &store->disk;
    const struct beer_entry_s *entry = &store->record.entries[index];
    u64 bytes = entry->size * disk->sector_size;
    copy_range(disk, entry->start * disk->sector_size, bytes
               , disk, from * disk->sector_size, bytes);
    disk_flush(disk);
    store_commit_entry(store, index);
    report(disk->dry_run, "Moved", "move", "'%s' to sector %llu, so that the"
           " directory can grow.", ENTRY_NAME(entry), entry->start);
}

void
command_add(const struct options_s *options)
{
    static struct store_s store;
    struct record_s *record = &store.record;
    struct disk_s *disk = &store.disk, file;
    entry_check_options(options);
    open_store(&store, options, DISK_WRITE);
    add_check_directory(&store);
    if (raw_is_same(disk, options->operands[1]))
        fail("%s is the disk itself; name the file that holds the service"
             , options->operands[1]);
    raw_open_file(&file, options->operands[1]);

    u32 size = disk->sector_size;
    struct beer_entry_s entry = {
        .flags = BEER_ENTRY_BOOTABLE,
        .size = add_area_sectors(options, &file, size),
        .load_sectors = 1,
        .load_address = BEER_LOAD_USUAL,
    };
    entry_describe(&entry, record, options, DIV_ROUND_UP(file.bytes, size));
    struct signature_s volume = { 0 };
    if (!GIVEN(options, FORCE))
        volume = spread_find(&store);
    spread_require_short(&store, &volume, BOUNDARY_FORCE);
    int blocker = space_blocker(record);
    u64 blocker_start = blocker >= 0 ? add_plan_shift(&store, &volume, blocker) : 0;
    struct extent_s place = { add_find_room(&store, entry.size), entry.size };
    entry.start = add_avoid_data(&store, &volume, place, &file);
    spread_require_directory(&store, &volume, record->layout.entries + 1
                             , SPREAD_FORCE);
    bootable_check(&file, &entry);

    // Nothing has been written so far, and nothing is refused from here on.
    if (blocker >= 0)
        add_shift(&store, blocker, blocker_start);
    copy_range(disk, entry.start * size, entry.size * size, &file, 0, file.bytes);
    u32 index = record->header.entry_count++;
    record_seal(&entry, sizeof(entry));
    record->entries[index] = entry;
    record_update(record);
    store_commit(&store, index);
    report(disk->dry_run, "Added", "add", "'%s': %s at sector %llu."
           , ENTRY_NAME(&entry), SIZE_TEXT(entry.size, size), entry.start);
}

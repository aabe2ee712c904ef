// beertool restore: put a backup at the end of a disk of any size.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/backup_unpack.h" // unpack_open
#include "beertool/area/boundary.h" // boundary_require_room
#include "beertool/area/claim_area.h" // claim_plan
#include "beertool/area/details_store.h" // details_of
#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/area/record_refusals.h" // refuse_header
#include "beertool/area/relocate.h" // relocate_to_disk
#include "beertool/area/volume_spread.h" // spread_find
#include "beertool/cli/number.h" // EXACT_SIZE
#include "beertool/commands/commands.h" // command_restore
#include "beertool/commands/restore_partitions.h" // restore_partitions
#include "beertool/disk/trial.h" // trial_open
#include "beertool/homes/lodge.h" // lodge_forget_growth

#define RESTORE_ANEW "'beertool destroy' the record first, and give --force"

static int
restore_has_services(const struct record_s *record)
{
    return (record_services(record) || !record_has(record, BEER_CAP_DIRECTORY)
            || record->directory_fault);
}

// The disk has a record.  Take its area, which --reserve may resize.
static struct claim_s
restore_reuse_area(const struct store_s *store, const struct options_s *options
                   , u64 count)
{
    const struct disk_s *disk = &store->disk;
    const struct record_s *record = &store->record;
    u64 old = record->layout.hpa_start, start = old;
    int force = GIVEN(options, FORCE);
    if (!force && restore_has_services(record))
        fail("%s already has services; --force replaces them all%s", disk->path
             , *spread_find(store).type ? ", and with them whatever a volume that"
             " may fill the disk has written in their place" : "");
    if (!force)
        refuse_if_read_only(store);
    if (count && !(GIVEN(options, GROW) && claim_has_grown(disk, old, count)))
        start = disk->sectors - MIN(count, disk->sectors);
    if (start != old && GIVEN(options, GROW))
        fail("%s already has a protected area; leave out --grow, or 'beertool"
             " destroy --shrink' that first", disk->path);
    if (start == old)
        refuse_if_stale(store);
    if (start)
        boundary_require_room(disk, &store->usage, start, "take less with --reserve");
    // Here --force speaks for the old services, not for the user's data.
    if (start < old)
        boundary_require_unused(disk, &store->usage, start, old, "lower the"
                                " start first with 'beertool set --hpa-start'");
    return (struct claim_s){ .start = start, .sectors = disk->sectors };
}

static struct claim_s
restore_find_area(struct store_s *store, const struct options_s *options
                  , const struct record_s *saved, enum beer_fault fault)
{
    const struct beer_layout_s *was = &saved->layout;
    u32 size = store->disk.sector_size;
    u64 last = store->disk.sectors - 1;
    u64 count = claim_wanted_sectors(&store->disk, options);
    u64 least = relocate_least_sectors(saved, size);
    u64 same = DIV_ROUND_UP((was->sectors - was->hpa_start) * was->sector_size, size);
    if (fault && fault != BEER_NO_RECORD && !GIVEN(options, FORCE))
        refuse_header(store, last, fault);

    struct claim_s claim = (
        fault ? claim_plan(store, options, count ?: MAX(same, least), &saved->header)
        : restore_reuse_area(store, options, count));
    if (fault && fault != BEER_NO_RECORD && claim.start <= last
        && (last + 1 != was->sectors || claim.start < was->hpa_start))
        boundary_require_no_volume(&store->disk, &store->usage
                                   , "'beertool destroy --force' the record first");
    // There --force spoke for the damaged record, not for clearing the space.
    if (fault != BEER_NO_RECORD)
        claim.forced = 0;
    if (claim.sectors - claim.start < least)
        fail("no room on %s: the backup needs an area of %s, not %s; give at"
             " least that to --grow or --reserve", store->disk.path
             , EXACT_SIZE(least * size)
             , EXACT_SIZE((claim.sectors - claim.start) * size));
    return claim;
}

// Make the saved record over for the place of 'fresh', the disk's empty one.
static void
restore_plan(struct record_s *new, const struct record_s *saved
             , const struct record_s *fresh)
{
    const struct beer_layout_s *layout = &fresh->layout;
    u32 size = layout->sector_size;
    if (relocate_to_disk(new, saved, layout->hpa_start, layout->sectors, size))
        fail("the backup's boot code would not start a sector of %u bytes; use a"
             " disk with sectors of %u", size, saved->layout.sector_size);
    for (u32 i = 0; i < new->layout.entries; i++)
        if (record_load_fault(&new->entries[i], size)
            && !record_load_fault(&saved->entries[i], saved->layout.sector_size))
            warning("the firmware cannot load '%s' in sectors of %u bytes;"
                    " 'beertool set' changes its --load-address"
                    , ENTRY_NAME(&new->entries[i]), size);
    // The geometry belongs to the system in the user area, not to the services.
    if (layout->hpa_start != saved->layout.hpa_start
        && record_has(new, BEER_CAP_FORMATTED))
        new->header.formatted = fresh->header.formatted;
    record_update(new);
}

// The area is there already, and a volume may have spread over it.  --force
// speaks for the old services if there are any, and else for the whole area.
static void
restore_check_spread(const struct store_s *store, const struct options_s *options
                     , const struct backup_s *backup, const struct record_s *new)
{
    static struct extent_s old[BEER_MAX_ENTRIES + 1];
    const struct record_s *record = &store->record;
    int has_services = restore_has_services(record);
    struct signature_s volume = spread_find(store);
    if (!*volume.type || (GIVEN(options, FORCE) && !has_services))
        return;
    if (volume.least_end > new->layout.hpa_start)
        spread_require_short(store, &volume, has_services ? RESTORE_ANEW
                             : BOUNDARY_FORCE);
    const char *remedy = (has_services ? "if you know that it ends before the"
                          " area, " RESTORE_ANEW : SPREAD_FORCE);
    u32 count = 0;
    for (u32 i = 0; i < record_area_count(record); i++)
        if (!record->entry_faults[i])
            old[count++] = record_area(record, i);
    struct trial_s trial;
    unpack_onto(backup, trial_open(&trial, &store->disk, old, count), new);
    if (trial.clash)
        spread_refuse(store, &volume, trial.clash, remedy);
    spread_require_directory(store, &volume, new->layout.entries, remedy);
}

// Names are unique on a disk, and only an ISO may start a partition.
static void
restore_check_home(const struct homes_s *homes, const struct backup_s *backup
                   , const struct record_s *new)
{
    for (u32 i = 0; i < new->layout.entries; i++) {
        const struct beer_entry_s *entry = &new->entries[i];
        const struct details_row_s *row = details_of(
            &backup->details, &backup->record, i);
        homes_for_each(homes, home)
            for (u32 j = 0; home->disk.whole && j < home->record.layout.entries; j++)
                if (!details_is_claim(entry)
                    && entry_is_named(&home->record.entries[j], ENTRY_NAME(entry)))
                    fail("'%s' is already there, in %s; remove it first"
                         , ENTRY_NAME(entry), home->disk.path);
        if (!entry->start && (!row || row->kind != KIND_CD))
            fail("%s is the partition of an ISO, and '%s' is none; name the whole"
                 " disk, with --partition", homes->whole.disk.path, ENTRY_NAME(entry));
    }
}

static void
restore_area(struct homes_s *homes, const struct backup_s *backup
             , const struct options_s *options)
{
    static struct record_s fresh, new;
    struct store_s *store = &homes->whole;
    struct disk_s *disk = &store->disk;
    struct claim_s claim = restore_find_area(store, options, &backup->record
                                             , homes->fault);
    u64 old_start = store->record.layout.hpa_start;
    claim_make_record(&fresh, disk, &claim);
    restore_plan(&new, &backup->record, &fresh);
    restore_check_home(homes, backup, &new);
    if (old_start)
        restore_check_spread(store, options, backup, &new);
    store->record = fresh;

    // The area is first made empty, which is a state that a second run accepts.
    // If it shrinks, its services must be gone before a GPT moves onto them.
    if (old_start && old_start < claim.start)
        store_commit_header(store);
    claim_commit(store, &claim);
    unpack_onto(backup, disk, &new);
    store->record = new;
    store_commit(store, 0);
    u32 count = record_services(&new);
    report(disk->dry_run, "Restored", "restore", "%u service%s to a protected area"
           " of %s at sector %llu.", count, count == 1 ? "" : "s"
           , SIZE_TEXT(claim.sectors - claim.start, disk->sector_size), claim.start);
    for (u32 i = 0; i < new.layout.entries; i++) {
        const struct details_row_s *row = details_of(
            &backup->details, &backup->record, i);
        if (row && row->kind == KIND_CD && new.entries[i].start)
            note("'%s': " NOTE_LIVE_SYSTEM, ENTRY_NAME(&new.entries[i]));
    }
}

// Unless an option says otherwise, services go back to the kind of home they had.
static int
restore_wants_partitions(const struct homes_s *homes, const struct backup_s *backup
                         , const struct options_s *options)
{
    if (options->given & OPTS_HOME)
        return !(options->given & OPTS_AREA);
    if (homes_is_disk_of_services(homes) && !homes_has_end(homes))
        return 1;
    return backup->archive.version == ARCHIVE_GATHERED && homes->whole.usage.table;
}

void
command_restore(const struct options_s *options)
{
    static struct homes_s homes;
    static struct backup_s backup;
    struct disk_s *disk = &homes.whole.disk;
    options_exclude(options, OPT(GROW), OPT(RESERVE));
    options_exclude(options, OPTS_AREA, OPTS_PARTITION);
    options_exclude(options, OPT(MOVE), OPT(AT_END));
    if (!GIVEN(options, FORMAT) && unpack_is_backup(options->operands[0]))
        fail("%s is a backup; name the disk first, and the backup second"
             , options->operands[0]);
    homes_open_disk(disk, options, DISK_WRITE);
    unpack_open(&backup, options->operands[1]);
    if (!(options->given & OPTS_AREA))
        lodge_forget_growth(disk);
    homes_read(&homes, options);
    if (restore_wants_partitions(&homes, &backup, options))
        restore_partitions(&homes, &backup, options);
    else
        restore_area(&homes, &backup, options);
}

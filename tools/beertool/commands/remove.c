// beertool remove: take a service out of its directory, or with its partition.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/free_space.h" // SPACE_LEAD_BYTES
#include "beertool/area/details_store.h" // draft_copy
#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/area/record_refusals.h" // refuse_if_stale
#include "beertool/area/volume_spread.h" // spread_require_directory
#include "beertool/commands/commands.h" // command_remove
#include "beertool/disk/device.h" // device_reread_table
#include "beertool/homes/lodge.h" // lodge_wipe
#include "beertool/homes/lookup.h" // lookup
#include "beertool/homes/table_write.h" // table_commit

static void
remove_check(const struct store_s *home, const struct options_s *options)
{
    refuse_if_stale(home);
    refuse_if_unreadable(home);
    refuse_if_read_only(home);
    if (GIVEN(options, FORCE))
        return;
    struct signature_s volume = spread_find(home);
    spread_require_directory(home, &volume, home->record.layout.entries, SPREAD_FORCE);
}

// Drop the partition of a last service, unless a disk of services needs it to
// stay one.  Return 0 if it stays.
static int
remove_partition(struct homes_s *homes, struct store_s *home)
{
    static struct table_s table;
    struct disk_s *disk = &homes->whole.disk;
    if (!home->disk.whole || record_services(&home->record) > 1
        || (homes_is_disk_of_services(homes) && homes->whole.partitions.count == 1)
        || table_load(&table, disk))
        return 0;
    table_drop(&table, home->disk.partition - 1);
    table_commit(&table, table_own_end(&table, homes_user_sectors(homes)));
    lodge_wipe(home);
    device_reread_table(disk);
    return 1;
}

// A row that has no entry does no harm, so this may be left undone.
static void
remove_row(struct store_s *home)
{
    static struct draft_s draft;
    int claim = record_claim(&home->record);
    if (claim >= 0 && !record_services(&home->record))
        details_give_up(home);
    else if (home->details.table && home->details.untouched == 2
             && !draft_copy(&draft, home, -1)
             && !draft_place(&draft, home, &(struct signature_s){ 0 }
                             , (struct extent_s){ 0 }))
        draft_commit(&draft, home);
}

void
command_remove(const struct options_s *options)
{
    static struct homes_s homes;
    const char *name = options->operands[1];
    int dry_run = GIVEN(options, DRY_RUN);
    homes_open(&homes, options, DISK_WRITE);
    struct store_s *unfinished = NULL;
    homes_for_each(&homes, home)
        if (record_leftover(&home->record))
            remove_check(unfinished = home, options);
    if (homes.count == 1)
        remove_check(homes.list[0], options);

    // The service of a run that was cut short is gone, and its number is
    // another's by now.  So only a name that is still there means more work.
    int named = !unfinished || lookup_name(&homes, name).home;
    struct service_at_s at = named ? lookup(&homes, name) : (struct service_at_s){ 0 };
    if (named)
        remove_check(at.home, options);
    if (unfinished) {
        u32 leftover = record_leftover(&unfinished->record);
        store_remove_entry(unfinished, leftover);
        report(dry_run, "Finished", "finish", "a removal that was cut short%s."
               , named ? "" : ", and nothing more");
        if (!named)
            return;
        at.index -= at.home == unfinished && at.index > leftover;
    }
    struct beer_entry_s entry = *lookup_entry(at);
    if (remove_partition(&homes, at.home)) {
        report(dry_run, "Removed", "remove", "'%s', and its partition %u."
               , ENTRY_NAME(&entry), at.home->disk.partition);
        return;
    }
    store_remove_entry(at.home, at.index);
    remove_row(at.home);
    // A live system would still find the ISO at the partition's start.
    if (!entry.start && !at.home->record.entry_faults[at.index] && at.home->disk.whole) {
        disk_zero(&at.home->disk, 0
                  , MIN(entry.size * at.home->disk.sector_size, SPACE_LEAD_BYTES));
        disk_flush(&at.home->disk);
    }
    report(dry_run, "Removed", "remove", "'%s'.", ENTRY_NAME(&entry));
}

// beertool destroy: give up the protected area and the service partitions.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/boundary.h" // boundary_move_gpt
#include "beertool/area/record_refusals.h" // refuse_header
#include "beertool/area/record_search.h" // search_stranded
#include "beertool/area/volume_spread.h" // spread_find
#include "beertool/commands/commands.h" // command_destroy
#include "beertool/disk/device.h" // device_reread_table
#include "beertool/disk/image_format.h" // struct format_s
#include "beertool/disk/qemu.h" // qemu_forget_growth
#include "beertool/homes/lodge.h" // lodge_wipe
#include "beertool/homes/table_write.h" // table_commit

static void
destroy_record(struct store_s *store, enum beer_fault fault)
{
    struct disk_s *disk = &store->disk;
    u64 start = store->record.layout.hpa_start;
    // Anything of the user's may have spread over the area unseen.
    int is_ours = (!fault && !store_is_stale(store)
                   && !*spread_find(store).type);
    disk_clear_sector(disk, disk->sectors - 1);
    qemu_forget_growth(disk);
    if (is_ours)
        disk_discard(disk, start * disk->sector_size
                     , (disk->sectors - start) * disk->sector_size);
    if (!store_is_partition(store))
        boundary_move_gpt(disk, &store->usage, disk->sectors, 0);
    report(disk->dry_run, "Removed", "remove", "the record; all %s are the"
           " user's.", SIZE_TEXT(disk->sectors, disk->sector_size));
}

// Cutting the image is the one step that removes the record.  If the length has
// to be rounded up, the user area then takes in the sectors that stay.
static void
destroy_shrink(struct store_s *store, const struct options_s *options)
{
    struct disk_s *disk = &store->disk;
    u64 start = store->record.layout.hpa_start;
    u64 end = disk_round_length(disk, start);
    int force = GIVEN(options, FORCE);
    if (!disk_is_resizable(disk))
        fail("%s cannot be resized; leave out --shrink", disk->path);
    boundary_require_room(disk, &store->usage, start, "leave out --shrink");
    if (!force)
        boundary_require_no_volume(disk, &store->usage, BOUNDARY_FORCE);
    if (end >= disk->sectors) {
        destroy_record(store, BEER_OK);
        return;
    }
    disk_require_resize(disk, end, "leave out --shrink");
    boundary_move_gpt(disk, &store->usage, start, force);
    disk_resize(disk, end, NULL);
    if (end > start) {
        disk_zero(disk, start * disk->sector_size, (end - start) * disk->sector_size);
        disk_flush(disk);
        boundary_move_gpt(disk, &store->usage, end, force);
    }
    report(disk->dry_run, "Cut", "cut", "the protected area off, to leave %s."
           , SIZE_TEXT(end, disk->sector_size));
}

// There is no record.  A run that was cut short leaves the GPT to be moved.
static void
destroy_resume(struct store_s *store, const struct options_s *options)
{
    struct disk_s *disk = &store->disk;
    const struct gpt_header_s *last = (const void *)store->record.bytes;
    u64 end, stranded = search_stranded(store, SEARCH_QUICK).header;
    if (stranded)
        refuse_stranded(store, stranded);
    int is_short = boundary_find_gpt(disk, &end) == GPT_SOUND && end < disk->sectors;
    int was_cut_short = (GIVEN(options, SHRINK)
                         ? disk_round_length(disk, end) == disk->sectors
                         : (last->signature == GPT_SIGNATURE
                            || all_zero(store->record.bytes, disk->sector_size)));
    if (!is_short || !was_cut_short || *signature_find(disk, &store->usage).type)
        refuse_header(store, disk->sectors - 1, BEER_NO_RECORD);
    boundary_move_gpt(disk, &store->usage, disk->sectors, 0);
    report(disk->dry_run, "Moved", "move", "the backup GPT to the end of the"
           " disk, which has no record.");
}

static void
destroy_area(struct store_s *store, enum beer_fault fault
             , const struct options_s *options)
{
    u64 last = store->disk.sectors - 1;
    if (fault && usage_covers(&store->usage, last, 1))
        fail("the last sector of %s belongs to %s, and is no valid record; it is"
             " left as it is", store->disk.path, store->usage.owner);
    if (fault && (!GIVEN(options, FORCE) || GIVEN(options, SHRINK)))
        refuse_header(store, last, fault);
    if (!GIVEN(options, FORCE))
        refuse_if_read_only(store);
    if (GIVEN(options, SHRINK))
        destroy_shrink(store, options);
    else
        destroy_record(store, fault);
}

// Take the service partitions out of the table, in memory.
static void
destroy_plan_table(struct table_s *table, struct homes_s *homes, int force)
{
    const struct service_partitions_s *found = &homes->whole.partitions;
    const char *obstacle = table_load(table, &homes->whole.disk);
    if (obstacle)
        fail("%s %s", table->disk->path, obstacle);
    for (u32 i = 0; i < found->count; i++) {
        if (homes->trouble[i] && !force)
            fail("partition %u of %s cannot be read (%s); --force gives it up"
                 , found->list[i].number, table->disk->path, homes->trouble[i]);
        if (homes->trouble[i])
            table_drop(table, found->list[i].number - 1);
    }
    homes_for_each(homes, home) {
        if (!force)
            refuse_if_read_only(home);
        if (home->disk.whole)
            table_drop(table, home->disk.partition - 1);
    }
}

// The size of the image without the service partitions that end it.
static u64
destroy_plan_cut(struct table_s *table, const struct homes_s *homes)
{
    const struct disk_s *disk = table->disk;
    int last = table_find_last(table);
    struct extent_s run = { 0 };
    if (last >= 0)
        run = table_get(table, last);
    u64 used = MAX(run.start + run.count, table_usable(table, disk->sectors).start);
    u64 end = table_align(disk, used) + table_grain(disk);
    if (!disk_is_resizable(disk) || end >= disk->sectors
        || homes->whole.usage.end > homes->whole.usage.table_end
        || used >= homes->whole.usage.end
        || search_stranded(&homes->whole, SEARCH_QUICK).header
        || *signature_find(disk, &homes->whole.usage).type)
        fail("%s is no image that ends in service partitions; leave out --shrink"
             , disk->path);
    disk_require_resize(disk, end, "leave out --shrink");
    return end;
}

static void
destroy_partitions(struct homes_s *homes, struct table_s *table, u64 cut)
{
    struct disk_s *disk = table->disk;
    table_commit(table, cut ?: table_own_end(table, disk->sectors));
    homes_for_each(homes, home)
        if (home->disk.whole)
            lodge_wipe(home);
    if (cut)
        disk_resize(disk, cut, NULL);
    device_reread_table(disk);
    report(disk->dry_run, "Removed", "remove", "every service partition%s%s."
           , cut ? ", to leave " : "", cut ? SIZE_TEXT(cut, disk->sector_size) : "");
}

void
command_destroy(const struct options_s *options)
{
    static struct homes_s homes;
    static struct table_s table;
    homes_open_disk(&homes.whole.disk, options, DISK_WRITE);
    homes_read(&homes, options);
    int has_area = homes.fault != BEER_NO_RECORD, force = GIVEN(options, FORCE);
    if (homes_has_partitions(&homes))
        destroy_plan_table(&table, &homes, force);
    if (has_area)
        destroy_area(&homes.whole, homes.fault, options);
    if (homes_has_partitions(&homes)) {
        // The table may have a new end by now.
        destroy_plan_table(&table, &homes, force);
        destroy_partitions(&homes, &table, GIVEN(options, SHRINK) && !has_area
                           ? destroy_plan_cut(&table, &homes) : 0);
    } else if (!has_area) {
        destroy_resume(&homes.whole, options);
    }
}

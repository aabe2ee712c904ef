// beertool destroy: remove the record, and give up the protected area.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/boundary.h" // boundary_move_gpt
#include "beertool/area/open.h" // open_disk
#include "beertool/area/record_refusals.h" // refuse_header
#include "beertool/area/record_search.h" // search_stranded
#include "beertool/area/volume_spread.h" // spread_find
#include "beertool/commands/commands.h" // command_destroy
#include "beertool/disk/image_format.h" // struct format_s
#include "beertool/disk/qemu.h" // qemu_forget_growth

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

void
command_destroy(const struct options_s *options)
{
    static struct store_s store;
    open_disk(&store.disk, options, DISK_WRITE);
    u64 last = open_header_lba(&store, options);
    enum beer_fault fault = store_read(&store, last);
    if (fault == BEER_NO_RECORD) {
        destroy_resume(&store, options);
        return;
    }
    if (fault && usage_covers(&store.usage, last, 1))
        fail("the last sector of %s belongs to %s, and is no valid record; it is"
             " left as it is", store.disk.path, store.usage.owner);
    if (fault && (!GIVEN(options, FORCE) || GIVEN(options, SHRINK)))
        refuse_header(&store, last, fault);
    if (!GIVEN(options, FORCE))
        refuse_if_read_only(&store);
    if (GIVEN(options, SHRINK))
        destroy_shrink(&store, options);
    else
        destroy_record(&store, fault);
}

// Find room for service partitions, so that the user's last one can still grow.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // snprintf
#include <stdint.h> // UINT32_MAX
#include "beertool/area/boundary.h" // boundary_require_room
#include "beertool/area/record_refusals.h" // refuse_if_stale
#include "beertool/area/record_search.h" // search_stranded
#include "beertool/cli/number.h" // EXACT_SIZE
#include "beertool/disk/copy.h" // copy_is_blank
#include "beertool/disk/image_format.h" // struct format_s
#include "beertool/homes/movable.h" // movable_obstacle
#include "beertool/homes/place.h" // struct place_s

#define PLACE_MOST_ALIGNMENT 4 // grains that a moved partition stays aligned to

// Only the table may say what is free.
static void
place_check_disk(const struct homes_s *homes, u64 end, int force)
{
    const struct store_s *whole = &homes->whole;
    const struct disk_s *disk = &whole->disk;
    u64 stranded = homes->fault ? search_stranded(whole, SEARCH_QUICK).header : 0;
    if (homes->fault && homes->fault != BEER_NO_RECORD)
        refuse_header(whole, disk->sectors - 1, homes->fault);
    if (stranded)
        refuse_stranded(whole, stranded);
    if (!homes->fault)
        refuse_if_stale(whole);
    if (whole->usage.table_sector_size)
        fail("the partitions of %s are laid out in sectors of %u bytes, not %u;"
             " attach it so, or give that --sector-size", disk->path
             , whole->usage.table_sector_size, disk->sector_size);
    boundary_require_room(disk, &whole->usage, end, "enlarge the disk");
    if (!force)
        boundary_require_no_volume(disk, &whole->usage, BOUNDARY_FORCE);
}

// Boot loaders live before the first partition.  So there the place must be
// blank, or end in the record with which an earlier run began.
static int
place_is_spare(const struct disk_s *disk, struct extent_s run)
{
    struct beer_header_s header;
    u32 size = disk->sector_size;
    disk_read(disk, (run.start + run.count - 1) * size, &header, sizeof(header));
    return (!beer_check_inner_header(&header, run.count)
            || copy_is_blank(disk, run.start * size, run.count * size));
}

// The lowest place before or between the partitions, or 0.
static u64
place_find_gap(const struct store_s *whole, u64 first, u64 count)
{
    const struct usage_s *usage = &whole->usage;
    u64 best = 0, lowest = ~0ULL;
    for (u32 i = 0; i < usage->count; i++)
        lowest = MIN(lowest, usage->runs[i].start);
    for (u32 i = 0; i <= usage->count; i++) {
        u64 after = i ? usage->runs[i - 1].start + usage->runs[i - 1].count : 0;
        u64 start = table_align(&whole->disk, MAX(after, first));
        if ((!best || start < best) && extent_fits(start, count, usage->end)
            && !usage_covers(usage, start, count)
            && (start > lowest
                || place_is_spare(&whole->disk, (struct extent_s){ start, count })))
            best = start;
    }
    return best;
}

// Move the last partition, if 'slot' is one, and any area at the end.
static void
place_plan_shift(struct place_s *place, struct homes_s *homes, struct table_s *table
                 , int slot)
{
    const struct disk_s *disk = table->disk;
    struct shift_s *shift = &place->shift;
    u64 grain = table_grain(disk), stop = place->run.start + place->run.count;
    if (homes_has_end(homes))
        refuse_if_damaged(&homes->whole);
    shift->old_sectors = disk->sectors;
    shift->area = disk->sectors - place->end;
    if (slot >= 0) {
        struct extent_s run = table_get(table, slot);
        u64 unit = grain;
        while (unit < PLACE_MOST_ALIGNMENT * grain && !(run.start % (2 * unit)))
            unit *= 2;
        shift->partition = slot + 1;
        shift->start = run.start;
        shift->count = run.count;
        shift->distance = DIV_ROUND_UP(stop - run.start, unit) * unit;
    } else {
        shift->distance = table_align(disk, stop + grain - place->end);
    }
    shift_require(shift, disk);
    place->end = shift_user_sectors(shift, disk);
}

// Why the partition in a slot must stay where it is, or NULL.
static const char *
place_obstacle(struct table_s *table, u32 slot, int insists)
{
    static char text[256];
    const struct disk_s *disk = table->disk;
    struct extent_s run = table_get(table, slot);
    if (table->kind == PARTITIONS_MBR
        && mbr_is_extended(&table->gpt.protective.mbr.slots[slot]))
        return "holds logical partitions";
    for (u32 i = 0; i < table->slots; i++)
        if (i != slot && table_get(table, i).count
            && !extent_fits(table_get(table, i).start, table_get(table, i).count
                            , run.start))
            return "overlaps another";
    // The spare copy lies past it.
    if (table->kind == PARTITIONS_MBR && disk->sectors + run.count > UINT32_MAX / 8 * 7)
        return "is too large for an MBR to name a second copy";
    struct verdict_s verdict = movable_judge(disk, run, insists);
    snprintf(text, sizeof(text), "%s%s", verdict.why
             , verdict.risk == MOVE_UNKNOWN ? " (it moves only with --move)" : "");
    return verdict.risk > (insists ? MOVE_UNKNOWN : MOVE_SAFE) ? text : NULL;
}

static void NORETURN
place_refuse(const struct disk_s *disk, u64 count)
{
    fail("no room on %s: its table has no %s free in one piece, and %s%s is never"
         " enlarged or rearranged; shrink a partition first", disk->path
         , EXACT_SIZE(count * disk->sector_size)
         , disk->is_device ? "a block device" : "an image in the format "
         , disk->is_device ? "" : disk->format->name);
}

// Plan for so many sectors, a multiple of the grain, or refuse.  Nothing is written.
struct place_s
place_find(struct homes_s *homes, struct table_s *table, u64 count
           , const struct options_s *options)
{
    const struct store_s *whole = &homes->whole;
    const struct disk_s *disk = table->disk;
    u64 grain = table_grain(disk);
    u64 end = homes_user_sectors(homes);
    struct place_s place = { .run.count = count, .end = end };
    place_check_disk(homes, end, GIVEN(options, FORCE));
    u64 first = table_usable(table, end).start;
    if (!GIVEN(options, AT_END)
        && (place.run.start = place_find_gap(whole, first, count)))
        return place;

    int last = table_find_last(table);
    int is_users = last >= 0 && !table_is_service(table, last);
    int may_move = is_users && !GIVEN(options, AT_END) && disk_is_resizable(disk);
    const char *obstacle = (!may_move ? NULL : whole->usage.end > whole->usage.table_end
                            ? "is smaller than its volume"
                            : place_obstacle(table, last, GIVEN(options, MOVE)));
    may_move &= !obstacle;

    // What lies past a GPT's end was added for the last partition to grow into.
    struct extent_s usable = table_usable(
        table, may_move ? table_own_end(table, end) : end);
    u64 start = table_align(disk, MAX(whole->usage.end, first));
    u64 stop = (usable.start + usable.count) / grain * grain;
    place.hemmed = is_users ? last + 1 : 0;
    if (extent_fits(start, count, stop)) {
        place.run.start = is_users ? stop - count : start;
        return place;
    }
    if (!disk_is_resizable(disk))
        place_refuse(disk, count);
    place.run.start = may_move ? table_align(disk, table_get(table, last).start) : start;
    place.hemmed = may_move ? 0 : place.hemmed;
    place.obstacle = obstacle;
    if (table->kind == PARTITIONS_MBR && place.run.start + count > UINT32_MAX)
        fail("no room on %s: an MBR ends at sector %u; gdisk converts it to a GPT"
             , disk->path, UINT32_MAX);
    if (may_move || homes_has_end(homes)) {
        place_plan_shift(&place, homes, table, may_move ? last : -1);
        return place;
    }
    place.grows = 1;
    place.end = table_align(disk, MAX(start + count + grain, end + 1));
    disk_require_resize(disk, place.end, "remove the cause");
    return place;
}

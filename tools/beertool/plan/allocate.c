// Find room for service partitions, so that the user's last one can still grow.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // UINT32_MAX
#include "beertool/plan/planners.h" // move_why_not

#define MOST_ALIGNMENT 4 // grains that a moved partition stays aligned to

// Only the table may say what is free.
static int
allocate_check_disk(struct plan_s *plan, const struct layout_s *layout)
{
    const struct disk_s *disk = layout->disk;
    u64 stranded = layout->fault ? search_stranded(&layout->end, SEARCH_QUICK).header : 0;
    if (layout->fault && layout->fault != BEER_NO_RECORD)
        refuse_header(layout);
    if (stranded)
        fail(plan->context, "%s", faults_stranded(disk, stranded));
    if (!layout->fault)
        refuse_if_stale(&layout->end);
    if (layout->usage.table_sector_size)
        fail(plan->context, "the partitions of %s are laid out in sectors of %u bytes,"
             " not %u; attach it so, or give that --sector-size", disk->path
             , layout->usage.table_sector_size, disk->sector_size);
    plan_take(plan, 0, 0);
    return plan_require_room(plan, layout_user_sectors(layout), "enlarge the disk");
}

// Boot loaders live before the first partition.  So there the place must be blank, or
// end in the record with which an earlier run began; unless the disk has no system.
static int
allocate_is_spare(const struct layout_s *layout, struct extent_s run)
{
    const struct disk_s *disk = layout->disk;
    struct beer_header_s header;
    disk_read(disk, (extent_end(run) - 1) * disk->sector_size, &header, sizeof(header));
    return (layout_is_disk_of_services(layout)
            || !beer_check_inner_header(&header, run.count)
            || body_is_blank(body_of_sectors(disk, run.start, run.count)));
}

// The lowest place before or between the partitions, or 0.
static u64
allocate_find_gap(const struct layout_s *layout, u64 first, u64 count)
{
    const struct usage_s *usage = &layout->usage;
    u64 best = 0, lowest = ~0ULL;
    for (u32 i = 0; i < usage->count; i++)
        lowest = MIN(lowest, usage->runs[i].extent.start);
    for (u32 i = 0; i <= usage->count; i++) {
        u64 after = i ? extent_end(usage->runs[i - 1].extent) : 0;
        u64 start = table_align(layout->disk, MAX(after, first));
        if ((!best || start < best) && extent_fits(start, count, usage->end)
            && !usage_covers(usage, start, count)
            && (start > lowest
                || allocate_is_spare(layout, (struct extent_s){ start, count })))
            best = start;
    }
    return best;
}

// Why the partition in a slot must stay where it is, or NULL.
static const char *
allocate_why_fixed(const struct layout_s *layout, const struct table_s *table, u32 slot
                   , int insists)
{
    const struct disk_s *disk = layout->disk;
    struct extent_s run = table_get(table, slot);
    if (layout->usage.end > layout->usage.table_end)
        return "is smaller than its volume";
    if (!table->gpt && mbr_is_extended(&table->first.mbr.slots[slot]))
        return "holds logical partitions";
    for (u32 i = 0; i < table->slots; i++)
        if (i != slot && table_get(table, i).count
            && !extent_fits(table_get(table, i).start, table_get(table, i).count
                            , run.start))
            return "overlaps another";
    // The spare copy lies past it.
    if (!table->gpt && disk->sectors + run.count > UINT32_MAX / 8 * 7)
        return "is too large for an MBR to name a second copy";
    if (disk->format->only_grows)
        return "cannot move in an image that QEMU never makes smaller again";
    return move_why_not(disk, run, insists);
}

// Enlarge the image for 'run'.  Move the partition in 'slot' behind it, unless that is
// -1, and any area at the end.  Return where the user area ends then.
static u64
allocate_grow(struct plan_s *plan, struct table_s *table, struct extent_s run, int slot)
{
    const struct layout_s *layout = plan->layout;
    const struct disk_s *disk = layout->disk;
    u64 grain = table_grain(disk), end = layout_user_sectors(layout), unit = grain;
    struct move_s move = { .old_sectors = disk->sectors, .area = disk->sectors - end };
    if (layout_has_end(layout) && refuse_if_damaged(&layout->end))
        return end;
    if (slot >= 0) {
        move.partition = slot + 1;
        move.start = table_get(table, slot).start;
        move.count = table_get(table, slot).count;
        while (unit < MOST_ALIGNMENT * grain && !(move.start % (2 * unit)))
            unit *= 2;
        move.distance = DIV_ROUND_UP(extent_end(run) - move.start, unit) * unit;
    } else {
        move.distance = table_align(disk, extent_end(run) + grain - end);
    }
    if (move.partition || (move.area && !disk->format->only_grows)) {
        plan_move_end(plan, table, &move);
    } else if (move.area) {
        plan_grow(plan
                  , disk_round_length(disk, disk->sectors + MAX(move.distance, move.area))
                  , NULL, 0, "room for the new partitions", "remove the cause");
        plan_move_area(plan, &layout->end);
        *table = *table_load(plan->view);
    } else {
        plan_grow(plan, table_align(disk, MAX(extent_end(run) + grain, end + 1)), NULL, 0
                  , "room for the new partitions", "remove the cause");
    }
    table->disk = plan->view;
    report(plan->context, "Enlarged", "enlarge", "the image by %s."
           , SIZE_TEXT(plan->view->sectors - disk->sectors, disk->sector_size));
    if (move.partition)
        report(plan->context, "Moved", "move", "partition %u (%s) from sector %llu to"
               " %llu, so that it stays last and can grow.", move.partition
               , SIZE_TEXT(move.count, disk->sector_size), move.start
               , move.start + move.distance);
    if (move.area)
        report(plan->context, "Moved", "move", "the protected area to the new end.");
    return plan->view->sectors - move.area;
}

// The largest free place that is too small, in the sectors that the table has.
static u64
allocate_find_largest(const struct usage_s *usage, struct extent_s usable, u64 grain
                      , u64 count)
{
    u64 largest = 0;
    for (u32 i = 0; i <= usage->count; i++) {
        u64 start = MAX(i ? extent_end(usage->runs[i - 1].extent) : 0, usable.start);
        u64 size = largest;
        start += -start % grain;
        for (u64 step = 1ULL << (63 - __builtin_clzll(count)); step >= grain; step /= 2)
            while (size + step < count
                   && extent_fits(start, size + step, extent_end(usable))
                   && !usage_covers(usage, start, size + step))
                size += step;
        largest = size;
    }
    return largest;
}

static void
allocate_refuse(const struct layout_s *layout, struct extent_s usable, u64 count)
{
    const struct disk_s *disk = layout->disk;
    u64 largest = allocate_find_largest(&layout->usage, usable, table_grain(disk), count);
    fail(disk->context, "no room on %s: its table has no %s free in one piece, and %s%s"
         " is never enlarged or rearranged; it lacks %s, so shrink a partition first"
         , disk->path, EXACT_SIZE(count * disk->sector_size)
         , disk->is_device ? "a block device" : "an image in the format "
         , disk->is_device ? "" : disk->format->name
         , SIZE_TEXT(count - largest, disk->sector_size));
}

// Make so many sectors free, a multiple of the grain, and return their start.  '*end'
// becomes that of the user area.
u64
plan_allocate(struct plan_s *plan, struct table_s *table, const struct request_s *request
              , u64 count, u64 *end)
{
    const struct layout_s *layout = plan->layout;
    const struct disk_s *disk = layout->disk;
    *end = layout_user_sectors(layout);
    u64 grain = table_grain(disk), first = table_usable(table, *end).start, start = 0;
    if (allocate_check_disk(plan, layout)
        || (!GIVEN(request, AT_END) && (start = allocate_find_gap(layout, first, count))))
        return start;

    int last = table_find_last(table);
    int is_users = last >= 0 && !table_is_service(table, last);
    int may_move = is_users && !GIVEN(request, AT_END) && disk_is_resizable(disk);
    const char *why = (
        may_move ? allocate_why_fixed(layout, table, last, GIVEN(request, MOVE)) : NULL);
    may_move &= !why;
    // What lies past a GPT's end was added for the last partition to grow into.
    u64 stop = extent_end(table_usable(table
                                       , may_move ? table_own_end(table, *end) : *end));
    start = table_align(disk, MAX(layout->usage.end, first));
    if (extent_fits(start, count, stop / grain * grain)) {
        start = is_users ? stop / grain * grain - count : start;
        may_move = 0;
        why = NULL;
    } else if (!disk_is_resizable(disk)) {
        allocate_refuse(layout, (struct extent_s){ first, stop - MIN(first, stop) }
                        , count);
    } else {
        start = may_move ? table_align(disk, table_get(table, last).start) : start;
        if (!table->gpt && start + count > UINT32_MAX)
            fail(plan->context
                 , "no room on %s: an MBR ends at sector %u; gdisk converts it to a GPT"
                 , disk->path, UINT32_MAX);
        *end = allocate_grow(plan, table, (struct extent_s){ start, count }
                             , may_move ? last : -1);
    }
    if (is_users && !may_move)
        note(plan->context, "the service partition lies behind partition %u%s%s, and"
             " blocks its growth from there on.", last + 1, why ? ", which " : ""
             , why ?: "");
    return start;
}

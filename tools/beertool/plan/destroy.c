// beertool destroy: give up the protected area and the service partitions.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/plan/planners.h" // plan_wipe_partition

static void
destroy_record(struct plan_s *plan, const struct layout_s *layout)
{
    const struct disk_s *disk = layout->disk;
    const struct area_s *area = &layout->end;
    plan_switch(plan, disk->sectors - 1, NULL, "clear the record");
    plan_mark_commit(plan);
    // Anything of the user's may have spread over the area unseen.
    if (!layout->fault && !area_is_stale(area) && !layout_volume_reaches(layout, area))
        plan_discard(plan, area->record.layout.hpa_start, disk->sectors, "the area");
    if (!area_is_partition(area))
        plan_end_gpt(plan, disk->sectors, 0);
    report(plan->context, "Removed", "remove", "the record; all %s are the user's."
           , SIZE_TEXT(disk->sectors, disk->sector_size));
}

// Cutting the image is the one step that removes the record.  If the length has to be
// rounded up, the user area then takes in the sectors that stay.
static void
destroy_shrink(struct plan_s *plan, const struct layout_s *layout, int force)
{
    const struct disk_s *disk = layout->disk;
    u64 start = layout_user_sectors(layout), end = disk_round_length(disk, start);
    if (!disk_is_resizable(disk))
        fail(plan->context, "%s cannot be resized; leave out --shrink", disk->path);
    if (plan_require_room(plan, start, "leave out --shrink"))
        return;
    plan_take(plan, 0, 0);
    if (end >= disk->sectors) {
        destroy_record(plan, layout);
        return;
    }
    plan_end_gpt(plan, start, force);
    plan_shrink(plan, end, STEP_SWITCH, "the area, with its record"
                , "leave out --shrink");
    plan_mark_commit(plan);
    if (end > start) {
        plan_zero(plan, start, end, 0, "what stays of the area");
        plan_end_gpt(plan, end, force);
    }
    report(plan->context, "Cut", "cut", "the protected area off, to leave %s."
           , SIZE_TEXT(end, disk->sector_size));
}

// There is no record.  A run that was cut short leaves the GPT to be moved.
static void
destroy_resume(struct plan_s *plan, const struct layout_s *layout, int shrinks)
{
    const struct disk_s *disk = layout->disk;
    const struct table_s *table = table_load(disk);
    const struct gpt_header_s *last = (const void *)layout->end.record.bytes;
    u64 end = table->main.header.other_lba + 1;
    u64 stranded = search_stranded(&layout->end, SEARCH_QUICK).header;
    int was_cut_short = (shrinks ? disk_round_length(disk, end) == disk->sectors
                         : (last->signature == GPT_SIGNATURE
                            || all_zero(layout->end.record.bytes, disk->sector_size)));
    if (stranded) {
        fail(plan->context, "%s", faults_stranded(disk, stranded));
    } else if (table->gpt == GPT_SOUND && end < disk->sectors && was_cut_short
               && !*layout->volume.type) {
        plan_end_gpt(plan, disk->sectors, 0);
        report(plan->context, "Moved", "move"
               , "the backup GPT to the end of the disk, which has no record.");
    } else if (!plan->recovery) {
        refuse_header(layout);
    }
}

static void
destroy_area(struct plan_s *plan, const struct layout_s *layout
             , const struct request_s *request)
{
    const struct disk_s *disk = layout->disk;
    if (layout->fault && usage_covers(&layout->usage, disk->sectors - 1, 1))
        fail(plan->context, "the last sector of %s belongs to %s, and is no valid record;"
             " it is left as it is", disk->path, layout->usage.owner);
    if (layout->fault && GIVEN(request, SHRINK))
        refuse_header(layout);
    if (layout->fault)
        plan_finding(plan, FINDING_DAMAGED_RECORD, "%s"
                     , faults_damaged(disk, layout->fault));
    if (plan_require_writable(plan, &layout->end))
        return;
    if (GIVEN(request, SHRINK))
        destroy_shrink(plan, layout, GIVEN(request, FORCE));
    else
        destroy_record(plan, layout);
}

// The size of the image without the service partitions that end it.
static u64
destroy_find_cut(const struct layout_s *layout, const struct table_s *table)
{
    const struct disk_s *disk = layout->disk;
    const struct usage_s *usage = &layout->usage;
    int last = table_find_last(table);
    u64 used = MAX(last < 0 ? 0 : extent_end(table_get(table, last))
                   , table_usable(table, disk->sectors).start);
    u64 end = table_align(disk, used) + table_grain(disk);
    if (!disk_is_resizable(disk) || end >= disk->sectors || usage->end > usage->table_end
        || used >= usage->end || *layout->volume.type
        || search_stranded(&layout->end, SEARCH_QUICK).header)
        fail(disk->context, "%s is no image that ends in service partitions; leave out"
             " --shrink", disk->path);
    return end;
}

static void
destroy_partitions(struct plan_s *plan, const struct layout_s *layout, int shrinks)
{
    const struct service_partitions_s *found = &layout->partitions;
    const struct disk_s *disk = plan->view;
    struct table_s *table = table_load(disk);
    if (table->error) {
        fail(plan->context, "%s %s", disk->path, table->error);
        return;
    }
    for (u32 i = 0; i < found->count; i++)
        if (layout->errors[i]
            && !plan_finding(plan, FINDING_DAMAGED_RECORD, "partition %u of %s cannot be"
                             " read (%s); --force gives it up", found->list[i].number
                             , disk->path, layout->errors[i]))
            table_drop(table, found->list[i].number - 1);
    layout_for_each(layout, area)
        if (area->disk->parent && !plan_require_writable(plan, area))
            table_drop(table, area->disk->partition - 1);
    u64 cut = shrinks ? destroy_find_cut(layout, table) : 0;
    if (failed(plan->context))
        return;
    plan_write_table(plan, table, cut ?: table_own_end(table, disk->sectors));
    plan_mark_commit(plan);
    layout_for_each(layout, area)
        if (area->disk->parent)
            plan_wipe_partition(plan, area
                                , cut ? extent_end(table_usable(table, cut)) : ~0ULL);
    if (cut)
        plan_shrink(plan, cut, 0, "the old partitions", "leave out --shrink");
    report(plan->context, "Removed", "remove", "every service partition%s%s."
           , cut ? ", to leave " : "", cut ? SIZE_TEXT(cut, disk->sector_size) : "");
}

void
plan_destroy(struct plan_s *plan, const struct layout_s *layout
             , const struct request_s *request)
{
    int has_area = layout->fault != BEER_NO_RECORD;
    if (has_area)
        destroy_area(plan, layout, request);
    if (layout_has_partitions(layout))
        destroy_partitions(plan, layout, GIVEN(request, SHRINK) && !has_area);
    else if (!has_area)
        destroy_resume(plan, layout, GIVEN(request, SHRINK));
}

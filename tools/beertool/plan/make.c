// The one road: load the layout, clear up after an earlier run, plan, and check.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/io/image.h" // qemu_settled_sectors
#include "beertool/plan/planners.h" // plan_resume_move

// Resizing a qcow2 takes several steps.  Finish a cut that was begun, and take back a
// growth that got no further than the size.  The part to go is blank, or the spare copy
// of an area that has a record in its final place.
static void
recover_resize(struct plan_s *plan)
{
    const struct disk_s *disk = plan->view;
    const struct table_s *table = table_load(disk);
    u64 settled = qemu_settled_sectors(disk), spare = disk->sectors - settled;
    if (spare && plan->layout->usage.end <= settled
        && (table->gpt != GPT_SOUND || table->main.header.other_lba < settled)
        && (body_is_blank(body_of_sectors(disk, settled, spare))
            || (plan->layout->usage.table && plan->layout->fault
                && !layout_read(disk, settled - 1, 0)->fault))
        && !image_resize_error(plan->disk, disk->sectors, settled))
        plan_shrink(plan, settled, 0, "finish a resize", "remove the cause");
}

static void
recover_area(struct plan_s *plan, const struct area_s *area)
{
    const struct record_s *record = &area->record;
    if (record_has(record, BEER_CAP_READONLY) || record->directory_fault
        || area_is_stale(area))
        return;
    if (area_has_removed_iso(area))
        plan_erase_iso(plan, plan_edit(plan, area));
    else if (record_dormant(record) >= 0)
        plan_remove_entry(plan, plan_edit(plan, area), record_dormant(record));
}

static void
plan_recover(struct plan_s *plan, const struct request_s *request)
{
    struct table_s *table = table_load(plan->view);
    struct move_s move;
    if (table->gpt == GPT_UNSETTLED)
        plan_write_main_gpt(plan, table);
    if (move_read(&move, table))
        plan_resume_move(plan, table, &move, GIVEN(request, MOVE));
    else
        recover_resize(plan);
    layout_for_each(plan->layout, area)
        recover_area(plan, area);
    if (!(plan->recovery = plan->last))
        return;
    report(plan->context, "Cleared", "clear", "up after a change that was cut short.");
    plan->last_switch = NULL;
    plan_reload(plan, LAYOUT_AT_END);
}

// With no error in the disk's context afterwards, the plan may be committed.
const struct plan_s *
plan_make(const struct disk_s *disk, const struct request_s *request, planner_f *planner)
{
    struct context_s *context = disk->context;
    struct plan_s *plan = NEW(context, struct plan_s);
    *plan = (struct plan_s){
        .context = context, .disk = disk, .view = disk, .remedy = FORCE_REMEDY,
        .waivable = GIVEN(request, FORCE) ? ~0U : 0,
    };
    if (planner != plan_ccm)
        refuse_if_hidden(disk);
    plan->found = plan_reload(plan, LAYOUT_AT_END);
    // Without a table, nothing tells which sectors the user of the disk has.
    if (disk->is_in_use && !plan->found->usage.table)
        fail(context, DEVICE_IN_USE, disk->path);
    plan_recover(plan, request);
    if (failed(context))
        return plan;
    const struct layout_s *before = plan->layout;
    planner(plan, before, request);
    plan->commit = plan->commit ?: plan->last_switch;
    if (plan->steps && planner != plan_boot && planner != plan_destroy)
        plan_follow_boot(plan, request, before);
    if (plan->steps)
        plan_barrier(plan);
    if (plan_check(plan) && plan->recovery && planner != plan_move)
        context->error = context_format(context, "%s (an earlier change was cut short,"
                                        " too; 'beertool move' clears that up)"
                                        , context->error);
    return plan;
}

// beertool remove: take a service out of its directory, or with its partition.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/plan/planners.h" // plan_wipe_partition

static int
remove_check(const struct area_s *area)
{
    return (refuse_if_stale(area) || refuse_if_unreadable(area)
            || refuse_if_read_only(area));
}

// Drop the partition of a last service, unless a disk of services needs it to stay one.
// Return 0 if it stays.
static int
remove_partition(struct plan_s *plan, const struct area_s *area)
{
    const struct layout_s *layout = plan->layout;
    struct table_s *table = table_load(plan->view);
    if (!area->disk->parent || record_services(&area->record) > 1 || table->error
        || (layout_is_disk_of_services(layout) && layout->partitions.count == 1))
        return 0;
    table_drop(table, area->disk->partition - 1);
    plan_write_table(plan, table, table_own_end(table, layout_user_sectors(layout)));
    plan_mark_commit(plan);
    plan_wipe_partition(plan, area, ~0ULL);
    return 1;
}

// An item that has no entry does no harm, so this may be left undone.
void
plan_tidy_metadata(struct plan_s *plan, struct area_s *area)
{
    if (record_metadata(&area->record) >= 0 && !record_services(&area->record)) {
        plan_drop_metadata(plan, area);
        return;
    }
    struct details_s *table = (area->metadata.table && area->metadata.is_intact
                               ? area_carry_metadata(area, -1) : NULL);
    struct extent_s none = { 0 };
    struct extent_s place = table ? plan_place_metadata(plan, area, table, none) : none;
    if (place.count)
        plan_write_metadata(plan, area, table, place);
}

// The service of a run that was cut short is gone, and its number is another's by now.
// So only a name that is still there means more work.  Return 1 if there is some.
static int
remove_finish_earlier(struct plan_s *plan, const char *name)
{
    const struct area_s *unfinished = NULL;
    layout_for_each(plan->layout, area)
        if (record_leftover(&area->record))
            remove_check(unfinished = area);
    if (!unfinished || failed(plan->context))
        return !failed(plan->context);
    int is_named = lookup_name(plan->layout, name).area != NULL;
    plan_remove_entry(plan, plan_edit(plan, unfinished)
                      , record_leftover(&unfinished->record));
    report(plan->context, "Finished", "finish", "a removal that was cut short%s."
           , is_named ? "" : ", and nothing more");
    plan_reload(plan, LAYOUT_AT_END);
    return is_named;
}

void
plan_remove(struct plan_s *plan, const struct layout_s *layout
            , const struct request_s *request)
{
    const char *name = request->operands[1];
    if (refuse_if_empty(layout) || (layout->count == 1 && remove_check(layout->areas[0]))
        || !remove_finish_earlier(plan, name))
        return;
    struct service_at_s at = lookup(plan->layout, name);
    if (!at.area || remove_check(at.area))
        return;
    if (remove_partition(plan, at.area)) {
        report(plan->context, "Removed", "remove", "'%s', and its partition %u."
               , ENTRY_NAME(lookup_entry(at)), at.area->disk->partition);
        return;
    }
    struct area_s *area = plan_edit(plan, at.area);
    plan->commit = plan_remove_entry(plan, area, at.index);
    plan_tidy_metadata(plan, area);
    if (area_has_removed_iso(area))
        plan_erase_iso(plan, area);
    report(plan->context, "Removed", "remove", "'%s'.", ENTRY_NAME(lookup_entry(at)));
}

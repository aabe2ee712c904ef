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

// Drop the partition of a last version, unless a disk of services needs it to stay one.
// Return 0 if it stays.
static int
remove_partition(struct plan_s *plan, const struct area_s *area)
{
    const struct layout_s *layout = plan->layout;
    struct table_s *table = table_load(plan->view);
    if (!area->disk->parent || record_versions(&area->record) > 1 || table->error
        || (layout_is_disk_of_services(layout) && layout->partitions.count == 1))
        return 0;
    table_drop(table, area->disk->partition - 1);
    plan_write_table(plan, table, table_own_end(table, layout_user_sectors(layout)));
    plan_mark_commit(plan);
    plan_wipe_partition(plan, area, ~0ULL);
    return 1;
}

// Return 1 if its partition goes too.
int
plan_remove_version(struct plan_s *plan, struct service_at_s at)
{
    if (remove_check(at.area) || remove_partition(plan, at.area))
        return 1;
    struct area_s *area = plan_edit(plan, at.area);
    plan->commit = plan_remove_entry(plan, area, at.index);
    plan_tidy_metadata(plan, area);
    if (area_has_removed_iso(area))
        plan_erase_iso(plan, area);
    return 0;
}

// Free a kept version, and read the layout again.  Beside a volume that may fill the
// disk, its sectors count as ours only while its digest says so.
void
plan_drop_kept(struct plan_s *plan, struct service_at_s kept)
{
    const struct beer_entry_s *entry = lookup_entry(kept);
    if (plan_avoids_data(plan, kept.area) && !kept.area->record.entry_faults[kept.index]
        && !entry_kept(entry)->tail) {
        struct service_s service = kept_service(kept, entry->name);
        if (service.item && service.item->flags & DETAILS_HAS_WHOLE
            && !service_is_changed(&service))
            plan_give_up(plan, record_extent(&kept.area->record, kept.index));
    }
    plan_remove_version(plan, kept);
    plan_reload(plan, LAYOUT_AT_END);
}

// An area in which a removal was cut short, or NULL.
const struct area_s *
layout_unfinished(const struct layout_s *layout)
{
    layout_for_each(layout, area)
        if (record_leftover(&area->record))
            return area;
    return NULL;
}

// Read the layout again afterwards.
void
plan_finish_removal(struct plan_s *plan, const struct area_s *area, const char *more)
{
    if (remove_check(area))
        return;
    plan_remove_entry(plan, plan_edit(plan, area), record_leftover(&area->record));
    report(plan->context, "Finished", "finish", "a removal that was cut short%s.", more);
    plan_reload(plan, LAYOUT_AT_END);
}

// A partition is not to stay for the boot state alone, if that has another place.
// Return the service as it is afterwards.
static struct service_at_s
remove_spare_boot(struct plan_s *plan, struct service_at_s at)
{
    struct boot_s boot = boot_load(plan->layout);
    if (boot.claim.area != at.area || record_versions(&at.area->record) != 2
        || layout_is_disk_of_services(plan->layout) || remove_check(at.area))
        return at;
    if (boot.copy == BOOT_STATE_NEWER
        || (boot.copy >= 0 && !plan_place_boot(plan, boot.state, at.area, NULL))) {
        note(plan->context, "partition %u stays, for the boot state; 'beertool boot --off'"
             " frees it.", at.area->disk->partition);
        return at;
    }
    plan_remove_entry(plan, plan_edit(plan, at.area), boot.claim.index);
    return lookup_by_number(plan_reload(plan, LAYOUT_AT_END), lookup_number(at));
}

// The kept version goes first, so that none is ever without its service.
void
plan_remove(struct plan_s *plan, const struct layout_s *layout
            , const struct request_s *request)
{
    const char *name = request->operands[1];
    if (refuse_if_empty(layout) || (layout->count == 1 && remove_check(layout->areas[0])))
        return;
    // The service of a run that was cut short is gone, and its number is another's by
    // now.  So only a name that is still there means more work.
    if (layout_unfinished(layout)) {
        int is_named = lookup_name(layout, name).area != NULL;
        plan_finish_removal(plan, layout_unfinished(layout)
                            , is_named ? "" : ", and nothing more");
        if (!is_named)
            return;
    }
    struct service_at_s kept = kept_lookup(plan->layout, name);
    if (kept.area && !lookup_other(plan->layout, name, NULL).area) {
        plan_drop_kept(plan, kept);
        report(plan->context, "Removed", "remove", "that kept version.");
        return;
    }
    struct service_at_s at = lookup(plan->layout, name);
    if (!at.area)
        return;
    if ((kept = kept_find(plan->layout, at)).area) {
        plan_drop_kept(plan, kept);
        at = lookup_by_number(plan->layout, lookup_number(at));
    }
    if (!failed(plan->context))
        at = remove_spare_boot(plan, at);
    if (failed(plan->context))
        return;
    const char *both = kept.area ? " with its previous version" : "";
    if (plan_remove_version(plan, at))
        report(plan->context, "Removed", "remove", "'%s'%s, and its partition %u."
               , ENTRY_NAME(lookup_entry(at)), both, at.area->disk->partition);
    else
        report(plan->context, "Removed", "remove", "'%s'%s.", ENTRY_NAME(lookup_entry(at))
               , both);
}

// Switch a service to another version in another partition, by one write of the table.
//
// The partition keeps its number, and so its place in the menu.  Whatever else it holds
// is copied along.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/plan/planners.h" // plan_keep_partition

// All that a partition lists, with 'new' in the place of one service.  Return how many.
static u32
switch_list(struct context_s *context, struct service_s **list, struct service_at_s at
            , const struct service_s *new)
{
    u32 count = 0;
    *list = context_alloc(context, at.area->record.layout.entries * sizeof(**list));
    record_for_each_version(&at.area->record, i)
        (*list)[count++] = i == at.index ? *new : area_service(at.area, i);
    return count;
}

// The new partition is whole.  The old one is kept in a slot under an id, or wiped if
// that is 0.
static void
switch_table(struct plan_s *plan, struct table_s *table, u64 end, struct service_at_s at
             , struct extent_s run, u32 kept_slot, u16 id)
{
    const struct disk_s *old = at.area->disk;
    table_set(table, old->partition - 1, run);
    if (id) {
        struct extent_s kept = plan_keep_partition(plan, at.area
                                                   , area_service(at.area, at.index), id);
        if (failed(plan->context))
            return;
        table_add(table, kept_slot, kept, "Previous");
    }
    plan_write_table(plan, table, end);
    plan_mark_commit(plan);
    if (id)
        plan_mark_spare(plan, (struct extent_s){ old->first, old->sectors }
                        , "empty the old record");
    else
        plan_wipe_partition(plan, at.area, ~0ULL);
    partitions_warn_of_live(layout_read(plan->view, LAYOUT_AT_END, 1), old->partition);
}

static struct table_s *
switch_load_table(const struct plan_s *plan)
{
    struct table_s *table = table_load(plan->view);
    if (table->error)
        fail(plan->context, "%s %s", plan->disk->path, table->error);
    return failed(plan->context) ? NULL : table;
}

// Build a partition for the new version in free space.  A 'kept' partition, if that is
// where the version comes from, goes with the switch.  Return the version's first sector.
u64
plan_switch_partition(struct plan_s *plan, const struct request_s *request
                      , struct service_at_s at, const struct service_s *new, u16 id
                      , const struct area_s *kept)
{
    struct table_s *table = switch_load_table(plan);
    struct new_partition_s partition = { 0 };
    struct service_s *list, *iso = NULL;
    u32 count = switch_list(plan->context, &list, at, new);
    struct service_s *own = (list + at.index
                             - (record_metadata(&at.area->record) >= 0
                                && record_metadata(&at.area->record) < (int)at.index));
    for (struct service_s *service = list; service < list + count; service++) {
        if (service == own ? new->item->kind != KIND_CD : service->entry.start)
            continue;
        if (iso)
            fail(plan->context
                 , "%s starts with another ISO; remove '%s', and add it with --partition"
                 , at.area->disk->path, ENTRY_NAME(&new->entry));
        partition_put(&partition, iso = service, plan->view);
    }
    for (struct service_s *service = list; service < list + count; service++)
        if (service != iso)
            partition_put(&partition, service, plan->view);
    if (!table
        || partitions_require_slots(plan->layout, table, id != 0, kept != NULL
                                    , "give --no-keep"))
        return 0;
    u64 end;
    partition.run.start = plan_allocate(plan, table, request, partition.run.count, &end);
    if (failed(plan->context))
        return 0;
    partition_reserve(plan, &partition);
    plan->checks_copies = 1;
    partition_fill(plan, &partition, list, count, 0);
    if (kept)
        table_drop(table, kept->disk->partition - 1);
    switch_table(plan, table, end, at, partition.run, table_find_free(table, 0), id);
    if (kept)
        plan_wipe_partition(plan, kept, ~0ULL);
    return partition.run.start + own->entry.start;
}

// Lay a list out round its kept version, which stays where it is, and round the record of
// the kept partition, which counts until the switch.  Return the place of the metadata.
static struct extent_s
switch_lay_out(struct plan_s *plan, const struct area_s *outer, const struct area_s *kept
               , struct service_s *list, u32 count, struct details_s *metadata)
{
    struct area_s *all = plan_edit(plan, outer);
    u64 first = kept->disk->first - outer->disk->first;
    u64 start = extent_end(record_extent(&kept->record, 0));
    u32 entry;
    record_append(&all->record, (struct beer_entry_s){
            .start = first + start, .size = kept->disk->sectors - start });
    for (u32 pass = 0; pass < 2; pass++)
        for (struct service_s *service = list; service < list + count; service++) {
            if ((service->kept_id || !service->entry.start) == pass)
                continue;
            if (pass
                && !(service->entry.start = space_survey(&all->record
                                                         , service->entry.size).start))
                return (struct extent_s){ 0 };
            record_append(&all->record, service->entry);
        }
    for (u32 i = 0; i < count; i++)
        if (metadata_append(metadata, list[i].item))
            return (struct extent_s){ 0 };
    if (record_first_fault(&all->record, &entry))
        return (struct extent_s){ 0 };
    return plan_place_metadata(plan, plan_open_lead(plan, all), metadata
                               , (struct extent_s){ 0 });
}

// Make a partition again of the one that a kept partition lies in.  'old' is its version,
// whose start counts from the disk's.
void
plan_switch_back(struct plan_s *plan, const struct request_s *request
                 , struct service_at_s at, const struct area_s *kept, struct service_s old
                 , u16 id)
{
    struct table_s *table = switch_load_table(plan);
    struct extent_s run = kept_outer(plan->layout, kept);
    if (!run.count || !table) {
        fail(plan->context, "another partition has taken a part of the previous version"
             " of '%s'; 'beertool add --replace' puts a version there anew"
             , ENTRY_NAME(&old.entry));
        return;
    }
    struct service_s *list;
    old.entry.start -= run.start;
    old.kept_id = kept_partition(kept)->id;
    u32 count = switch_list(plan->context, &list, at, &old);
    u64 lead = MIN(SPACE_LEAD_BYTES / plan->disk->sector_size, old.entry.start);
    for (u32 i = 0; i < count; i++)
        lead = list[i].entry.start ? lead : 0;
    struct area_s *area = plan_begin_partition(plan, run, lead);
    struct details_s *metadata = metadata_begin(plan->context);
    struct extent_s place = switch_lay_out(plan, area, kept, list, count, metadata);
    // The partition's other services have grown since.
    if (!place.count) {
        plan_switch_partition(plan, request, at, &old, id, kept);
        return;
    }
    plan_zero(plan, run.start, run.start + lead, 0, "the start of the partition");
    plan->checks_copies = 1;
    for (const struct service_s *service = list; service < list + count; service++) {
        record_append(&area->record, service->entry);
        if (!service->kept_id)
            plan_copy(plan
                      , (struct extent_s){ run.start + service->entry.start
                                           , service->entry.size }, service->body
                      , "a service of the same partition");
    }
    plan_write_metadata(plan, area, metadata, place);
    record_append(&area->record, metadata_entry(place));
    plan_write_record(plan, area, 0, "the partition's record");
    table_drop(table, kept->disk->partition - 1);
    switch_table(plan, table, table_own_end(table, layout_user_sectors(plan->layout)), at
                 , run, kept->disk->partition - 1, id);
    plan_switch(plan, kept->disk->first + kept->disk->sectors - 1, NULL
                , "clear the record of the kept partition");
}

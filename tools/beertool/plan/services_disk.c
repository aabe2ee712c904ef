// A disk of services: beertool create, and the empty partition that marks such a disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/plan/planners.h" // SHARED_NAME

// One empty partition tells a disk of services from any other disk with an empty GPT.
static void
partition_found(struct plan_s *plan, struct table_s *table, u64 start, u64 end)
{
    struct extent_s run = { start, table_grain(plan->disk) };
    plan_write_header(plan, plan_begin_partition(plan, run, run.count - 1)
                      , "an empty record");
    table_add(table, table_find_free(table, 0), run, SHARED_NAME);
    plan_write_table(plan, table, end);
}

// A disk of services keeps an empty partition only while it has no other.
int
partition_is_placeholder(const struct layout_s *layout, const struct area_s *area)
{
    return (area->disk->parent && layout_is_disk_of_services(layout)
            && record_has(&area->record, BEER_CAP_DIRECTORY)
            && !area->record.directory_fault && !record_versions(&area->record));
}

// The partition of a last service stays, with all its room.  Make it a small one.
void
plan_reclaim_placeholder(struct plan_s *plan, struct table_s *table)
{
    const struct layout_s *layout = plan->layout;
    const struct area_s *area = layout->areas[0];
    u64 grain = table_grain(plan->disk);
    u64 start = table_align(plan->disk, table_usable(table, plan->view->sectors).start);
    if (layout->count != 1 || layout->partitions.count != 1
        || !partition_is_placeholder(layout, area) || area->disk->first < start
        || area->disk->sectors <= grain)
        return;
    table_drop(table, area->disk->partition - 1);
    plan_zero(plan, start, start + grain - 1, 0, "a small empty partition");
    partition_found(plan, table, start, table_own_end(table, plan->view->sectors));
    plan_switch(plan, area->disk->first + area->disk->sectors - 1, NULL
                , "clear the old record");
    table->disk = plan_reload(plan, LAYOUT_AT_END)->disk;
}

// A device is too large to read through, so there signatures have to tell.
void
plan_create(struct plan_s *plan, const struct layout_s *layout
            , const struct request_s *request)
{
    const struct disk_s *disk = layout->disk;
    struct body_s all = body_of(disk);
    if (layout_is_disk_of_services(layout) && GIVEN(request, IF_MISSING)) {
        report(plan->context, "Left", "leave", "%s unchanged: it is a disk of services."
               , disk->path);
        return;
    }
    if (layout_is_disk_of_services(layout))
        fail(plan->context
             , "%s is a disk of services already; 'beertool add' puts one on it"
             , disk->path);
    else if (disk->bytes < CREATE_BYTES || *layout->volume.type
             || !body_is_blank(body_part(all, 0
                                         , disk->is_device ? CREATE_BYTES : all.bytes))
             || !body_is_blank(body_part(all, all.bytes - TABLE_GRAIN_BYTES, all.bytes)))
        fail(plan->context, "%s exists, and is not a blank disk of 3 MiB or more; name a"
             " new file, or give 'beertool add' --partition to keep what it holds"
             , disk->path);
    else
        partition_found(plan, gpt_begin(disk), table_grain(disk), disk->sectors);
    report(plan->context, "Created", "create", "%s, a disk of services."
           , request->operands[0]);
}

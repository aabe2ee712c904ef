// beertool move: take a stranded record and its services to the end of the disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memcmp
#include "beertool/plan/planners.h" // plan_move_area

// Is this record what a move made of that one?
static int
move_is_successor(const struct record_s *new, const struct record_s *old)
{
    struct record_s planned;
    u32 entry;
    if (record_first_fault(old, &entry)
        || new->layout.record_start < old->layout.sectors)
        return 0;
    relocate_to_end(&planned, old, new->layout.sectors);
    return !memcmp(planned.bytes, new->bytes
                   , record_sectors(new) * new->layout.sector_size);
}

// The record is at the end, and its area starts at 'start'.  Remove the old one, if any,
// and give the user the space that it took, which a volume may have begun to use.
static void
move_finish_record(struct plan_s *plan, u64 start, const struct record_s *old)
{
    if (old) {
        const struct beer_layout_s *was = &old->layout;
        plan_give_up(plan
                     , (struct extent_s){ was->hpa_start
                                          , was->sectors - was->hpa_start });
        plan_switch(plan, was->sectors - 1, NULL, "clear the old record");
        if (plan->layout->volume.most_end <= was->hpa_start)
            plan_discard(plan, was->hpa_start, MIN(was->sectors, start), "the old area");
    }
    plan_end_gpt(plan, start, plan_can_waive(plan, FINDING_UNMEASURED_VOLUME));
}

// Take a faultless record to the end of the disk, whose last sectors are clear of it.
const struct record_s *
plan_move_area(struct plan_s *plan, const struct area_s *old)
{
    struct area_s *new = plan_edit(plan, old);
    relocate_to_end(&new->record, &old->record, plan->view->sectors);
    // A tool may have taken the backup GPT to the new end, which we need.
    const struct table_s *table = table_load(plan->view);
    if (table->gpt && table->main.header.other_lba >= old->record.layout.hpa_start)
        plan_end_gpt(plan, old->record.layout.hpa_start
                     , plan_can_waive(plan, FINDING_UNMEASURED_VOLUME));
    for (u32 i = 0; i < record_extents(&old->record); i++)
        if (record_extent(&new->record, i).start != record_extent(&old->record, i).start)
            plan_copy_within(plan, record_extent(&new->record, i).start
                             , record_extent(&old->record, i)
                             , "a service, in its new place");
    plan_write_record(plan, new, 0, "the record, at the end");
    plan_mark_commit(plan);
    move_finish_record(plan, new->record.layout.hpa_start, &old->record);
    return &new->record;
}

static int
move_check_stranded(struct plan_s *plan, const struct area_s *area)
{
    const struct disk_s *disk = area->disk;
    const struct record_s *record = &area->record;
    u32 entry;
    enum beer_fault fault = record_first_fault(record, &entry);
    u64 gain = disk->sectors - record->layout.sectors;
    if (!refuse_if_stale(area) && fault)
        fail(plan->context, "the stranded record on %s is damaged (%s); 'beertool backup"
             " --force' saves what is sound, for 'beertool restore --force'", disk->path
             , beer_fault_text(fault));
    if (gain < record_sectors(record))
        fail(plan->context, "the record on %s would be written over itself; enlarge the"
             " disk by %llu more sectors first", disk->path
             , record_sectors(record) - gain);
    plan_take(plan, 0, 0);
    return plan_require_room(plan, record->layout.hpa_start
                             , "use 'beertool backup' and 'beertool restore'");
}

// A partition's addresses count from its own start, and it is as good in any place.
static void
move_refuse_partition(const struct layout_s *layout, u64 lba)
{
    const struct disk_s *disk = layout->disk;
    struct extent_s run = area_find_partition(
        disk, &layout_read(disk, lba, 1)->end.record.header, lba);
    if (run.count && usage_covers(&layout->usage, run.start, run.count))
        fail(disk->context, "the record at sector %llu is that of a service partition,"
             " and does not move; leave out --from", lba);
    else if (run.count)
        fail(disk->context, "the record at sector %llu is that of a service partition"
             " that the table has lost, and does not move; %s", lba
             , faults_lost_remedy(table_load(disk), run));
}

static void
move_stranded(struct plan_s *plan, u64 lba)
{
    const struct layout_s *layout = plan_reload(plan, lba);
    const struct beer_layout_s *was = &layout->end.record.layout;
    if (layout->fault ? refuse_header(layout_read(layout->disk, lba, 0))
        : move_check_stranded(plan, &layout->end))
        return;
    u64 start = plan_move_area(plan, &layout->end)->layout.hpa_start;
    u64 count = layout->disk->sectors - start;
    report(plan->context, "Moved", "move"
           , "the record from sector %llu, for a protected area of %s at sector %llu."
           , lba, SIZE_TEXT(count, layout->disk->sector_size), start);
    if (count > was->sectors - was->hpa_start)
        warning(plan->context, "the area has grown, because a service could not move"
                " without overwriting itself; 'beertool backup' and 'beertool restore"
                " --force --reserve SIZE' shrink it");
}

// There is a record at the end already: perhaps a move was cut short.
static void
move_resume_record(struct plan_s *plan, const struct layout_s *layout, u64 lba)
{
    const struct disk_s *disk = layout->disk;
    struct record_s old;
    int found = lba && lba != disk->sectors - 1 && !record_read(&old, disk, lba);
    if (!refuse_if_stale(&layout->end) && found
        && (!move_is_successor(&layout->end.record, &old)
            || layout->usage.end > old.layout.hpa_start))
        fail(plan->context, "%s has a record at its end, and another at sector %llu; to"
             " move that one, 'beertool destroy' the one at the end", disk->path, lba);
    if (!failed(plan->context) && !area_is_partition(&layout->end))
        move_finish_record(plan, layout_user_sectors(layout), found ? &old : NULL);
    report(plan->context, "Left", "leave", "the record at the end of the disk, where it"
           " belongs.");
}

// In a partition that was enlarged only the record moves, and the rest is free.
static void
move_in_partition(struct plan_s *plan, struct area_s *area)
{
    const struct disk_s *disk = area->disk;
    struct record_s *record = &area->record;
    u64 old = record->layout.sectors;
    if (!refuse_if_unreadable(area) && disk->sectors - old < record_sectors(record))
        fail(plan->context, "the record on %s would be written over itself; enlarge that"
             " further", disk->path);
    record->layout.sectors = record->header.reported.total = disk->sectors;
    record_update(record);
    plan_give_up(plan, (struct extent_s){ disk->first, disk->sectors });
    plan_write_record(plan, area, 0, "the record, at the partition's end");
    plan_mark_commit(plan);
    plan_switch(plan, disk->first + old - 1, NULL, "clear the old record");
    report(plan->context, "Moved", "move", "the record to the end of %s.", disk->path);
}

void
plan_move(struct plan_s *plan, const struct layout_s *layout
          , const struct request_s *request)
{
    u64 lba = request->numbers[OPT_FROM];
    if (layout->fault && layout->fault != BEER_NO_RECORD)
        refuse_header(layout);
    if (GIVEN(request, FROM))
        move_refuse_partition(layout, lba);
    else
        lba = search_stranded(&layout->end, SEARCH_ALL).header;
    for (u32 i = 0; i < layout->partitions.count && !GIVEN(request, FROM); i++) {
        struct area_s *area = search_in_partition(layout, i);
        if (area)
            move_in_partition(plan, area);
    }
    if (failed(plan->context))
        return;
    if (!layout->fault)
        move_resume_record(plan, layout, lba);
    else if (lba || GIVEN(request, FROM) || (lba = search_under_volume(layout)))
        move_stranded(plan, lba);
    else if (!plan->steps && !layout->count)
        fail(plan->context, "%s has no record, at its end or past its partitions; if you"
             " know the sector of one, give --from", layout->disk->path);
    else if (!plan->steps)
        report(plan->context, "Left", "leave"
               , "the service partitions where they are, which is as good as any place.");
}

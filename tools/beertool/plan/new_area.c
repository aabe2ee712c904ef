// Make a protected area, by enlarging the disk or from its free end: beertool init.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memcmp
#include "beertool/io/image.h" // qemu_settled_sectors
#include "beertool/plan/planners.h" // new_area_wanted

#define AREA_MIN_SECTORS 2 // the record, and one to put a service in

// What --grow or --reserve asks for, or 0.
u64
new_area_wanted(const struct disk_s *disk, const struct request_s *request)
{
    u64 bytes = request->numbers[OPT_GROW] ?: request->numbers[OPT_RESERVE];
    u64 count = DIV_ROUND_UP(bytes, disk->sector_size);
    if (count && count < AREA_MIN_SECTORS)
        fail(disk->context, "%llu bytes leave no room beside the record; give at least %u"
             , bytes, AREA_MIN_SECTORS * disk->sector_size);
    return count;
}

// Is the disk what --grow of so many sectors makes of one that ended at 'start'?
int
new_area_has_grown(const struct disk_s *disk, u64 start, u64 count)
{
    return (start + count == disk->sectors
            || disk_round_length(disk, start + count) == disk->sectors);
}

static u64
new_area_reserve(struct plan_s *plan, u64 count)
{
    const struct disk_s *disk = plan->view;
    u64 start = disk->sectors - MIN(count, disk->sectors);
    plan_require_room(plan, start, !disk_is_resizable(disk) ? "take less with --reserve"
                      : context_format(plan->context, "enlarge the image with --grow %s"
                                       , EXACT_SIZE(count * disk->sector_size)));
    return start;
}

// Choose an area of so many sectors.  A stranded record stands in the way, unless it is
// the one that is being 'replaced'.
struct new_area_s
new_area_choose(struct plan_s *plan, const struct request_s *request, u64 count
                , const struct beer_header_s *replaced)
{
    const struct disk_s *disk = plan->view;
    struct new_area_s new = { disk->sectors, disk->sectors
                              , search_stranded(&plan->layout->end, SEARCH_QUICK).header
                              , 0 };
    struct beer_header_s old;
    disk_read(disk, new.stranded * disk->sector_size, &old, sizeof(old));
    if (new.stranded && (!replaced || memcmp(&old, replaced, sizeof(old))))
        plan_finding(plan, FINDING_STRANDED_RECORD, "%s"
                     , faults_stranded(disk, new.stranded));
    // The data up to a stranded record is its services.
    if (new.stranded)
        plan_give_up(plan, (struct extent_s){ 0, new.stranded + 1 });
    // A format that cannot shrink keeps what a run that was cut short has added.
    u64 settled = qemu_settled_sectors(disk), added = disk->sectors - settled;
    if (!GIVEN(request, GROW)) {
        new.start = new_area_reserve(plan, count);
        new.is_vouched = GIVEN(request, FORCE);
        plan_take(plan, MAX(new.start, new.stranded + 1), disk->sectors);
    } else if (added && new_area_has_grown(disk, settled, count)
               && body_is_blank(body_of_sectors(disk, settled, added))) {
        new.start = new_area_reserve(plan, added);
    } else if (!disk_is_resizable(disk)) {
        fail(plan->context, "%s is a %s%s, which cannot be enlarged; use --reserve"
             , disk->path, disk->is_device ? "block device" : disk->format->name
             , disk->is_device ? "" : " image");
    } else {
        new.sectors = disk_round_length(disk, disk->sectors + count);
        plan_require_room(plan, disk->sectors, "");
    }
    if (device_is_partition(disk))
        warning(plan->context, "%s is a partition; the firmware finds a record there only"
                " if it has the type of a service partition, or a guest has it as a whole"
                " disk", disk->path);
    return new;
}

// Its record has no services, and the geometry that the user area has now.
struct area_s *
new_area_begin(struct plan_s *plan, const struct new_area_s *new)
{
    const struct disk_s *disk = plan->view;
    struct area_s *area = plan_edit(plan, &plan->layout->end);
    struct record_s *record = &area->record;
    struct mbr_s mbr;
    disk_read(disk, 0, &mbr, sizeof(mbr));
    *record = *record_begin(disk, new->start, new->sectors);
    if (!new->start)
        return area;
    record->header.capabilities |= BEER_CAP_FORMATTED;
    record->header.formatted = geometry_formatted(&mbr, qemu_settled_sectors(disk)
                                                  , new->start, disk->sector_size);
    record_update(record);
    return area;
}

// The empty record comes last.
void
plan_new_area(struct plan_s *plan, const struct new_area_s *new
              , const struct area_s *area)
{
    if (new->stranded)
        plan_switch(plan, new->stranded, NULL, "give the stranded record up");
    plan_end_gpt(plan, new->start, new->is_vouched);
    if (new->is_vouched)
        plan_clear_taken(plan, new->start, plan->view->sectors - 1);
    if (new->sectors > plan->view->sectors)
        plan_grow(plan, new->sectors, area->record.bytes, STEP_SWITCH
                  , "the area, with an empty record"
                  , "use --reserve, or remove the cause");
    else
        plan_write_header(plan, area, "an empty record");
}

void
plan_init(struct plan_s *plan, const struct layout_s *layout
          , const struct request_s *request)
{
    const struct disk_s *disk = layout->disk;
    if (!layout->fault)
        fail(plan->context, "%s already has a record; 'beertool list' shows it"
             , disk->path);
    if (layout->fault != BEER_NO_RECORD) {
        refuse_header(layout);
        return;
    }
    struct new_area_s new = new_area_choose(plan, request, new_area_wanted(disk, request)
                                            , NULL);
    if (failed(plan->context))
        return;
    plan_new_area(plan, &new, new_area_begin(plan, &new));
    report(plan->context, "Created", "create", "a protected area of %s at sector %llu."
           , SIZE_TEXT(new.sectors - new.start, disk->sector_size), new.start);
    if (layout->usage.table)
        note(plan->context, "unless the drive hides it (an ATA HPA), partitioning tools"
             " take it for free space; 'beertool add --partition' is the safe choice"
             " then.");
}

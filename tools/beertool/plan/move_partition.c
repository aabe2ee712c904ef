// Move an image's last partition up, and any area behind it.
//
// A copy onto itself would leave no whole partition for a while.  So: enlarge the image,
// copy past its final end, point the table there, copy back, point the table at that,
// and cut the image.  The table always names a whole copy, and so tells a second run how
// far the first one got.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memcpy
#include "beertool/plan/planners.h" // move_why_not

// Why a partition may not move, or NULL.  The user 'insists' with --move.
const char *
move_why_not(const struct disk_s *disk, struct extent_s run, int insists)
{
    struct verdict_s verdict = movable_judge(disk, run, insists);
    return verdict.risk <= (insists ? MOVE_UNKNOWN : MOVE_SAFE) ? NULL : context_format(
        disk->context, "%s%s", verdict.why
        , verdict.risk == MOVE_UNKNOWN ? " (it moves only with --move)" : "");
}

static const u8 *
move_mark(u8 *sector, struct move_s *move)
{
    memcpy(move->magic, MOVE_MAGIC, sizeof(move->magic));
    move->crc = move_crc(move);
    return memcpy(sector, move, sizeof(*move));
}

static const char *
move_remedy(const struct move_s *move)
{
    return (move->area ? "remove the cause"
            : "remove the cause, or give --at-end, which needs no room for a move");
}

static void
move_point_table(struct plan_s *plan, struct table_s *table, const struct move_s *move
                 , u64 start)
{
    table->disk = plan->view;
    if (move->partition)
        table_set(table, move->partition - 1, (struct extent_s){ start, move->count });
}

// Put the area in its final place, with a record for that.
static void
move_land_area(struct plan_s *plan, const struct move_s *move, struct move_places_s at)
{
    u64 old_start = move->old_sectors - move->area, start = at.final - move->area;
    struct extent_s as_before = { at.spare_area - old_start, move->old_sectors };
    struct area_s old, *new = plan_edit(plan, &plan->layout->end);
    u32 entry;
    plan_copy_within(plan, start, (struct extent_s){ at.spare_area, move->area }
                     , "the area, in its final place");
    if (area_read(&old, disk_window(plan->view, as_before, 0), move->old_sectors - 1)
        || old.record.layout.hpa_start != old_start
        || record_first_fault(&old.record, &entry)) {
        warning(plan->context, "the area at the end of %s was damaged while it was being"
                " moved", plan->disk->path);
        return;
    }
    relocate_to_disk(&new->record, &old.record, start, at.final, plan->disk->sector_size);
    plan_write_record(plan, new, 0, "its record");
}

// The table names the spare copy, or the final one.
static void
move_finish(struct plan_s *plan, struct table_s *table, const struct move_s *move)
{
    struct move_places_s at = move_places(move, plan->disk);
    if (!move->partition || table_get(table, move->partition - 1).start == at.spare) {
        // This frees as much of the host's space as the copy takes.
        plan_zero(plan, move->start, move->start + move->count, 0
                  , "the partition's old place");
        plan_zero(plan, move->old_sectors - move->area, move->old_sectors, 0
                  , "the area's old place");
        plan_copy_within(plan, move->start + move->distance
                         , (struct extent_s){ at.spare, move->count }
                         , "the partition, in its final place");
        if (move->area)
            move_land_area(plan, move, at);
        move_point_table(plan, table, move, move->start + move->distance);
    }
    plan_write_table(plan, table, at.final - move->area);
    // QEMU may be killed with the mark gone and the size kept.  What is blank then, a
    // second run can cut off.
    if (plan->disk->format != &FormatRaw && move->partition)
        plan_zero(plan, at.final, at.sectors - 1, 0, "the spare copies");
    plan_shrink(plan, at.final, 0, "the spare copies", move_remedy(move));
}

void
plan_move_end(struct plan_s *plan, struct table_s *table, struct move_s *move)
{
    struct move_places_s at = move_places(move, plan->disk);
    u8 mark[DISK_MAX_SECTOR] = { 0 };
    plan_give_up(plan, (struct extent_s){ move->old_sectors - move->area, move->area });
    plan_grow(plan, at.sectors, move_mark(mark, move), 0, "room for the move"
              , move_remedy(move));
    plan_copy_within(plan, at.spare, (struct extent_s){ move->start, move->count }
                     , "a spare copy of the partition");
    plan_copy_within(plan, at.spare_area
                     , (struct extent_s){ move->old_sectors - move->area, move->area }
                     , "a spare copy of the area");
    move->copied = 1;
    plan_switch(plan, at.sectors - 1, move_mark(mark, move), "mark the copies as whole");
    if (move->partition) {
        move_point_table(plan, table, move, at.spare);
        plan_write_table(plan, table, at.table_end);
    }
    move_finish(plan, table, move);
}

// Take a move back if the table never left the old place, or else finish it.  A system
// may have gone to sleep on the spare copy meanwhile.
void
plan_resume_move(struct plan_s *plan, struct table_s *table, const struct move_s *move
                 , int insists)
{
    const struct disk_s *disk = plan->view;
    struct extent_s run = move->partition ? table_get(table, move->partition - 1)
                                          : (struct extent_s){ 0 };
    const char *why = (run.start == move_places(move, disk).spare
                       ? move_why_not(disk, run, insists) : NULL);
    if (!disk_is_resizable(disk)) {
        fail(plan->context, "%s is a copy of an image in which a move was cut short; run"
             " 'beertool move' on that image, and copy it again", disk->path);
    } else if (why) {
        fail(plan->context, "a move within %s was cut short, and has yet to bring back"
             " partition %u, which %s; shut its system down, and run 'beertool move'"
             , disk->path, move->partition, why);
    } else if (move->partition ? run.start == move->start : !move->copied) {
        if (table->gpt)
            plan_write_table(plan, table, table_own_end(table, move->old_sectors));
        plan_shrink(plan, move->old_sectors, 0, "take the move back", move_remedy(move));
    } else {
        move_finish(plan, table, move);
    }
}

// Carry a plan out.  Nothing else writes to a user's disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/io/file.h" // input_require_unchanged
#include "beertool/io/image.h" // qemu_forget_resize
#include "beertool/io/write.h" // disk_resize
#include "beertool/plan/plan.h" // struct step_s

static void
commit_step(struct disk_s *disk, const struct step_s *step, u8 *buffer)
{
    u64 offset = step->extent.start * disk->sector_size;
    u64 size = step->extent.count * disk->sector_size;
    switch (step->action) {
    case STEP_GROW:
        body_read(step->source, size - disk->sector_size, buffer, disk->sector_size);
        disk_resize(disk, extent_end(step->extent), buffer);
        break;
    case STEP_COPY:
        disk_copy(disk, offset, size, step_real_source(step, disk));
        input_require_unchanged(disk->context);
        break;
    case STEP_ZERO:
        if (step->flags & STEP_IF_CHEAP)
            disk_discard(disk, offset, size);
        else
            disk_zero(disk, offset, size);
        break;
    case STEP_WRITE:
        body_read(step->source, 0, buffer, size);
        disk_write(disk, offset, buffer, size);
        break;
    case STEP_BARRIER:
        disk_flush(disk);
        break;
    case STEP_SHRINK:
        disk_resize(disk, step->extent.start, NULL);
    }
}

// The first error is the one to tell.
static void
commit_undo_growth(struct disk_s *disk, u64 sectors)
{
    const char *error = disk->context->error;
    disk->context->error = NULL;
    if (!disk_resize(disk, sectors, NULL))
        warning(disk->context, "%s has its old size and contents", disk->path);
    disk->context->error = error;
}

// The plan has passed its check, and 'disk' is its disk.
int
plan_commit(const struct plan_s *plan, struct disk_s *disk)
{
    u8 *buffer = context_alloc(plan->context
                               , MAX(DETAILS_MAX_BYTES, PARTITIONS_MAX_GPT_BYTES));
    u64 grown_from = 0;
    int wrote_table = 0;
    for (const struct step_s *step = plan->steps; step && !failed(plan->context)
         ; step = step->next) {
        if (step->flags & (STEP_SWITCH | STEP_TABLE))
            grown_from = 0;
        wrote_table |= step->flags & STEP_TABLE;
        commit_step(disk, step, buffer);
        if (step->action == STEP_GROW && !(step->flags & STEP_SWITCH)
            && !failed(plan->context))
            grown_from = step->extent.start;
    }
    if (failed(plan->context) && grown_from && !disk->format->only_grows)
        commit_undo_growth(disk, grown_from);
    if (!failed(plan->context) && plan->steps)
        qemu_forget_resize(disk);
    if (!failed(plan->context) && wrote_table)
        device_reread_table(disk);
    return failed(plan->context);
}

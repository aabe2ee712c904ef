// Carry a plan out.  Nothing else writes to a user's disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/io/file.h" // input_require_unchanged
#include "beertool/io/image.h" // device_drop_caches
#include "beertool/io/write.h" // disk_resize
#include "beertool/plan/plan.h" // struct step_s

static void
commit_read_back(struct disk_s *disk, const struct step_s *copy)
{
    device_drop_caches(disk);
    if (!body_equals(step_real_source(copy, disk)
                     , body_of_sectors(disk, copy->extent.start, copy->extent.count)))
        fail(disk->context, "%s does not give back what was written at sector %llu, so"
             " the old version stays; check that disk", disk->path, copy->extent.start);
}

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
        if (!disk_flush(disk) && step->checks)
            commit_read_back(disk, step->checks);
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

// On a disk in use the kernel is told of service partitions alone, one by one.  An
// earlier run may have been killed before it had done so.
static void
commit_tell_kernel(const struct plan_s *plan, const struct disk_s *disk, int wrote_table)
{
    device_drop_caches(disk);
    if (wrote_table && !disk->is_in_use)
        device_reread_table(disk);
    if (!disk->is_in_use)
        return;
    struct usage_s now = usage_scan(disk, disk->sectors, 0);
    for (const struct kernel_partition_s *old = disk->partitions; old; old = old->next) {
        const struct run_s *was = usage_find(&plan->found->usage, old->number);
        const struct run_s *run = usage_find(&now, old->number);
        int is_ours = run ? run->is_service : !was || was->is_service;
        if (is_ours && !old->is_busy && !(run && extent_equals(run->extent, old->extent)))
            device_delete_partition(disk, old->number);
    }
    for (const struct run_s *run = now.runs; run < now.runs + now.count; run++)
        if (run->is_service)
            device_add_partition(disk, run->number, run->extent);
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
    if (!failed(plan->context) && disk->is_device)
        commit_tell_kernel(plan, disk, wrote_table);
    return failed(plan->context);
}

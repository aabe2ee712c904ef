// Put a plan together, and read the disk as it will be.  Nothing is written.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memcmp
#include "beertool/plan/plan.h" // struct step_s


/****************************************************************
 * The disk after a step
 ****************************************************************/

// The part of a range of bytes that lies in a step's extent.
struct split_s {
    u64 start, stop;
};

static struct split_s
view_split(const struct step_s *step, u64 offset, u64 end)
{
    u64 size = step->before->sector_size;
    return (struct split_s){ MIN(MAX(step->extent.start * size, offset), end)
                             , MIN(MAX(extent_end(step->extent) * size, offset), end) };
}

static int
view_read(const struct disk_s *view, u64 offset, void *data, size_t size)
{
    const struct step_s *step = view->state;
    struct split_s split = view_split(step, offset, offset + size);
    body_read(body_of(step->before), offset, data, split.start - offset);
    body_read(step->source, split.start - step->extent.start * view->sector_size
              , (u8*)data + (split.start - offset), split.stop - split.start);
    body_read(body_of(step->before), split.stop, (u8*)data + (split.stop - offset)
              , offset + size - split.stop);
    return 0;
}

static struct extent_s
view_find_data(const struct disk_s *view, u64 offset, u64 end)
{
    const struct step_s *step = view->state;
    struct split_s split = view_split(step, offset, end);
    u64 base = step->extent.start * view->sector_size;
    struct extent_s run = body_find_data(body_of(step->before), offset, split.start);
    if (!run.count && split.stop > split.start) {
        run = body_find_data(step->source, split.start - base, split.stop - base);
        run.start += base;
    }
    return run.count ? run : body_find_data(body_of(step->before), split.stop, end);
}

static const struct disk_ops_s ViewOps = { view_read, .find_data = view_find_data };


/****************************************************************
 * Steps
 ****************************************************************/

static struct step_s *
plan_append(struct plan_s *plan, struct step_s new)
{
    struct step_s *step = context_copy(plan->context, &new, sizeof(new));
    step->before = step->after = plan->view;
    plan->last = *(plan->last ? &plan->last->next : &plan->steps) = step;
    if (step->flags & STEP_SWITCH)
        plan->last_switch = step;
    if (step->action == STEP_BARRIER)
        return step;
    struct disk_s *view = context_copy(plan->context, plan->view, sizeof(*view));
    view->ops = &ViewOps;
    view->state = step;
    if (step->action == STEP_GROW || step->action == STEP_SHRINK)
        view->sectors = step->action == STEP_GROW ? extent_end(step->extent)
                                                  : step->extent.start;
    view->bytes = view->sectors * view->sector_size;
    plan->view = step->after = view;
    return step;
}

// A resize is one by itself.  One comes first of all too, since an earlier run may have
// been killed before its own.
void
plan_barrier(struct plan_s *plan)
{
    enum step_action last = plan->last ? plan->last->action : STEP_WRITE;
    if (last != STEP_BARRIER && last != STEP_GROW && last != STEP_SHRINK)
        plan_append(plan, (struct step_s){ .action = STEP_BARRIER, .purpose = "flush" });
}

void
plan_write(struct plan_s *plan, struct extent_s extent, const void *data, u32 flags
           , const char *purpose)
{
    if (flags & STEP_SWITCH)
        plan_barrier(plan);
    plan_append(plan
                , (struct step_s){ .action = STEP_WRITE, .flags = flags, .extent = extent
                                   , .purpose = purpose
                                   , .source = body_of(disk_in_memory(
                                       plan->context, data
                                       , extent.count * plan->view->sector_size)) });
    if (flags & STEP_SWITCH)
        plan_barrier(plan);
}

// The step that every change is made of: a medium writes a sector whole or not at all.
// 'data' is NULL for zeros.
void
plan_switch(struct plan_s *plan, u64 lba, const void *data, const char *purpose)
{
    static const u8 zeros[DISK_MAX_SECTOR];
    plan_write(plan, (struct extent_s){ lba, 1 }, data ?: zeros, STEP_SWITCH, purpose);
}

// A source on the disk itself is read as it is by then.
void
plan_copy(struct plan_s *plan, struct extent_s extent, struct body_s source
          , const char *purpose)
{
    struct body_s whole = body_resolve(source);
    if (!extent.count)
        return;
    if (whole.disk == plan->disk || whole.disk->ops == &ViewOps)
        source = (struct body_s){ plan->view, whole.start, whole.bytes };
    const struct step_s *copy = plan_append(plan
                                            , (struct step_s){
                                                .action = STEP_COPY, .extent = extent
                                                , .purpose = purpose, .source = source });
    if (plan->checks_copies)
        plan_append(plan
                    , (struct step_s){ .action = STEP_BARRIER, .checks = copy
                                       , .purpose = "read the copy back" });
}

void
plan_copy_within(struct plan_s *plan, u64 to, struct extent_s from, const char *purpose)
{
    plan_copy(plan, (struct extent_s){ to, from.count }
              , body_of_sectors(plan->view, from.start, from.count), purpose);
}

void
plan_zero(struct plan_s *plan, u64 start, u64 end, u32 flags, const char *purpose)
{
    if (start < end)
        plan_append(plan, (struct step_s){ .action = STEP_ZERO, .flags = flags
                    , .extent = { start, end - start }, .purpose = purpose });
}

// Give space back to the host, unless a volume that no table names may have some of it.
void
plan_discard(struct plan_s *plan, u64 start, u64 end, const char *purpose)
{
    if (start < end && (plan->layout->usage.table || !usage_find_lost(
                            plan->view, (struct extent_s){ start, end - start }).volume))
        plan_zero(plan, start, end, STEP_IF_CHEAP, purpose);
}

// 'last_sector' is NULL for zeros.  Unless the step is a switch, a failure before the
// next one takes it back.
void
plan_grow(struct plan_s *plan, u64 sectors, const void *last_sector, u32 flags
          , const char *purpose, const char *remedy)
{
    static const u8 zeros[DISK_MAX_SECTOR];
    u64 size = plan->view->sector_size, added = sectors - plan->view->sectors;
    struct piece_s last = { (added - 1) * size, body_of(disk_in_memory(
                                plan->context, last_sector ?: zeros, size)) };
    struct disk_s growth = { plan->context, .bytes = added * size };
    if (plan->last)
        plan_barrier(plan);
    plan_append(plan, (struct step_s){
            .action = STEP_GROW, .flags = flags, .extent = { sectors - added, added },
            .purpose = purpose, .source = body_of(disk_join(growth, &last, 1)),
            .remedy = remedy });
}

void
plan_shrink(struct plan_s *plan, u64 sectors, u32 flags, const char *purpose
            , const char *remedy)
{
    plan_barrier(plan);
    plan_append(plan, (struct step_s){
            .action = STEP_SHRINK, .flags = flags, .purpose = purpose, .remedy = remedy,
            .extent = { sectors, plan->view->sectors - sectors } });
}

// The request has taken effect by now, and what follows only tidies.  Without this,
// the last switch commits.
void
plan_mark_commit(struct plan_s *plan)
{
    plan->commit = plan->last_switch;
}


/****************************************************************
 * What the check is told
 ****************************************************************/

// Refuse, unless --force waives this finding.  Return -1 if there is an error by now.
int PRINTF_LIKE(3)
plan_finding(struct plan_s *plan, enum finding finding, const char *format, ...)
{
    if (!plan_can_waive(plan, finding))
        return fail(plan->context, "%s", FORMATTED(plan->context, format));
    plan->waived |= 1U << finding;
    return failed(plan->context);
}

int
plan_require_writable(struct plan_s *plan, const struct area_s *area)
{
    if (!area->record.layout.sectors || !record_has(&area->record, BEER_CAP_READONLY))
        return failed(plan->context);
    return plan_finding(plan, FINDING_READ_ONLY_RECORD, READ_ONLY_TEXT, area->disk->path);
}

// The range may be empty.
void
plan_take(struct plan_s *plan, u64 start, u64 end)
{
    plan->takes_space = 1;
    plan->taken = (struct extent_s){ start, end - MIN(start, end) };
}

void
plan_give_up(struct plan_s *plan, struct extent_s extent)
{
    struct given_up_s given_up = { plan->given_up, extent };
    plan->given_up = context_copy(plan->context, &given_up, sizeof(given_up));
}

int
plan_gives_up(const struct plan_s *plan, u64 lba)
{
    for (const struct given_up_s *run = plan->given_up; run; run = run->next)
        if (lba - run->extent.start < run->extent.count)
            return 1;
    return 0;
}

struct overwrite_s {
    const struct plan_s *plan;
    u64 first;
    struct body_s source;
    int is_record;
    u64 conflict;
};

static int
overwrite_visit(void *owner, u64 offset, const u8 *old, size_t size)
{
    struct overwrite_s *check = owner;
    u32 unit = check->plan->disk->sector_size;
    u8 new[DISK_MAX_SECTOR];
    for (size_t at = 0, here; at < size; at += here) {
        u64 lba = check->first + (offset + at) / unit;
        here = MIN(size - at, unit - (offset + at) % unit);
        if (all_zero(old + at, here) || plan_gives_up(check->plan, lba)
            || (check->is_record && record_could_own(old + at, here)))
            continue;
        body_read(check->source, offset + at, new, here);
        if (memcmp(old + at, new, here)) {
            check->conflict = lba;
            return 1;
        }
    }
    return 0;
}

// The overwrite check: the first sector past 0 whose data a body would destroy, or 0.
// Nothing is lost where a sector is blank, is given up, or stays as it is.
u64
plan_find_conflict(const struct plan_s *plan, struct extent_s extent, struct body_s source
                   , int is_record)
{
    const struct disk_s *disk = plan->layout->disk;
    struct overwrite_s check = { plan, extent.start, source, is_record, 0 };
    body_walk(body_part(body_of(disk), extent.start * disk->sector_size
                        , extent.count * disk->sector_size), overwrite_visit, &check);
    return check.conflict;
}

// Read the disk as the steps so far leave it, and plan on with that.
const struct layout_s *
plan_reload(struct plan_s *plan, u64 from)
{
    const struct layout_s *layout = layout_probe(layout_read(plan->view, from, 1));
    const struct area_s *end = &layout->end;
    if (!layout->fault && end->metadata.is_intact)
        plan_give_up(plan, record_extent(&end->record, record_metadata(&end->record)));
    return plan->layout = layout;
}

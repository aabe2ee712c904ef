// Hold every step of a plan against the user's data, the host's room and the format.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // int64_t
#include "beertool/io/image.h" // image_resize_error
#include "beertool/plan/plan.h" // struct plan_s

#define CHECK_MAX_LOST      64
// What a format takes beside the data: whole clusters, the tables that map them, and
// a few more for the small writes.
#define CHECK_CLUSTER       (64*1024)
#define CHECK_DATA_A_TABLE  1024
#define CHECK_MARGIN        (1024*1024)

// What no step may touch, as far as the steps have got.
struct protected_s {
    u32 count;
    struct run_s *runs;
};


/****************************************************************
 * Partitions and volumes.  Nothing here can be waived.
 ****************************************************************/

static int
check_has_record(const struct layout_s *layout, u32 number)
{
    int found = 0;
    layout_for_each(layout, area)
        found |= area->disk->partition == number;
    for (u32 i = 0; i < layout->partitions.count; i++)
        found |= layout->errors[i] && layout->partitions.list[i].number == number;
    return found;
}

// Others use an MBR's type too, so there only a record makes a partition ours.
static int
check_is_ours(const struct plan_s *plan, const struct run_s *run)
{
    return run->is_service && (plan->found->usage.table == PARTITIONS_GPT
                               || plan_gives_up(plan, run->extent.start)
                               || check_has_record(plan->found, run->number));
}

// A disk that has lost its table still has the volumes.  One that starts in the area is
// taken for part of a service.
static void
check_add_lost(const struct plan_s *plan, struct protected_s *list, u64 start, u64 end)
{
    for (u32 found = 0; start < end && found < CHECK_MAX_LOST; found++) {
        struct run_s run = usage_find_lost(plan->disk
                                           , (struct extent_s){ start, end - start });
        if (run.volume)
            list->runs[list->count++] = run;
        start = extent_end(run.extent);
    }
}

static struct protected_s
check_list_protected(const struct plan_s *plan)
{
    const struct usage_s *usage = &plan->found->usage;
    const struct beer_layout_s *area = &plan->layout->end.record.layout;
    struct protected_s list = {
        0, context_alloc(plan->context, (usage->count + 2 * CHECK_MAX_LOST)
                         * sizeof(*list.runs)) };
    for (u32 i = 0; i < usage->count; i++)
        if (!check_is_ours(plan, &usage->runs[i]))
            list.runs[list.count++] = usage->runs[i];
    if (!usage->table
        && (usage->volume || !mbr_is_table(&table_load(plan->disk)->first.mbr))
        && !area_is_partition(&plan->found->end)) {
        check_add_lost(plan, &list, usage->end, area->hpa_start);
        check_add_lost(plan, &list, MAX(usage->end, area->sectors), plan->disk->sectors);
    }
    return list;
}

static void
check_extent(const struct plan_s *plan, const struct protected_s *list
             , struct extent_s extent, u32 flags)
{
    const struct disk_s *disk = plan->disk;
    for (const struct run_s *run = list->runs; run < list->runs + list->count; run++) {
        // A partition that starts with the disk has the table in it.
        if (!extent_meets(run->extent, extent)
            || (flags & STEP_TABLE && !run->extent.start
                && extent_end(extent) <= table_grain(disk)))
            continue;
        u64 lba = MAX(extent.start, run->extent.start);
        u64 last = extent_end(run->extent) - 1;
        if (run->listed || !run->extent.start)
            fail(plan->context, "that would take sector %llu of %s from a %s, at sectors"
                 " %llu-%llu; 'beertool verify' tells what is amiss", lba, disk->path
                 , run->listed ? "partition" : "volume", run->extent.start, last);
        else
            fail(plan->context, "%s has no partition table, but a volume (%s) at sectors"
                 " %llu-%llu, from which that would take sector %llu; bring the table"
                 " back first, or if the volume is a leftover, zero its first MiB"
                 , disk->path, run->volume, run->extent.start, last, lba);
    }
}

// Do the steps before this one leave a whole copy of some sectors at 'start'?
static int
check_has_copy(const struct plan_s *plan, const struct step_s *until, struct extent_s run
               , u64 start)
{
    struct extent_s copy = { start, run.count };
    u64 size = plan->disk->sector_size;
    int is_whole = 0, is_flushed = 0;
    for (const struct step_s *step = plan->steps; step != until; step = step->next) {
        is_flushed |= step->action == STEP_BARRIER;
        if (!extent_meets(step->extent, copy))
            continue;
        is_flushed = 0;
        is_whole = (step_copies_within(step) && extent_equals(step->extent, copy)
                    && step->source.start == run.start * size
                    && step->source.bytes == run.count * size);
    }
    return is_whole && is_flushed;
}

// After each write, the table must name every partition of the user's, or a whole copy.
static void
check_table(const struct plan_s *plan, struct protected_s *list
            , const struct step_s *step)
{
    struct usage_s after = usage_scan(step->after, step->after->sectors, 0);
    for (struct run_s *run = list->runs; run < list->runs + list->count; run++) {
        const struct run_s *now = run->number ? usage_find(&after, run->number) : run;
        if (!now || now->listed != run->listed
            || (now->extent.start != run->extent.start
                && !check_has_copy(plan, step, run->extent, now->extent.start)))
            fail(plan->context, "the table of %s would lose partition %u; 'beertool"
                 " verify' tells what is amiss", plan->disk->path, run->number);
        else
            run->extent.start = now->extent.start;
    }
}

// A sound header is ours, even where a partition has been laid over it.
static int
check_is_header(const struct plan_s *plan, const struct step_s *step)
{
    return (layout_has_end(plan->layout) && step->extent.count == 1
            && extent_end(step->extent) == plan->layout->end.record.layout.sectors);
}

// The kernel goes by the table that it has read, which may not be the disk's any more.
static void
check_busy(const struct plan_s *plan, const struct kernel_partition_s *partition
           , const struct layout_s *after)
{
    const struct run_s *was = usage_find(&plan->found->usage, partition->number);
    const struct run_s *now = usage_find(&after->usage, partition->number);
    int is_touched = (extent_meets(plan->taken, partition->extent)
                      || (was && !(now && now->extent.start == was->extent.start)));
    for (const struct step_s *step = plan->steps; step; step = step->next)
        is_touched |= (extent_meets(step->extent, partition->extent)
                       && !(step->flags & STEP_BOOT_STATE));
    if (is_touched)
        fail(plan->context, "partition %u of %s is in use: mounted, or held by swap, LVM,"
             " RAID or a program; release it, or work from a rescue system"
             , partition->number, plan->disk->path);
}

static void
check_protected(const struct plan_s *plan)
{
    struct protected_s list = check_list_protected(plan);
    for (const struct step_s *step = plan->steps; step; step = step->next) {
        u64 size = plan->disk->sector_size;
        if (!check_is_header(plan, step))
            check_extent(plan, &list, step->extent, step->flags);
        if (step->flags & STEP_TABLE)
            check_table(plan, &list, step);
        if (!extent_fits(step->extent.start, step->extent.count
                         , MAX(step->before->sectors, step->after->sectors))
            || step->source.bytes > step->extent.count * size
            || (step_copies_within(step)
                && extents_overlap(step->source.start, step->source.bytes
                                   , step->extent.start * size
                                   , step->extent.count * size)))
            fail(plan->context, "sectors %llu-%llu of %s cannot take %s; 'beertool"
                 " verify' tells what is amiss", step->extent.start
                 , extent_end(step->extent) - 1, plan->disk->path, step->purpose);
    }
    check_extent(plan, &list, plan->taken, 0);
}


/****************************************************************
 * Data that may be the user's
 ****************************************************************/

static void
check_taken(struct plan_s *plan)
{
    const struct layout_s *layout = plan->layout;
    const char *path = plan->disk->path;
    struct extent_s taken = plan->taken;
    if (plan->takes_space && *layout->volume.type)
        plan_finding(plan, FINDING_UNMEASURED_VOLUME, "%s holds a volume (%s) that may"
                     " fill it, so no space counts as free; if you know that it ends in"
                     " time, %s", path, layout->volume.type, plan->remedy);
    if (!usage_explains_data(&layout->usage)
        && !body_is_blank(body_of_sectors(layout->disk, taken.start, taken.count)))
        plan_finding(plan, FINDING_UNKNOWN_DATA, "%s has no partitions, but sectors"
                     " %llu-%llu hold data of an unknown kind; if it is not needed, %s"
                     , path, taken.start, extent_end(taken) - 1, plan->remedy);
}

// Beside a volume that may fill the disk, only the record's own sectors, and blank ones,
// are known to hold nothing of the user's.  With no table, only the area is.
static void
check_overwrite(struct plan_s *plan, const struct step_s *step, int has_table)
{
    const struct layout_s *layout = plan->layout;
    const struct beer_layout_s *area = &layout->end.record.layout;
    const char *path = plan->disk->path;
    int is_inside = extent_fits(step->extent.start - area->hpa_start, step->extent.count
                                , area->sectors - area->hpa_start);
    if (step->flags & STEP_TABLE || step->action == STEP_SHRINK
        || check_is_header(plan, step) || area_is_partition(&layout->end)
        || (is_inside ? !layout_volume_reaches(layout, &layout->end) : has_table)
        || plan->waived & (is_inside ? FINDING(OVERWRITE) : FINDING(UNKNOWN_DATA)))
        return;
    u64 lba = plan_find_conflict(plan, step->extent, step->source
                                 , step->flags & STEP_RECORD);
    if (lba && is_inside)
        plan_finding(plan, FINDING_OVERWRITE, "%s holds a volume (%s) that may fill it,"
                     " and the data at sector %llu of the protected area may be that"
                     " volume's; if you know that it ends before the area, %s", path
                     , layout->volume.type, lba, plan->remedy);
    else if (lba)
        plan_finding(plan, FINDING_UNKNOWN_DATA, "%s has no partitions, but sector %llu"
                     " holds data of an unknown kind; if it is not needed, %s", path, lba
                     , plan->remedy);
}

static void
check_doubts(struct plan_s *plan, const struct layout_s *after)
{
    const struct layout_s *layout = plan->layout;
    const struct signature_s *volume = &layout->volume;
    const char *path = plan->disk->path;
    int has_table = usage_explains_data(&layout->usage) || after->usage.table;
    check_taken(plan);
    for (const struct step_s *step = plan->steps; step; step = step->next)
        has_table |= step->flags & STEP_TABLE;
    for (const struct step_s *step = plan->recovery ? plan->recovery->next : plan->steps
         ; step; step = step->next) {
        if (step->action == STEP_GROW && volume->at_end)
            plan_finding(plan, FINDING_END_METADATA, "%s has metadata (%s) at its end,"
                         " and a system that sees the whole disk would no longer find it;"
                         " if the drive will hide the area, give --force", path
                         , volume->type);
        if (step->action == STEP_COPY && layout_has_end(layout)
            && volume->least_end > layout_user_sectors(after))
            plan_finding(plan, FINDING_OVERWRITE, "%s holds a volume (%s) that reaches"
                         " sector %llu, in the protected area; if that is a leftover,"
                         " 'wipefs' removes it, or %s", path, volume->type
                         , volume->least_end - 1, plan->remedy);
        check_overwrite(plan, step, has_table);
    }
    u32 number = layout_casper_victim(after);
    if (number && number != layout_casper_victim(layout)
        && !plan_finding(plan, FINDING_CASPER
                         , CASPER_DANGER "; " CASPER_REMEDY ", or give --force", number))
        warning(plan->context, CASPER_DANGER "; " CASPER_REMEDY, number);
}


/****************************************************************
 * The host
 ****************************************************************/

static void
check_format(const struct plan_s *plan)
{
    for (const struct step_s *step = plan->steps; step; step = step->next) {
        const char *error = (step->action != STEP_GROW && step->action != STEP_SHRINK
                             ? NULL
                             : image_resize_error(plan->disk, step->before->sectors
                                                  , step->after->sectors));
        if (error)
            fail(plan->context, "cannot %s %s: %s; %s"
                 , step->action == STEP_GROW ? "enlarge" : "shrink", plan->disk->path
                 , error, step->remedy);
    }
}

// The room that an image takes on its host, over and above what it takes now.
struct cost_s {
    const struct disk_s *disk;
    enum zero_effect effect;
    int shares;         // a copy within the image has shared its extents
    int64_t now, peak;
    int64_t services;   // of that, for what is copied in
};

// Of the part of a body that is to lie at or past 'offset' in the image.
static int64_t
cost_of_data(const struct cost_s *cost, const struct step_s *step, struct body_s body
             , u64 offset)
{
    u64 start = step->extent.start * cost->disk->sector_size;
    return body_count_data(body_part(body, offset - MIN(offset, start), body.bytes)
                           , cost->disk->format == &FormatRaw ? DISK_MAX_SECTOR
                           : CHECK_CLUSTER);
}

// A copy clears its extent first.  Whatever the format, what was written past the
// image's old end is freed again.
static void
cost_add_step(struct cost_s *cost, const struct step_s *step)
{
    const struct disk_s *disk = cost->disk;
    struct body_s old = body_of_sectors(step->before, step->extent.start
                                        , step->extent.count);
    int64_t data = 0, added = cost_of_data(cost, step, old, disk->bytes);
    if (step->action == STEP_COPY
        && raw_can_share(disk, old.start, step_real_source(step, disk)))
        cost->shares |= step_copies_within(step);
    else if (step->action == STEP_COPY)
        data = cost_of_data(cost, step, step->source, disk->allocated);
    if (cost->effect == ZERO_TAKES_ROOM)
        cost->now += cost_of_data(cost, step, old, 0) - added;
    if (!cost->shares)
        cost->now -= (cost->effect == ZERO_FREES
                      ? cost_of_data(cost, step, old, disk->allocated) : added);
    cost->now += data;
    cost->services += step_copies_within(step) ? 0 : data;
    cost->peak = MAX(cost->peak, cost->now);
}

// Estimate the most room that the image needs at any time.
static void
check_host_room(struct plan_s *plan)
{
    const struct disk_s *disk = plan->disk;
    u64 room = raw_free_room(disk), most = 0;
    int is_raw = disk->format == &FormatRaw, moves = 0;
    for (const struct step_s *step = plan->steps; step; step = step->next) {
        most += step->action == STEP_COPY ? step->source.bytes + CHECK_MARGIN : 0;
        moves |= step_copies_within(step);
    }
    if (most <= room / 2 && (is_raw || !moves))
        return;
    struct cost_s cost = { disk, .effect = is_raw ? ZERO_FREES : qemu_zero_effect(disk) };
    for (const struct step_s *step = plan->steps; step; step = step->next)
        if (step->action == STEP_COPY || step->action == STEP_ZERO
            || step->action == STEP_SHRINK)
            cost_add_step(&cost, step);
    u64 margin = is_raw ? CHECK_CLUSTER : CHECK_MARGIN;
    u64 need = cost.peak + cost.peak / CHECK_DATA_A_TABLE + margin;
    int could_stay = (moves && plan->view->sectors > disk->sectors
                      && cost.services + margin < room);
    if (cost.peak && need > room)
        plan_finding(plan, FINDING_HOST_ROOM, "the file system of %s has %s free, and"
                     " this may take %s; make room there, %sor give --force", disk->path
                     , SIZE_TEXT(room, 1), SIZE_TEXT(need, 1)
                     , could_stay ? "move nothing with --at-end, " : "");
    if (cost.effect != ZERO_FREES && cost.now - cost.services >= CHECK_MARGIN)
        note(plan->context, "the move makes the image about %s larger on the host, since"
             " the old copy stays, as it does in a backing file, a snapshot or compressed"
             " data.", SIZE_TEXT(cost.now - cost.services, 1));
}

// Return 0 if the plan may be committed.
int
plan_check(struct plan_s *plan)
{
    if (!plan->steps || failed(plan->context))
        return failed(plan->context);
    check_format(plan);
    check_protected(plan);
    const struct layout_s *after = layout_read(plan->view, LAYOUT_AT_END, 1);
    for (const struct kernel_partition_s *partition = plan->disk->partitions; partition
         ; partition = partition->next)
        if (partition->is_busy)
            check_busy(plan, partition, after);
    check_doubts(plan, after);
    check_host_room(plan);
    return failed(plan->context);
}

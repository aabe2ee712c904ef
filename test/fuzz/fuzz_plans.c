// Any disk, any command: a plan that passes leaves the user's partitions whole.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/plan/planners.h" // plan_make
#include "fuzz.h" // take_disk

#define MOST_BYTES (16 << 20)

static const struct {
    planner_f *planner;
    u64 options;        // of which the input picks some
    const char *name;
} Commands[] = {
    { plan_init, OPT(GROW), NULL },
    { plan_init, OPT(RESERVE), NULL },
    { plan_add, OPTS_PARTITION, NULL },
    { plan_remove, 0, "#1" },
    { plan_set, OPT(REHASH), "#1" },
    { plan_set, OPT(HPA_START), NULL },
    { plan_move, OPT(FROM) | OPT(MOVE), NULL },
    { plan_destroy, OPT(SHRINK), NULL },
    { plan_create, 0, NULL },
    { plan_boot, OPTS(FALLBACK, GOOD) | OPT(MOVE), NULL },
    { plan_boot, OPT(OFF), NULL },
};

// But for the table's own sectors and a record's header, which may lie in one.
static void
check_partitions(const struct plan_s *plan)
{
    const struct usage_s *old = &plan->found->usage;
    struct usage_s new = usage_scan(plan->view, plan->view->sectors, 0);
    int is_table_new = 0;
    for (const struct step_s *step = plan->steps; step; step = step->next)
        is_table_new |= step->flags & STEP_TABLE;
    for (const struct run_s *run = old->runs; run < old->runs + old->count; run++) {
        if (run->is_service || !run->number || !run->extent.start
            || !extent_fits(run->extent.start, run->listed
                            , layout_user_sectors(plan->layout)))
            continue;
        const struct run_s *now = is_table_new ? usage_find(&new, run->number) : run;
        assert(now && body_equals(
                   body_of_sectors(plan->disk, run->extent.start, run->listed)
                   , body_of_sectors(plan->view, now->extent.start, now->listed)));
    }
}

void
fuzz(struct input_s *input)
{
    static const u8 code[] = { 0xeb, 0xfe };
    struct context_s context = { 0 };
    struct sparse_disk_s disk;
    u32 which = take_number(input, 1) % ARRAY_SIZE(Commands);
    struct request_s request = {
        .operands = { "image", Commands[which].name },
        .given = take_number(input, 8) & (Commands[which].options | OPT(FORCE)),
        .texts = { [OPT_NAME] = "New", [OPT_FALLBACK] = "#1", [OPT_ONCE] = "Other" },
        .file = disk_in_memory(&context, code, sizeof(code)),
    };
    u64 *numbers = request.numbers;
    numbers[OPT_FROM] = numbers[OPT_HPA_START] = take_number(input, 2);
    numbers[OPT_GROW] = 1 + take_number(input, 3);
    if (Commands[which].planner == plan_add)
        request.given |= OPT(NAME);
    take_disk(input, &disk);
    disk.scan.sectors = MIN(disk.scan.sectors, MOST_BYTES / disk.scan.sector_size);
    struct disk_s image = image_of(&context, &disk);

    verify_layout(layout_probe(layout_read(&image, LAYOUT_AT_END, 1)));
    context.error = NULL;
    const struct plan_s *plan = plan_make(&image, &request, Commands[which].planner);
    if (!context.error)
        check_partitions(plan);
    context_close(&context);
    free(disk.scan.buffer);
}

// Plans for a disk in memory, which cannot be written; and the check, given bad ones.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/plan/planners.h" // plan_make
#include "unit.h" // TEST

#define MIB     2048
#define SECTORS (3 * MIB)

static const struct extent_s Root = { MIB, 2 * MIB };
static struct context_s Context;

// An MBR, and a root that fills the disk and passes for an ext that was unmounted.
static const struct disk_s *
full_disk(void)
{
    static u8 bytes[SECTORS * 512];
    put_le(bytes, 446 + 4, 1, 0x83);
    put_le(bytes, 446 + 8, 4, Root.start);
    put_le(bytes, 446 + 12, 4, Root.count);
    put_le(bytes, 510, 2, 0xaa55);
    put_le(bytes, Root.start * 512 + 1080, 3, 0x01ef53);
    random_fill(&bytes[(Root.start + 200) * 512], (Root.count - 200) * 512);
    struct disk_s *disk = disk_in_memory(&Context, bytes, sizeof(bytes));
    disk->sector_size = 512;
    disk->sectors = SECTORS;
    return disk;
}

static struct request_s
request_add(u64 options)
{
    u8 code[1024];
    random_fill(code, sizeof(code));
    put_le(code, 0, 2, 0xfeeb);
    put_le(code, 510, 2, 0xaa55);
    return (struct request_s){ .given = OPT(NAME) | options, .texts[OPT_NAME] = "New"
                               , .file = disk_in_memory(&Context, code, sizeof(code)) };
}

// A letter for each step, in upper case for the one that commits.
static const char *
outline(const struct plan_s *plan)
{
    char *text = "";
    for (const struct step_s *step = plan->steps; step; step = step->next)
        text = context_format(&Context, "%s%c", text
                              , (step == plan->commit ? "GCZW|S" : "gczw|s")[step->action]);
    return text;
}

static int
root_is_whole(const struct disk_s *before, const struct disk_s *after)
{
    struct extent_s now = table_get(table_load(after), 0);
    return body_equals(body_of_sectors(before, Root.start, Root.count)
                       , body_of_sectors(after, now.start, now.count));
}

TEST(growth_is_one_step)
{
    struct request_s request = { .given = OPT(GROW), .numbers[OPT_GROW] = 1 << 20 };
    const struct plan_s *plan = plan_make(full_disk(), &request, plan_init);
    assert_null(Context.error);
    assert_string_equal(outline(plan), "G");
    const struct layout_s *after = layout_read(plan->view, LAYOUT_AT_END, 1);
    assert_int_equal(after->end.record.layout.hpa_start, SECTORS);
    assert_int_equal(after->disk->sectors, SECTORS + MIB);
}

TEST(the_table_names_a_whole_root_after_every_step_of_a_move)
{
    struct request_s request = request_add(OPT(PARTITION));
    const struct plan_s *plan = plan_make(full_disk(), &request, plan_add);
    assert_null(Context.error);
    assert_string_equal(outline(plan), "gc|w|w|zc|w|sw|zczw|w|w|W|");
    for (const struct step_s *step = plan->steps; step; step = step->next) {
        assert_true(root_is_whole(plan->disk, step->after));
        assert_int_equal(layout_services(layout_read(step->before, LAYOUT_AT_END, 1))
                         , step == plan->commit->next);
    }
    assert_int_equal(table_get(table_load(plan->view), 0).start, 3 * MIB);
}

TEST(a_plan_is_a_value_that_can_be_dropped_or_built_on)
{
    struct request_s add = request_add(OPT(AT_END)), remove = { .operands[1] = "new" };
    const struct disk_s *disk = full_disk();
    const struct plan_s *first = plan_make(disk, &add, plan_add);
    const struct plan_s *again = plan_make(disk, &add, plan_add);
    assert_string_equal(outline(first), outline(again));
    struct service_at_s at = lookup(layout_read(first->view, LAYOUT_AT_END, 1), "New");
    assert_true(body_equals(area_body(at.area, lookup_entry(at)), body_of(add.file)));
    const struct plan_s *second = plan_make(first->view, &remove, plan_remove);
    assert_null(Context.error);
    assert_true(body_equals(body_of(second->view), body_of(disk)));
}

TEST(every_step_of_a_move_can_be_the_last_before_a_second_run)
{
    struct request_s request = request_add(OPT(PARTITION));
    const struct plan_s *plan = plan_make(full_disk(), &request, plan_add);
    for (const struct step_s *step = plan->steps; step != plan->commit; step = step->next) {
        const struct plan_s *second = plan_make(step->after, &request, plan_add);
        assert_null(Context.error);
        assert_int_equal(second->view->sectors, plan->view->sectors);
        assert_true(root_is_whole(plan->disk, second->view));
    }
}

TEST(a_refusal_is_an_error_in_the_context)
{
    struct request_s request = { .given = OPT(RESERVE), .numbers[OPT_RESERVE] = 1 << 20 };
    assert_null(plan_make(full_disk(), &request, plan_init)->steps);
    assert_non_null(strstr(Context.error, "no room"));
}


/****************************************************************
 * Planners with a fault, which not even --force lets through
 ****************************************************************/

static enum {
    WRITES_ROOT, DISCARDS_ROOT, CUTS_ROOT, TAKES_ROOT, DROPS_ROOT, RESIZES_ROOT,
    COPIES_PART, COPIES_OTHER, SPOILS_COPY, SKIPS_FLUSH, WRITES_MOVED_ROOT, PASSES_END,
    COPIES_ONTO_ITSELF, SPILLS, NO_FAULT
} Fault;

static void
plan_badly(struct plan_s *plan, const struct layout_s *layout
           , const struct request_s *request UNUSED)
{
    struct table_s *table = table_load(layout->disk);
    struct extent_s from = { Root.start - (Fault == COPIES_OTHER)
                             , Root.count - (Fault == COPIES_PART) };
    if (Fault == WRITES_ROOT)
        plan_switch(plan, SECTORS - 1, NULL, "a fault");
    if (Fault == DISCARDS_ROOT)
        plan_zero(plan, 1, Root.start + 1, STEP_IF_CHEAP, "a fault");
    if (Fault == CUTS_ROOT)
        plan_shrink(plan, SECTORS - 1, 0, "a fault", "");
    if (Fault == PASSES_END)
        plan_zero(plan, SECTORS, SECTORS + 1, 0, "a fault");
    if (Fault == COPIES_ONTO_ITSELF)
        plan_copy_within(plan, 10, (struct extent_s){ 11, 2 }, "a fault");
    if (Fault == SPILLS)
        plan_copy(plan, (struct extent_s){ 1, 1 }, body_of_sectors(layout->disk, 5, 2), "");
    plan_grow(plan, 6 * MIB, NULL, 0, "room", "");
    plan_copy_within(plan, SECTORS, from, "the root");
    if (Fault == SPOILS_COPY)
        plan_switch(plan, SECTORS + 5, NULL, "a fault");
    table_set(table, 0, (struct extent_s){ SECTORS, Root.count - (Fault == RESIZES_ROOT) });
    if (Fault == DROPS_ROOT)
        table_drop(table, 0);
    if (Fault == SKIPS_FLUSH)
        plan_write(plan, (struct extent_s){ 0, 1 }, &table->first, STEP_TABLE, "a fault");
    plan_write_table(plan, table, 6 * MIB);
    plan_zero(plan, Root.start, extent_end(Root) + (Fault == WRITES_MOVED_ROOT), 0, "old");
    if (Fault == TAKES_ROOT)
        plan_take(plan, 5 * MIB - 1, 6 * MIB);
}

TEST(the_check_refuses_each_way_to_lose_a_partition)
{
    struct request_s request = { .given = OPT(FORCE) };
    for (Fault = 0; Fault <= NO_FAULT; Fault++) {
        plan_make(full_disk(), &request, plan_badly);
        if (!Context.error != (Fault == NO_FAULT))
            fail_msg("fault %d: %s", Fault, Context.error ?: "passed");
        context_close(&Context);
    }
}

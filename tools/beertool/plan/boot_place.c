// Find the boot state a place in a service partition, or make it one.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/plan/planners.h" // plan_place_boot

#define BOOT_BYTES (BOOT_STATE_COPIES * BOOT_STATE_BLOCK)
// A partition for it alone: a block of zeros, the copies, and a block for the record.
#define BOOT_PARTITION_BYTES (BOOT_BYTES + 2 * BOOT_STATE_BLOCK)
#define BOOT_PARTITION_NAME "Boot state"

static void
boot_write_copy(struct plan_s *plan, u64 lba, struct boot_state_s state, u32 flags)
{
    u8 sector[DISK_MAX_SECTOR] = { 0 };
    boot_state_advance(&state);
    memcpy(sector, &state, sizeof(state));
    plan_write(plan, (struct extent_s){ lba, 1 }, sector, flags, "the boot state");
}

// Write a changed state over the copy that does not count.
void
plan_write_boot(struct plan_s *plan, struct boot_s boot)
{
    boot_write_copy(plan, boot_copy_lba(boot.claim, !boot.copy), boot.state
                    , STEP_SWITCH | STEP_BOOT_STATE);
}

static struct beer_entry_s
boot_claim(const struct disk_s *disk, u64 start)
{
    return (struct beer_entry_s){
        .flags = BEER_ENTRY_HIDDEN | BEER_ENTRY_EMPTY, .start = start,
        .size = BOOT_BYTES / disk->sector_size, .name = BOOT_STATE_CLAIM_NAME };
}

static void
boot_fill(struct plan_s *plan, const struct area_s *area, struct beer_entry_s claim
          , struct boot_state_s state)
{
    u64 lba = area->disk->first + claim.start;
    plan_zero(plan, lba, lba + claim.size, 0, "the blocks of the boot state");
    boot_write_copy(plan, lba, state, 0);
}

// Take the start of the last free run that will do, which leaves the others whole for
// services.  Return 0 if there is none.
static int
boot_place_in(struct plan_s *plan, const struct area_s *old, struct boot_state_s state)
{
    const struct record_s *record = &old->record;
    struct beer_entry_s claim = boot_claim(old->disk, 0);
    u64 first = old->disk->first;
    for (struct extent_s gap = { 0 }; (gap = space_next(record, gap)).count;) {
        u64 start = disk_round_length(old->disk, first + gap.start) - first;
        if (extent_fits(start, claim.size, extent_end(gap)))
            claim.start = start;
    }
    u32 entry;
    if (!claim.start || kept_partition(old) || record_has(record, BEER_CAP_READONLY)
        || record_leftover(record))
        return 0;
    struct area_s *area = plan_edit(plan, old);
    record_append(&area->record, claim);
    if (record_first_fault(&area->record, &entry))
        return 0;
    boot_fill(plan, area, claim, state);
    plan_write_record(plan, area, record->layout.entries, "list the boot state");
    return 1;
}

// The blank sectors just before the first partition of a GPT, or none.  Partitioners
// start at the first MiB, and some say in the header that nothing may lie below that.
static struct extent_s
boot_find_gap(const struct layout_s *layout, const struct table_s *table)
{
    const struct disk_s *disk = layout->disk;
    u64 lowest = ~0ULL, block = BOOT_STATE_BLOCK / disk->sector_size;
    for (u32 i = 0; i < layout->usage.count; i++)
        lowest = MIN(lowest, layout->usage.runs[i].extent.start);
    struct extent_s run = { lowest / block * block, BOOT_PARTITION_BYTES / disk->sector_size };
    if (table->error || !table->gpt || lowest >= disk->sectors
        || run.start < table->main.header.entries_lba + table->array_sectors + run.count)
        return (struct extent_s){ 0 };
    run.start -= run.count;
    // A run that was cut short has left its record.
    struct beer_header_s header;
    disk_read(disk, (extent_end(run) - 1) * disk->sector_size, &header, sizeof(header));
    int is_spare = (body_is_blank(body_of_sectors(disk, run.start, run.count))
                    || (record_is_inner(&header, disk->sector_size)
                        && header.reported.total == run.count));
    return is_spare ? run : (struct extent_s){ 0 };
}

static int
boot_place_alone(struct plan_s *plan, struct boot_state_s state
                 , const struct request_s *may_allocate)
{
    const struct layout_s *layout = plan->layout;
    struct table_s *table = table_load(plan->view);
    struct extent_s run = boot_find_gap(layout, table);
    u64 end = table_own_end(table, layout_user_sectors(layout));
    if (!may_allocate && (!run.count || table_find_free(table, 0) < 0))
        return 0;
    if (table->error || !layout->usage.count || layout->usage.volume)
        fail(plan->context, "the boot state needs a partition, and %s %s", plan->disk->path
             , table->error ?: "has no table with any; give the disk of the system");
    if (failed(plan->context)
        || partitions_require_slots(layout, table, 1, 0, "name a fallback in the setting"))
        return 0;
    if (!run.count) {
        run.count = table_grain(plan->disk);
        run.start = plan_allocate(plan, table, may_allocate, run.count, &end);
    }
    if (failed(plan->context))
        return 0;

    u64 block = BOOT_STATE_BLOCK / plan->disk->sector_size;
    struct new_partition_s new = {
        run, run.count - block - BOOT_BYTES / plan->disk->sector_size, .count = 0 };
    struct area_s *area = plan_begin_partition(plan, run, new.lead);
    struct beer_entry_s claim = boot_claim(area->disk, new.lead);
    partition_reserve(plan, &new);
    plan_zero(plan, run.start, run.start + new.lead, 0, "the start of the partition");
    boot_fill(plan, area, claim, state);
    record_append(&area->record, claim);
    plan_write_record(plan, area, 0, "the partition's record");
    u32 slot = table_find_free(table, 0);
    if (table->gpt)
        table->main.header.first_usable = MIN(table->main.header.first_usable, run.start);
    table_add(table, slot, run, BOOT_PARTITION_NAME);
    plan_write_table(plan, table, end);
    report(plan->context, "Added", "add", "partition %u, of %s at sector %llu, for the boot"
           " state.", slot + 1, SIZE_TEXT(run.count, plan->disk->sector_size), run.start);
    return 1;
}

// Put a state in any service partition but one, or else in its own.  Only with a request
// may that be more than the blank sectors of a GPT, and is it an error to find no place.
// Return true if it has one.  An ISO's partition comes last, since a system may mount it.
int
plan_place_boot(struct plan_s *plan, struct boot_state_s state
                , const struct area_s *except, const struct request_s *may_allocate)
{
    for (int with_isos = 0; with_isos < 2; with_isos++)
        layout_for_each(plan->layout, area)
            if (area->disk->parent && area != except
                && with_isos == !area->record.layout.hpa_start
                && boot_place_in(plan, area, state))
                return 1;
    return boot_place_alone(plan, state, may_allocate);
}

// Write a partition table so that the disk boots after a kill at any write.
//
// Linux takes only the main GPT, so its header and its entries must agree at every
// moment.  If all that changes lies in the disk's first page, one write does it.  Else
// the header points at the backup's entries while the main ones are replaced; until it
// points back, the table is "unsettled".
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memcpy
#include "beertool/plan/plan.h" // struct plan_s

#define TABLE_PAGE_BYTES    DISK_MAX_SECTOR
#define USUAL_ENTRIES_LBA   (GPT_HEADER_LBA + 1)

// How many of some sectors there are, up to the last that differs from the disk.
static u32
plan_count_changes(const struct plan_s *plan, struct extent_s extent, const u8 *data)
{
    u8 old[PARTITIONS_MAX_GPT_BYTES];
    u32 size = plan->view->sector_size, count = extent.count;
    disk_read(plan->view, extent.start * size, old, count * size);
    while (count && !memcmp(&old[(count - 1) * size], &data[(count - 1) * size], size))
        count--;
    return count;
}

static void
plan_update(struct plan_s *plan, u64 lba, u32 count, const u8 *data, u32 flags
            , const char *purpose)
{
    if (!plan_count_changes(plan, (struct extent_s){ lba, count }, data))
        return;
    plan_write(plan, (struct extent_s){ lba, count }, data, flags | STEP_TABLE, purpose);
    plan_barrier(plan);
}

// The backup's entries must be the table's by now.
void
plan_write_main_gpt(struct plan_s *plan, const struct table_s *table)
{
    const struct gpt_header_s *header = &table->main.header;
    struct extent_s entries = { header->entries_lba, table->array_sectors };
    u32 size = plan->view->sector_size;
    u32 changed = plan_count_changes(plan, entries, table->array);
    union gpt_sector_u first = table->main;
    if (changed && entries.start == USUAL_ENTRIES_LBA
        && (entries.start + changed) * size <= TABLE_PAGE_BYTES) {
        memcpy(first.bytes + size, table->array, changed * size);
        plan_update(plan, GPT_HEADER_LBA, 1 + changed, first.bytes, STEP_SWITCH
                    , "the main GPT");
        return;
    }
    if (changed) {
        first.home_lba = entries.start == USUAL_ENTRIES_LBA ? 0 : entries.start;
        first.header.entries_lba = header->other_lba - entries.count;
        gpt_seal(&first);
        plan_update(plan, GPT_HEADER_LBA, 1, first.bytes, STEP_SWITCH
                    , "point the main GPT at the backup's entries");
        plan_update(plan, entries.start, entries.count, table->array, 0
                    , "the main GPT's entries");
    }
    plan_update(plan, GPT_HEADER_LBA, 1, table->main.bytes, changed ? 0 : STEP_SWITCH
                , "the main GPT's header");
}

// A recovery tool must not find the old backup, which has gone out of date.
static void
plan_clear_backup(struct plan_s *plan, const struct table_s *table, u64 lba)
{
    union gpt_sector_u old;
    if (lba >= plan->view->sectors || lba <= GPT_HEADER_LBA
        || lba == table->main.header.other_lba
        || usage_covers(&plan->layout->usage, lba, 1))
        return;
    for (u32 i = 0; i < table->slots; i++)
        if (extent_meets(table_get(table, i), (struct extent_s){ lba, 1 }))
            return;
    disk_read_sector(plan->view, lba, old.bytes);
    if (old.header.signature == GPT_SIGNATURE && old.header.own_lba == lba)
        plan_update(plan, lba, 1, memset(old.bytes, 0, sizeof(old)), 0
                    , "clear the old backup GPT");
}

// Write the table, for a user area of so many sectors.  All that was written before
// reaches the medium first, and the main GPT, by which a second run judges, comes last.
void
plan_write_table(struct plan_s *plan, struct table_s *table, u64 end)
{
    u64 old_backup = table->main.header.other_lba;
    if (!table->gpt) {
        plan_update(plan, 0, 1, table->first.bytes, STEP_SWITCH, "the MBR");
        return;
    }
    if (plan->last)
        plan_barrier(plan);
    gpt_end_at(table, end);
    plan_update(plan, table->backup.header.entries_lba, table->array_sectors, table->array
                , 0, "the backup GPT's entries");
    plan_update(plan, end - 1, 1, table->backup.bytes, 0, "the backup GPT's header");
    plan_update(plan, 0, 1, table->first.bytes, 0, "the protective MBR");
    plan_write_main_gpt(plan, table);
    plan_clear_backup(plan, table, old_backup);
}


/****************************************************************
 * The end of the user area
 ****************************************************************/

// Refuse a start of the area that takes what is known to be in use.
int
plan_require_room(struct plan_s *plan, u64 start, const char *remedy)
{
    const struct disk_s *disk = plan->view;
    const struct usage_s *usage = &plan->layout->usage;
    const struct table_s *table = table_load(disk);
    if (start < disk->sectors && table->gpt == GPT_UNUSABLE)
        return fail(plan->context, "the main GPT of %s is damaged, or has more than 1024"
                    " entries, so it cannot be moved; repair it with gdisk first"
                    , disk->path);
    u64 lowest = (table->gpt == GPT_SOUND ? gpt_least_sectors(table, usage->end)
                  : MAX(usage->end, 1));
    if (start >= lowest)
        return failed(plan->context);
    if (lowest > disk->sectors)
        return fail(plan->context, "%s is cut short: %s ends at sector %llu, and with its"
                    " table needs %llu sectors, not %llu; enlarge the disk to hold it"
                    " first", disk->path, usage->end ? usage->owner : "the GPT"
                    , (usage->end ?: lowest) - 1, lowest, disk->sectors);
    u64 free = disk->sectors - lowest;
    if (!usage->end)
        return fail(plan->context
                    , "no room on %s: only %llu sectors (%s) are free at its end; %s"
                    , disk->path, free, SIZE_TEXT(free, disk->sector_size), remedy);
    return fail(plan->context, "no room on %s: %s ends at sector %llu, so only %llu"
                " sectors (%s) are free at its end; shrink that, or %s", disk->path
                , usage->owner, usage->end - 1, free, SIZE_TEXT(free, disk->sector_size)
                , remedy);
}

// Might a volume have data where the backup GPT is to go?
static int
plan_gpt_is_blocked(const struct plan_s *plan, const struct table_s *table, u64 array)
{
    u32 size = plan->view->sector_size;
    for (u32 i = 0; i <= table->array_sectors; i++) {
        union gpt_sector_u old;
        disk_read_sector(plan->view, array + i, old.bytes);
        int is_gpt = (i < table->array_sectors
                      ? !memcmp(old.bytes, &table->array[i * size], size)
                      : old.header.signature == GPT_SIGNATURE);
        if (!is_gpt && !record_could_own(old.bytes, size))
            return plan->layout->volume.most_end > array + i;
    }
    return 0;
}

// Make the GPT, if there is one, end with the user area.  With 'is_vouched' the user
// has said that no volume reaches that far.
void
plan_end_gpt(struct plan_s *plan, u64 end, int is_vouched)
{
    const struct usage_s *usage = &plan->layout->usage;
    struct table_s *table = table_load(plan->view);
    u64 array = end - 1 - table->array_sectors;
    // With no user area, any GPT is that of an ISO.
    if (!table->gpt || !end)
        return;
    if (table->gpt != GPT_SOUND || gpt_least_sectors(table, usage->table_end) > end)
        warning(plan->context, "the GPT of %s is damaged, and is left as it is; gdisk can"
                " repair it", plan->view->path);
    else if (usage->end > array
             || (!is_vouched && plan_gpt_is_blocked(plan, table, array)))
        warning(plan->context, "the GPT of %s is left as it is, because a volume may have"
                " data where its backup would go", plan->view->path);
    else
        plan_write_table(plan, table, end);
}

// --force has taken sectors that a volume might have had.  Clear them, so that later
// commands know them for unused.
void
plan_clear_taken(struct plan_s *plan, u64 start, u64 end)
{
    if (plan->layout->volume.most_end > start)
        plan_zero(plan, start, end, 0, "the space that is taken");
}

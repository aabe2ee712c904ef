// Offer the services in a disk's service partitions, and protect those.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/setup/probe.h" // probe_read
#include "edd/setup/supply.h" // supply_take
#include "parties/boot/stored_state.h" // stored_state_sum_table
#include "parties/protect/reserve.h" // reserve_take
#include "parties/setup/in_partitions.h" // in_partitions_adopt
#include "parties/setup/policy.h" // policy_apply_no_area
#include "parties/setup/services.h" // services_list

// What became of a disk's service partitions.
struct tally_s {
    u32 used, services;
    u32 bad, first_bad;
    const char *why;
    u32 runs;
    struct extent_s run[SERVICE_PARTITIONS_MAX + 1];
};

static int
in_partitions_keep_readonly(struct parties_disk_s *disk, const struct record_s *record)
{
    u32 count = record_list_readonly(record, NULL);
    if (!count)
        return 0;
    struct readonly_list_s *list = reserve_take(
        sizeof(*list) + (count + 1) * sizeof(list->extents[0]));
    if (!list)
        return -1;
    record_list_readonly(record, list->extents);
    list->extents[count].count = 0;
    list->next = disk->readonly_in_partitions;
    disk->readonly_in_partitions = list;
    return 0;
}

// Low memory is scarce, so neighbours share an extent.  On a disk with no drive number all
// do, since no call can reach what lies between them.
static void
in_partitions_note_run(struct tally_s *tally, const struct service_partition_s *new
                       , int listed)
{
    struct extent_s *run = &tally->run[tally->runs];
    if (tally->runs && (!listed || run[-1].start + run[-1].count == new->start)) {
        u64 end = MAX(run[-1].start + run[-1].count, new->start + new->count);
        run[-1].start = MIN(run[-1].start, new->start);
        run[-1].count = end - run[-1].start;
        return;
    }
    *run = (struct extent_s){ new->start, new->count };
    tally->runs++;
}

// The first claim on a disk is that of its boot state.  No state is written that lies in
// an area at the end, that a lost table leads to, or that machines may share.
static void
in_partitions_note_state(struct parties_disk_s *disk, const struct record_s *record)
{
    int claim = boot_state_find_claim(&record->layout, record->beer.entries
                                      , record->faults);
    if (!CONFIG_PARTIES_BOOT_STATE || !record->uses_state || disk->state_lba || claim < 0)
        return;
    disk->state_lba = record->first + record->beer.entries[claim].start;
    disk->may_boot = record->may_boot;
    disk->state_is_fixed = (
        disk->table_is_lost || service_partitions_only(&record->partitions)
        || !extent_fits(record->first, record->layout.sectors, disk->layout.hpa_start)
        || stored_state_sum_table(disk->drive_fl, probe_read, &disk->table_crc));
}

// Return why a partition is not used, or NULL.
static const char *
in_partitions_load(struct record_s *record, struct parties_disk_s **disk
                   , const struct service_partition_s *partition
                   , struct tally_s *tally)
{
    const char *why = record_load_partition(record, partition);
    if (why)
        return why;
    if (!*disk)
        *disk = policy_apply_no_area(record->medium.drive, record->number);
    if (!*disk || in_partitions_keep_readonly(*disk, record))
        return "out of memory";
    (*disk)->table_is_lost = service_partitions_are_lost(&record->partitions);
    in_partitions_note_state(*disk, record);
    in_partitions_note_run(tally, partition, record->listed);
    tally->used++;
    tally->services += services_list(*disk, record);
    return NULL;
}

static const char *
in_partitions_protect(struct parties_disk_s *disk, const struct tally_s *tally)
{
    u32 size = (tally->runs + 1) * sizeof(tally->run[0]);
    struct extent_s *runs = supply_take(SUPPLY_LOW, size);
    if (!runs)
        return "out of memory";
    disk->partitions_fl = memcpy(runs, tally->run, size);
    return (disk->table_is_lost ? "not protected (sector 0 is lost)"
            : PartiesPolicy == POLICY_OPEN ? "not protected (policy open)"
            : "write-protected by INT 13h only");
}

// One line must do for all that is wrong with a table.
static void
in_partitions_complain(const struct record_s *record, const struct tally_s *tally)
{
    const struct service_partitions_s *found = &record->partitions;
    u32 bad = tally->bad + found->excess;
    if (found->gpt == GPT_COPY_NONE)
        disk_printf(record->number, "both copies of the GPT are damaged");
    else if (tally->bad && bad > 1)
        disk_printf(record->number, "partition %u ignored: %s (and %u more)"
                    , tally->first_bad, tally->why, bad - 1);
    else if (tally->bad)
        disk_printf(record->number, "partition %u ignored: %s", tally->first_bad
                    , tally->why);
    else if (bad)
        disk_printf(record->number, "only %u service partitions are read"
                    , SERVICE_PARTITIONS_MAX);
    else if (found->gpt == GPT_COPY_BACKUP && found->count)
        disk_printf(record->number, "the main GPT is damaged; using its backup");
}

// 'record' has the disk's partitions.  'disk' is NULL if it has no area.
void
in_partitions_adopt(struct record_s *record, struct parties_disk_s *disk)
{
    const struct service_partitions_s *found = &record->partitions;
    struct tally_s tally;
    memset(&tally, 0, sizeof(tally));
    u32 i;
    for (i = 0; i < found->count; i++) {
        const char *why = in_partitions_load(record, &disk, &found->list[i], &tally);
        // Others use an MBR's type too.
        if (why && (found->table != PARTITIONS_MBR
                    || record->beer.header.signature == BEER_SIGNATURE)
            && !tally.bad++) {
            tally.first_bad = found->list[i].number;
            tally.why = why;
        }
    }
    in_partitions_complain(record, &tally);
    if (tally.used)
        disk_printf(record->number, "%u service%s in %u partition%s, %s"
                    , tally.services, tally.services == 1 ? "" : "s"
                    , tally.used, tally.used == 1 ? "" : "s"
                    , in_partitions_protect(disk, &tally));
}

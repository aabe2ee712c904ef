// Put services into new service partitions.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // INT64_MAX
#include "beertool/model/kind.h" // struct live_s
#include "beertool/plan/planners.h" // partition_put

// For the record.  RAID metadata is looked for there, so no service lies in it.
#define TAIL_BYTES (128*1024)

// Give a service the next place in a partition, which starts blank and grows to hold it.
// An ISO must come first.
int
partition_put(struct new_partition_s *new, struct service_s *service
              , const struct disk_s *disk)
{
    u32 size = disk->sector_size;
    if (!new->count) {
        int is_iso = service->item && service->item->kind == KIND_CD;
        new->lead = new->filled = is_iso ? 0 : SPACE_LEAD_BYTES / size;
        new->first = service;
        new->metadata = metadata_begin(disk->context);
    }
    service->entry.start = new->filled;
    new->filled = disk_round_length(disk, new->filled + service->entry.size);
    if (++new->count == BEER_MAX_ENTRIES || metadata_append(new->metadata, service->item)
        || new->filled > (u64)INT64_MAX / DISK_MAX_SECTOR / SERVICE_PARTITIONS_MAX)
        return fail(disk->context
                    , "the services are too many or too large for a partition");
    new->run.count = table_align(disk, new->filled + TAIL_BYTES / size
                                 + metadata_sectors(new->metadata->size, size));
    return 0;
}

// Before anything else of a partition is written, its last sector says whose it is.
void
partition_reserve(struct plan_s *plan, const struct new_partition_s *new)
{
    plan_write(plan, (struct extent_s){ extent_end(new->run) - 1, 1 }
               , plan_begin_partition(plan, new->run, new->lead)->record.bytes
               , STEP_RECORD, "mark the space as ours");
    plan_barrier(plan);
}

// Write all of a partition, with those of some services whose 'partition' is 'index'.
const struct area_s *
partition_fill(struct plan_s *plan, const struct new_partition_s *new
               , const struct service_s *services, u32 count, u32 index)
{
    struct area_s *area = plan_begin_partition(plan, new->run, new->lead);
    u32 size = plan->disk->sector_size;
    u64 first = new->run.start, sectors = metadata_sectors(new->metadata->size, size);
    plan_zero(plan, first, first + new->lead, 0, "the start of the partition");
    for (const struct service_s *service = services; service < services + count
         ; service++) {
        if (service->partition != index)
            continue;
        record_append(&area->record, service->entry);
        plan_copy(plan
                  , (struct extent_s){ first + service->entry.start
                                       , disk_round_length(plan->disk
                                                           , service->entry.size) }
                  , service->body, "the service");
    }
    plan_zero(plan, first + new->filled, extent_end(new->run) - 1, 0
              , "the rest of the partition");
    struct extent_s place = { new->run.count - TAIL_BYTES / size - sectors, sectors };
    plan_write_metadata(plan, area, new->metadata, place);
    record_append(&area->record, metadata_entry(place));
    plan_write_record(plan, area, 0, "the partition's record");
    return area;
}

int
partitions_require_slots(const struct layout_s *layout, const struct table_s *table
                         , u32 count, u32 leaving, const char *remedy)
{
    const struct disk_s *disk = layout->disk;
    u32 free = leaving;
    for (int slot = -1; (slot = table_find_free(table, slot + 1)) >= 0;)
        free++;
    if (free < count)
        fail(disk->context, "the table of %s has %u free slot%s, and this needs %u;"
             " delete a partition,%s or %s", disk->path, free
             , free == 1 ? "" : "s", count
             , table->gpt ? "" : " convert the MBR with gdisk,", remedy);
    if (layout->partitions.count - leaving + count > SERVICE_PARTITIONS_MAX)
        fail(disk->context, "%s would have more than %d service partitions, the most that"
             " the firmware reads; remove one", disk->path, SERVICE_PARTITIONS_MAX);
    return failed(disk->context);
}

// Warn of what the system on a new ISO may do, by what the disk has afterwards.
void
partitions_warn_of_live(const struct layout_s *after, u32 number)
{
    struct context_s *context = after->disk->context;
    struct live_s live = { 0 };
    layout_for_each(after, area)
        if (area->disk->partition == number)
            live = live_identify(body_of(area->disk));
    if (live.family == LIVE_CASPER && !layout_casper_victim(after))
        warning(context, "casper, on an Ubuntu ISO, adds a partition to the disk that it"
                " starts from, and formats one by its number; " CASPER_REMEDY ", where it"
                " can do neither");
    if (live.family && after->disk->sector_size > ISO_SECTOR)
        warning(context, "Linux cannot mount an ISO in sectors of %u bytes, so this live"
                " system will not find its root; put it on a disk with sectors of 512"
                , after->disk->sector_size);
    layout_for_each(after, area) {
        struct live_s other = live_identify(body_of(area->disk));
        if (area->disk->parent && area->disk->partition != number
            && live_is_mistaken_for(&live, &other))
            warning(context, "the ISOs in partitions %u and %u may each start with the"
                    " root of the other; remove one, or keep them on disks that no"
                    " machine has together", MIN(number, area->disk->partition)
                    , MAX(number, area->disk->partition));
    }
}

// An ISO has a partition to itself, and so has a version that is to be kept in one.
// All others share one.  Give each service the index of its own, and return how many
// there are.
static u32
partitions_divide(struct new_partition_s *all, struct service_s *services, u32 count
                  , const struct disk_s *disk)
{
    struct new_partition_s *shared = NULL, *next = all;
    for (struct service_s *service = services; service < services + count; service++) {
        int is_alone = service->kept_id || service->item->kind == KIND_CD;
        struct new_partition_s *new = is_alone || !shared ? next++ : shared;
        if (new == all + SERVICE_PARTITIONS_MAX) {
            fail(disk->context, "the services need more than %d partitions"
                 , SERVICE_PARTITIONS_MAX);
            return 0;
        }
        shared = is_alone ? shared : new;
        service->partition = new - all;
        partition_put(new, service, disk);
    }
    return next - all;
}

// One write to the table makes all the new partitions appear.  With 'replaces', the
// disk's service partitions go in that same write.  Each service gets its partition's
// number, and a start that counts from the disk's.
int
plan_add_partitions(struct plan_s *plan, const struct request_s *request
                    , struct service_s *services, u32 count, int replaces)
{
    struct table_s *table = table_load(plan->view);
    const char *path = plan->disk->path;
    if (table->error)
        return fail(plan->context, "%s %s", path, table->error);
    if (plan->layout->usage.volume)
        return fail(plan->context, "%s holds a volume (%s), and no partition table;"
                    " 'beertool init' puts an area at its end", path
                    , plan->layout->usage.volume);
    plan_reclaim_placeholder(plan, table);
    const struct layout_s *layout = plan->layout;
    const struct area_s *leaving[SERVICE_PARTITIONS_MAX];
    struct new_partition_s all[SERVICE_PARTITIONS_MAX] = { 0 };
    u32 leave = 0, slots[SERVICE_PARTITIONS_MAX] = { 0 };
    layout_for_each(layout, area)
        if (area->disk->parent && (replaces || partition_is_placeholder(layout, area)))
            leaving[leave++] = area;
    u32 made = partitions_divide(all, services, count, plan->view);
    u64 end, total = 0;
    for (u32 i = 0; i < made; i++)
        total += all[i].run.count;
    if (partitions_require_slots(layout, table, made, leave, "use a disk of services"))
        return -1;
    u64 start = plan_allocate(plan, table, request, total, &end);
    if (failed(plan->context))
        return -1;

    for (u32 i = 0; i < made; start += all[i++].run.count)
        all[i].run.start = start;
    partition_reserve(plan, &all[made - 1]);
    for (u32 i = 0; i < leave; i++)
        table_drop(table, leaving[i]->disk->partition - 1);
    for (u32 i = 0; i < made; i++) {
        const struct service_s *first = all[i].first;
        const struct area_s *area = partition_fill(plan, &all[i], services, count, i);
        struct extent_s run = all[i].run;
        if (first->kept_id) {
            run = plan_keep_partition(plan, area, *first, first->kept_id);
            plan_mark_spare(plan, all[i].run, "empty the outer record");
        }
        table_add(table, slots[i] = table_find_free(table, 0), run
                  , all[i].count == 1 ? ENTRY_NAME(&first->entry) : SHARED_NAME);
    }
    plan_write_table(plan, table, end);
    plan_mark_commit(plan);
    for (u32 i = 0; i < leave; i++)
        plan_wipe_partition(plan, leaving[i], ~0ULL);

    const struct layout_s *after = layout_read(plan->view, LAYOUT_AT_END, 1);
    for (u32 i = 0; i < count; i++) {
        services[i].entry.start += all[services[i].partition].run.start;
        services[i].partition = slots[services[i].partition] + 1;
        if (services[i].item->kind == KIND_CD)
            partitions_warn_of_live(after, services[i].partition);
    }
    if (table->gpt && !layout->usage.count)
        note(plan->context, "with no other partition this is a disk of services, which"
             " gets no drive number.");
    return failed(plan->context);
}

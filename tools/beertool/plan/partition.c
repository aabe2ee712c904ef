// Put services into new service partitions, and give such partitions up.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // INT64_MAX
#include "beertool/model/kind.h" // struct live_s
#include "beertool/plan/planners.h" // struct service_s

// For the record.  RAID metadata is looked for there, so no service lies in it.
#define TAIL_BYTES      (128*1024)
#define SHARED_NAME     "Services"

// An ISO has one to itself, and all other services share one.
struct new_partition_s {
    struct extent_s run;
    u64 lead, filled;   // where its services start and end, from its own start
    struct details_s *metadata;
    u32 count;
    const struct service_s *first;
};

struct division_s {
    struct service_s *services;
    u32 service_count;
    u32 count;
    struct new_partition_s partitions[SERVICE_PARTITIONS_MAX];
};

// Give each service its partition, by index for now, and its start in that.  Return the
// sectors of all.
static u64
partitions_divide(struct division_s *all, const struct disk_s *disk)
{
    u32 size = disk->sector_size;
    struct new_partition_s *shared = NULL;
    for (struct service_s *service = all->services
         ; service < all->services + all->service_count; service++) {
        int is_iso = service->item->kind == KIND_CD;
        struct new_partition_s *new = is_iso ? NULL : shared;
        if (!new && all->count == SERVICE_PARTITIONS_MAX)
            return fail(disk->context, "the services need more than %d partitions"
                        , SERVICE_PARTITIONS_MAX);
        if (!new) {
            new = &all->partitions[all->count++];
            new->lead = new->filled = is_iso ? 0 : SPACE_LEAD_BYTES / size;
            new->first = service;
            new->metadata = metadata_begin(disk->context);
        }
        shared = is_iso ? shared : new;
        service->partition = new - all->partitions;
        service->entry.start = new->filled;
        new->filled = disk_round_length(disk, new->filled + service->entry.size);
        if (++new->count == BEER_MAX_ENTRIES
            || metadata_append(new->metadata, service->item)
            || new->filled > (u64)INT64_MAX / DISK_MAX_SECTOR / SERVICE_PARTITIONS_MAX)
            return fail(disk->context, "the services are too many or too large for a"
                        " partition");
    }
    u64 total = 0;
    for (struct new_partition_s *new = all->partitions; new < all->partitions + all->count
         ; total += new++->run.count)
        new->run = (struct extent_s){ total, table_align(
                disk, new->filled + TAIL_BYTES / size
                + metadata_sectors(new->metadata->size, size)) };
    return total;
}

// A partition with an empty record, which the table need not have yet.
static struct area_s *
partition_begin(struct plan_s *plan, struct extent_s run, u64 lead)
{
    struct area_s *area = NEW(plan->context, struct area_s);
    area->disk = disk_window(plan->view, run, 0);
    area->record = *record_begin(area->disk, lead, run.count);
    return area;
}

// Write all of a partition: its services, zeros round them, and its record.
static void
partition_fill(struct plan_s *plan, struct division_s *all, u32 index)
{
    const struct new_partition_s *new = &all->partitions[index];
    struct area_s *area = partition_begin(plan, new->run, new->lead);
    u32 size = plan->disk->sector_size;
    u64 count = metadata_sectors(new->metadata->size, size), clear = new->run.start;
    for (struct service_s *service = all->services
         ; service < all->services + all->service_count; service++) {
        if (service->partition != index)
            continue;
        record_append(&area->record, service->entry);
        struct extent_s extent = { service->entry.start += new->run.start
                                   , service->entry.size };
        plan_zero(plan, clear, extent.start, 0, "the space before the service");
        plan_copy(plan, extent, service->body, "the service");
        clear = extent_end(extent);
    }
    plan_zero(plan, clear, extent_end(new->run) - 1, 0, "the rest of the partition");
    struct extent_s place = { new->run.count - TAIL_BYTES / size - count, count };
    plan_write_metadata(plan, area, new->metadata, place);
    record_append(&area->record, metadata_entry(place));
    plan_write_record(plan, area, 0, "the partition's record");
}

// Clear a partition that the table no longer names.  Until all of it is blank, an empty
// record says that the space is spare.  Only before the user's first partition must it
// become so; elsewhere it is enough that no ISO can be found.  The sectors from 'limit'
// on are the table's by now, or about to be cut off.
void
plan_wipe_partition(struct plan_s *plan, const struct area_s *old, u64 limit)
{
    const struct usage_s *usage = &plan->layout->usage;
    struct extent_s run = { old->disk->first, old->disk->sectors };
    u64 last = extent_end(run) - 1, lowest = ~0ULL;
    for (u32 i = 0; i < usage->count; i++)
        if (!usage->runs[i].is_service)
            lowest = MIN(lowest, usage->runs[i].extent.start);
    u64 end = (run.start < lowest && lowest != ~0ULL ? last
               : run.start + table_grain(plan->disk));
    if (last < limit)
        plan_write_header(plan, partition_begin(plan, run, 1), "empty the old record");
    plan_zero(plan, run.start, MIN(MIN(end, last), limit), 0, "the old partition");
    plan_zero(plan, end, MIN(last, limit), STEP_IF_CHEAP, "the rest of it");
    if (last < limit)
        plan_switch(plan, last, NULL, "clear the old record");
}

// One empty partition tells a disk of services from any other disk with an empty GPT.
static void
partition_found(struct plan_s *plan, struct table_s *table, u64 start, u64 end)
{
    struct extent_s run = { start, table_grain(plan->disk) };
    plan_write_header(plan, partition_begin(plan, run, run.count - 1), "an empty record");
    table_add(table, table_find_free(table, 0), run, SHARED_NAME);
    plan_write_table(plan, table, end);
}

// A disk of services keeps an empty partition only while it has no other.
static int
partition_is_placeholder(const struct layout_s *layout, const struct area_s *area)
{
    return (area->disk->parent && layout_is_disk_of_services(layout)
            && record_has(&area->record, BEER_CAP_DIRECTORY)
            && !area->record.directory_fault && !record_services(&area->record));
}

// The partition of a last service stays, with all its room.  Make it a small one.
static void
partitions_reclaim(struct plan_s *plan, struct table_s *table)
{
    const struct layout_s *layout = plan->layout;
    const struct area_s *area = layout->areas[0];
    u64 grain = table_grain(plan->disk);
    u64 start = table_align(plan->disk, table_usable(table, plan->view->sectors).start);
    if (layout->count != 1 || layout->partitions.count != 1
        || !partition_is_placeholder(layout, area) || area->disk->first < start
        || area->disk->sectors <= grain)
        return;
    table_drop(table, area->disk->partition - 1);
    plan_zero(plan, start, start + grain - 1, 0, "a small empty partition");
    partition_found(plan, table, start, table_own_end(table, plan->view->sectors));
    plan_switch(plan, area->disk->first + area->disk->sectors - 1, NULL
                , "clear the old record");
    table->disk = plan_reload(plan, LAYOUT_AT_END)->disk;
}

static int
partitions_require_slots(const struct layout_s *layout, const struct table_s *table
                         , u32 count, u32 leaving)
{
    const struct disk_s *disk = layout->disk;
    u32 free = leaving;
    for (int slot = -1; (slot = table_find_free(table, slot + 1)) >= 0;)
        free++;
    if (free < count)
        fail(disk->context, "the table of %s has %u free slot%s, and this needs %u;"
             " delete a partition,%s or use a disk of services", disk->path, free
             , free == 1 ? "" : "s", count
             , table->gpt ? "" : " convert the MBR with gdisk,");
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

// One write to the table makes all the new partitions appear.  With 'replaces', the
// disk's service partitions go in that same write.
int
plan_add_partitions(struct plan_s *plan, const struct request_s *request
                    , struct service_s *services, u32 count, int replaces)
{
    struct division_s all = { .services = services, .service_count = count };
    struct table_s *table = table_load(plan->view);
    const char *path = plan->disk->path;
    if (table->error)
        return fail(plan->context, "%s %s", path, table->error);
    if (plan->layout->usage.volume)
        return fail(plan->context, "%s holds a volume (%s), and no partition table;"
                    " 'beertool init' puts an area at its end", path
                    , plan->layout->usage.volume);
    partitions_reclaim(plan, table);
    const struct layout_s *layout = plan->layout;
    const struct area_s *leaving[SERVICE_PARTITIONS_MAX];
    u32 leave = 0, slots[SERVICE_PARTITIONS_MAX];
    layout_for_each(layout, area)
        if (area->disk->parent && (replaces || partition_is_placeholder(layout, area)))
            leaving[leave++] = area;
    u64 end, total = partitions_divide(&all, plan->view);
    if (partitions_require_slots(layout, table, all.count, leave))
        return -1;
    u64 start = plan_allocate(plan, table, request, total, &end);
    if (failed(plan->context))
        return -1;

    for (u32 i = 0; i < all.count; i++)
        all.partitions[i].run.start += start;
    const struct new_partition_s *last = &all.partitions[all.count - 1];
    plan_write(plan, (struct extent_s){ start + total - 1, 1 }
               , partition_begin(plan, last->run, last->lead)->record.bytes, STEP_RECORD
               , "mark the space as ours");
    plan_barrier(plan);
    for (u32 i = 0; i < leave; i++)
        table_drop(table, leaving[i]->disk->partition - 1);
    for (u32 i = 0; i < all.count; i++) {
        const struct new_partition_s *new = &all.partitions[i];
        partition_fill(plan, &all, i);
        table_add(table, slots[i] = table_find_free(table, 0), new->run
                  , new->count == 1 ? ENTRY_NAME(&new->first->entry) : SHARED_NAME);
    }
    plan_write_table(plan, table, end);
    plan_mark_commit(plan);
    for (u32 i = 0; i < leave; i++)
        plan_wipe_partition(plan, leaving[i], ~0ULL);

    const struct layout_s *after = layout_read(plan->view, LAYOUT_AT_END, 1);
    for (u32 i = 0; i < count; i++) {
        services[i].partition = slots[services[i].partition] + 1;
        if (services[i].item->kind == KIND_CD)
            partitions_warn_of_live(after, services[i].partition);
    }
    if (table->gpt && !layout->usage.count)
        note(plan->context, "with no other partition this is a disk of services, which"
             " gets no drive number.");
    return failed(plan->context);
}

// A device is too large to read through, so there signatures have to tell.
void
plan_create(struct plan_s *plan, const struct layout_s *layout
            , const struct request_s *request)
{
    const struct disk_s *disk = layout->disk;
    struct body_s all = body_of(disk);
    if (layout_is_disk_of_services(layout))
        fail(plan->context
             , "%s is a disk of services already; 'beertool add' puts one on it"
             , disk->path);
    else if (disk->bytes < CREATE_BYTES || *layout->volume.type
             || !body_is_blank(body_part(all, 0
                                         , disk->is_device ? CREATE_BYTES : all.bytes))
             || !body_is_blank(body_part(all, all.bytes - TABLE_GRAIN_BYTES, all.bytes)))
        fail(plan->context, "%s exists, and is not a blank disk of 3 MiB or more; name a"
             " new file, or give 'beertool add' --partition to keep what it holds"
             , disk->path);
    else
        partition_found(plan, gpt_begin(disk), table_grain(disk), disk->sectors);
    report(plan->context, "Created", "create", "%s, a disk of services."
           , request->operands[0]);
}

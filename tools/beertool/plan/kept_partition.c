// What becomes of a service partition that is not wanted as it is: it is kept, or wiped.
//
// A live system must not find the ISO that was replaced, and no write to the ISO can be
// one with the switch.  So the table's entry does the hiding: a kept partition starts a
// few KiB into the old one, and ends in that one's free space, with a record of its own.
// What it leaves out at either end is less than a MiB, which no partitioner uses.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // UINT32_MAX
#include "beertool/model/kind.h" // live_is_iso
#include "beertool/plan/planners.h" // plan_keep_partition

#define KEPT_LEAD_BYTES DETAILS_GRAIN // a record's area starts past its partition's start

// The first start, in grains past the old one, at which libblkid finds nothing; or -1.
static int
kept_find_shift(const struct plan_s *plan, const struct disk_s *old)
{
    const struct usage_s nothing = { 0 };
    u64 grain = DETAILS_GRAIN / old->sector_size;
    for (u64 shift = 0; shift < MIN(table_grain(old), old->sectors); shift += grain) {
        struct extent_s run = { old->first + shift, old->sectors - shift };
        const struct disk_s *window = disk_window(plan->view, run, 0);
        if (!live_is_iso(body_of(window)) && !*signature_find(window, &nothing).type)
            return shift / grain;
    }
    return -1;
}

// A copy of a partition's area whose free space includes what a small ISO leaves of the
// first MiB.  Metadata may lie there; a service may not, since it is erased with the ISO.
const struct area_s *
plan_open_lead(struct plan_s *plan, const struct area_s *area)
{
    struct area_s *copy = plan_edit(plan, area);
    copy->record.layout.hpa_start = MAX(area->record.layout.hpa_start, 1);
    return copy;
}

// Write the record that makes a part of a partition the kept one of 'service', whose
// start counts from the partition's.  Only free space is written.  Return that part.
struct extent_s
plan_keep_partition(struct plan_s *plan, const struct area_s *old
                    , struct service_s service, u16 id)
{
    const struct disk_s *disk = old->disk;
    struct details_s *table = metadata_begin(plan->context);
    u32 size = disk->sector_size, grain = DETAILS_GRAIN / size;
    u64 count = metadata_sectors(table->size + (service.item ? service.item->size : 0)
                                 , size);
    u64 body_end = service.entry.start + service.entry.size, end = 0;
    // Past the service: its metadata, and a grain for the record.
    const struct record_s *all = &plan_open_lead(plan, old)->record;
    for (struct extent_s gap = { 0 }; (gap = space_next(all, gap)).count;)
        if (extent_end(gap) / grain * grain >= MAX(gap.start, body_end) + count + grain)
            end = extent_end(gap) / grain * grain;
    int shift = kept_find_shift(plan, disk);
    u64 first = shift * grain;
    u64 start = MAX(service.entry.start, first + KEPT_LEAD_BYTES / size);
    u64 stop = end - grain - count;
    if (!end || shift < 0 || start >= body_end || disk->sectors - end >= table_grain(disk)
        || stop - body_end > UINT32_MAX) {
        fail(plan->context
             , "%s has no room at its end to keep the old version; give --no-keep"
             , disk->path);
        return (struct extent_s){ 0 };
    }
    struct kept_mark_s mark = {
        .id = id, .shift = shift, .tail = disk->sectors - end,
        .head = start - service.entry.start, .slack = stop - body_end,
    };
    struct extent_s run = { disk->first + first, end - first };
    struct extent_s place = { stop - first, count };
    struct area_s *area = plan_begin_partition(plan, run, start - first);
    service = kept_wrap(disk, service, mark
                        , (struct extent_s){ start - first, stop - start });
    metadata_append(table, service.item);
    plan_write_metadata(plan, area, table, place);
    record_append(&area->record, service.entry);
    record_append(&area->record, metadata_entry(place));
    plan_write_record(plan, area, 0, "the record of the kept partition");
    return run;
}

// An empty record says that the space is ours, and that nothing in it is lost.
void
plan_mark_spare(struct plan_s *plan, struct extent_s run, const char *purpose)
{
    plan_write_header(plan, plan_begin_partition(plan, run, 1), purpose);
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
    if (kept_partition(old) && kept_outer(plan->layout, old).count)
        run = kept_outer(plan->layout, old);
    u64 last = extent_end(run) - 1, lowest = ~0ULL;
    for (u32 i = 0; i < usage->count; i++)
        if (!usage->runs[i].is_service)
            lowest = MIN(lowest, usage->runs[i].extent.start);
    u64 end = (run.start < lowest && lowest != ~0ULL ? last
               : run.start + table_grain(plan->disk));
    if (last < limit)
        plan_mark_spare(plan, run, "empty the old record");
    plan_zero(plan, run.start, MIN(MIN(end, last), limit), 0, "the old partition");
    plan_zero(plan, end, MIN(last, limit), STEP_IF_CHEAP, "the rest of it");
    if (last < limit)
        plan_switch(plan, last, NULL, "clear the old record");
}

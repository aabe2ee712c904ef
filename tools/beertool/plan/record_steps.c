// Write a record and its metadata, so that a crash leaves every service whole.
//
// These change a planner's own copy of an area, and add the steps that do the same on
// the disk.  A record's sectors are numbered from its header down.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memset
#include "beertool/plan/plan.h" // plan_edit

struct area_s *
plan_edit(struct plan_s *plan, const struct area_s *area)
{
    return context_copy(plan->context, area, sizeof(*area));
}

// A partition with an empty record, which the table need not have yet.
struct area_s *
plan_begin_partition(struct plan_s *plan, struct extent_s run, u64 lead)
{
    struct area_s *area = NEW(plan->context, struct area_s);
    area->disk = disk_window(plan->view, run, 0);
    area->record = *record_begin(area->disk, lead, run.count);
    return area;
}

static u32
area_sector_of(const struct area_s *area, u32 entry)
{
    return beer_record_sectors(entry + 1, area->disk->sector_size) - 1;
}

static void
plan_write_sector(struct plan_s *plan, const struct area_s *area, u32 index, u32 flags
                  , const char *purpose)
{
    u64 lba = area->disk->first + area->record.layout.sectors - 1 - index;
    plan_write(plan, (struct extent_s){ lba, 1 }
               , &area->record.bytes[index * area->disk->sector_size], flags | STEP_RECORD
               , purpose);
}

void
plan_write_header(struct plan_s *plan, const struct area_s *area, const char *purpose)
{
    plan_write_sector(plan, area, 0, STEP_SWITCH, purpose);
}

// List the entries from 'first_entry' on, whose contents have been written.  No reader
// looks past the header's count, so all is as before until the header's sector is
// written, and by then the rest is on the medium.
void
plan_write_record(struct plan_s *plan, const struct area_s *area, u32 first_entry
                  , const char *purpose)
{
    for (u32 i = MAX(area_sector_of(area, first_entry), 1)
         ; i < record_sectors(&area->record); i++)
        plan_write_sector(plan, area, i, 0, "the directory");
    plan_write_header(plan, area, purpose);
}

// An entry never spans two sectors, so it changes in one step.
void
plan_write_entry(struct plan_s *plan, struct area_s *area, u32 index
                 , struct beer_entry_s entry, const char *purpose)
{
    record_seal(&entry, sizeof(entry));
    area->record.entries[index] = entry;
    record_update(&area->record);
    plan_write_sector(plan, area, area_sector_of(area, index), STEP_SWITCH, purpose);
}

// The later entries move up a sector at a time, under the old count.  After each step
// every one of them is listed, in order, and one is listed twice.  Return the step with
// which the entry is gone.
const struct step_s *
plan_remove_entry(struct plan_s *plan, struct area_s *area, u32 index)
{
    struct record_s *record = &area->record;
    struct beer_header_s old = record->header;
    const struct step_s *first = NULL;
    record_drop_entry(record, index);
    struct beer_header_s new = record->header;
    u32 count = new.entry_count;
    record->header = old;
    if (index < count && area_sector_of(area, count - 1))
        for (u32 i = area_sector_of(area, index); i <= area_sector_of(area, count - 1)
             ; i++) {
            plan_write_sector(plan, area, i, STEP_SWITCH, "close the directory's gap");
            first = first ?: plan->last_switch;
        }
    record->header = new;
    memset(&record->entries[count], 0, sizeof(record->entries[count]));
    plan_write_header(plan, area, "list one entry fewer");
    return first ?: plan->last_switch;
}

// A live system would still find a removed ISO at its partition's start.
void
plan_erase_iso(struct plan_s *plan, struct area_s *area)
{
    struct record_s *record = &area->record;
    u64 end = MIN(SPACE_LEAD_BYTES / area->disk->sector_size
                  , record->layout.record_start);
    for (u32 i = 0; i < record->layout.entries; i++)
        end = MIN(end, record->entries[i].start);
    record->header.hpa_start = 1;
    record_update(record);
    plan_write_header(plan, area, "mark the ISO as removed");
    plan_zero(plan, area->disk->first, area->disk->first + end, 0
              , "the removed ISO's start");
    record->header.hpa_start = end;
    record_update(record);
    plan_write_header(plan, area, "keep the partition's start blank");
}


/****************************************************************
 * Metadata
 ****************************************************************/

// The items of a record's versions, but for one entry's; or NULL if they are too many.
struct details_s *
area_carry_metadata(const struct area_s *area, int except)
{
    struct context_s *context = area->disk->context;
    struct details_s *table = metadata_begin(context);
    record_for_each_version(&area->record, i)
        if ((int)i != except
            && metadata_append(table, metadata_carry(context, &area->metadata
                                                     , &area->record, i)))
            return NULL;
    return table;
}

// Must the planner keep off all data in the area, for a volume's sake?
int
plan_avoids_data(const struct plan_s *plan, const struct area_s *area)
{
    return (layout_volume_reaches(plan->layout, area)
            && !plan_can_waive(plan, FINDING_OVERWRITE));
}

// The place of the old metadata, else the highest that is free, so that services lie
// where they would without it.  A 'service' is about to get an entry.  Of size 0 if
// there is no room.
struct extent_s
plan_place_metadata(const struct plan_s *plan, const struct area_s *area
                    , struct details_s *table, struct extent_s service)
{
    const struct record_s *record = &area->record;
    struct extent_s gap = { 0 }, best = { 0 };
    u32 size = area->disk->sector_size;
    int old = record_metadata(record);
    u32 entries = record->layout.entries + !!service.count + (old < 0);
    u64 limit = record->layout.sectors - beer_record_sectors(entries, size);
    u64 count = metadata_sectors(table->size, size);
    if (entries > BEER_MAX_ENTRIES || !extent_fits(service.start, service.count, limit))
        return best;
    record_for_each_version(record, i)
        if (!record->entry_faults[i] && extent_end(record_extent(record, i)) > limit)
            return best;
    if (old >= 0 && details_room(&record->entries[old], size) >= table->size
        && extent_end(record_extent(record, old)) <= limit)
        return record_extent(record, old);
    while ((gap = space_next(record, gap)).count) {
        u64 end = MIN(extent_end(gap), limit);
        struct extent_s place = { end - count, count };
        if (end >= gap.start + count && !extent_meets(place, service)
            && !(plan_avoids_data(plan, area) && plan_find_conflict(
                     plan, place, metadata_body(plan->context, table, count * size), 0)))
            best = place;
    }
    return best;
}

// Sectors that no entry names any more must not pass for the data of a volume.
static void
plan_erase_metadata(struct plan_s *plan, const struct area_s *area, struct extent_s place)
{
    u64 first = area->disk->first;
    if (!area->metadata.is_intact)
        return;
    plan_zero(plan, first + place.start, first + extent_end(place), 0
              , "the old metadata");
    plan_barrier(plan);
}

// Take the metadata out of a record that has some.
void
plan_drop_metadata(struct plan_s *plan, struct area_s *area)
{
    int index = record_metadata(&area->record);
    struct extent_s place = record_extent(&area->record, index);
    plan_remove_entry(plan, area, index);
    plan_erase_metadata(plan, area, place);
    area->metadata = (struct metadata_s){ 0 };
}

// The copy that readers use now is the last to change.  If the record has metadata, the
// new is in force afterwards; else once the caller has listed its metadata_entry().
void
plan_write_metadata(struct plan_s *plan, struct area_s *area, struct details_s *table
                    , struct extent_s place)
{
    int index = record_metadata(&area->record);
    u64 half = place.count / 2;
    details_seal(table);
    for (u32 i = 0; i < 2; i++) {
        u64 lba = area->disk->first + place.start + (i ^ area->metadata.is_first) * half;
        plan_write(plan, (struct extent_s){ lba, half }, table, 0
                   , "a copy of the metadata");
        if (!i || index >= 0)
            plan_barrier(plan);
    }
    if (index >= 0 && area->record.entries[index].start != place.start) {
        struct extent_s old = record_extent(&area->record, index);
        plan_write_entry(plan, area, index, metadata_entry(place), "move the metadata");
        plan_erase_metadata(plan, area, old);
    }
    area->metadata = (struct metadata_s){ table, DETAILS_OK, 1, 1 };
}

// Put metadata in force, which may be NULL for too much, and list it if it is the first.
int
plan_set_metadata(struct plan_s *plan, struct area_s *area, struct details_s *table)
{
    struct extent_s none = { 0 };
    struct extent_s place = table ? plan_place_metadata(plan, area, table, none) : none;
    if (!place.count)
        return fail(plan->context
                    , "no room on %s for the table of digests; remove a service"
                    , area->disk->path);
    plan_write_metadata(plan, area, table, place);
    if (record_metadata(&area->record) < 0) {
        record_append(&area->record, metadata_entry(place));
        plan_write_record(plan, area, area->record.layout.entries - 1
                          , "list the metadata");
    }
    return failed(plan->context);
}

// An item that has no entry does no harm, so this may be left undone.
void
plan_tidy_metadata(struct plan_s *plan, struct area_s *area)
{
    if (record_metadata(&area->record) >= 0 && !record_versions(&area->record)) {
        plan_drop_metadata(plan, area);
        return;
    }
    struct details_s *table = (area->metadata.table && area->metadata.is_intact
                               ? area_carry_metadata(area, -1) : NULL);
    struct extent_s none = { 0 };
    struct extent_s place = table ? plan_place_metadata(plan, area, table, none) : none;
    if (place.count)
        plan_write_metadata(plan, area, table, place);
}

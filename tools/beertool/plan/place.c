// Find room in a record for one more entry, its sectors and its item.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/plan/planners.h" // struct placement_s

#define NO_ROOM_REMEDY "remove a service, or enlarge the area: 'beertool set" \
    " --hpa-start' takes free space below it, and 'backup', 'destroy --shrink'" \
    " and 'restore --grow' enlarge an image"

// The lowest place for a body, or 0.  Beside a volume that may fill the disk, that must
// be blank, or hold the body from a run that was cut short; else a blank one is better.
static u64
place_find_start(const struct plan_s *plan, const struct area_s *area, u64 count
               , struct body_s body)
{
    struct extent_s gap = { 0 };
    struct extent_s place = { space_survey(&area->record, count).start, count };
    if (!place.start || !plan_avoids_data(plan, area)
        || !plan_find_conflict(plan, place, body, 0))
        return place.start;
    while ((gap = space_next(&area->record, gap)).count) {
        struct extent_s blank = disk_find_blank(area->disk, gap, count);
        if (blank.count >= count)
            return blank.start;
    }
    return place.start;
}

// Place it with that fate; return 1 if there is room.
static int
place_try(const struct plan_s *plan, struct placement_s *to
        , const struct service_s *service)
{
    struct record_s *record = &to->area.record;
    if (to->fate == METADATA_GOES)
        record_drop_entry(record, record_metadata(record));
    to->blocker = space_blocker(record);
    if (to->blocker >= 0 && to->blocker == record_metadata(record)) {
        if (to->fate != METADATA_GETS_ITEM)
            return 0;
        to->blocker = -1;
    }
    if (to->blocker >= 0) {
        struct beer_entry_s *entry = &record->entries[to->blocker];
        u64 start = place_find_start(plan, &to->area, entry->size, (struct body_s){ 0 });
        if (!start)
            return 0;
        entry->start = start;
    }
    to->start = (to->reused ? to->reused->start
                 : place_find_start(plan, &to->area, service->entry.size, service->body));
    if (!to->start || to->fate != METADATA_GETS_ITEM)
        return to->start != 0;
    to->table = area_carry_metadata(&to->area, -1);
    if (!to->table || metadata_append(to->table, service->item))
        return 0;
    u32 bytes = to->table->size;
    if ((to->table->size += to->more_bytes) > DETAILS_MAX_BYTES)
        return 0;
    to->place = plan_place_metadata(
        plan, &to->area, to->table, (struct extent_s){ to->start, service->entry.size });
    to->table->size = bytes;
    return to->place.count != 0;
}

// Only a floppy starts without its item.
static int
place_can_spare_metadata(const struct area_s *area)
{
    const struct details_s *table = area->metadata.table;
    const struct details_row_s *item = NULL;
    while (table && (item = details_next(table, item)))
        if (item->kind != KIND_FLOPPY)
            return 0;
    return table && !area->disk->parent;
}

// A floppy that fits an area is never refused for the sake of digests.
int
place_find_room(const struct plan_s *plan, struct placement_s *to
                , const struct area_s *area, const struct service_s *service)
{
    enum metadata_fate worst = (service->item->kind != KIND_FLOPPY || to->is_versioned
                                ? METADATA_GETS_ITEM
                                : place_can_spare_metadata(area) ? METADATA_GOES
                                : METADATA_STAYS);
    for (to->fate = METADATA_GETS_ITEM; to->fate <= worst; to->fate++) {
        to->area = *area;
        if (place_try(plan, to, service))
            return 1;
    }
    return 0;
}

void
place_refuse(const struct placement_s *to, u64 sectors)
{
    const struct record_s *record = &to->area.record;
    const struct disk_s *disk = to->area.disk;
    u64 largest = space_survey(record, sectors).largest;
    if (to->blocker >= 0 && to->blocker == space_blocker(record))
        fail(disk->context, "no room on %s: the directory needs the last sector of '%s',"
             " which fits nowhere else; " NO_ROOM_REMEDY, disk->path
             , ENTRY_NAME(&record->entries[to->blocker]));
    else if (to->is_versioned)
        fail(disk->context
             , "no room on %s for both versions at once: it lacks %s; " NO_ROOM_REMEDY
             , disk->path
             , SIZE_TEXT(largest < sectors && !to->reused ? sectors - largest
                         : metadata_sectors(to->table ? to->table->size + to->more_bytes
                                            : 0, disk->sector_size), disk->sector_size));
    else if (largest >= sectors)
        fail(disk->context, "no room on %s: the service fits, but not with the table that"
             " says how to start it; " NO_ROOM_REMEDY, disk->path);
    else
        fail(disk->context, "no room on %s: the service needs %llu sectors (%s), and at"
             " most %llu (%s) fit; " NO_ROOM_REMEDY, disk->path, sectors
             , SIZE_TEXT(sectors, disk->sector_size), largest
             , SIZE_TEXT(largest, disk->sector_size));
}

int
place_check_directory(const struct area_s *area)
{
    const struct disk_s *disk = area->disk;
    if (refuse_if_stale(area) || refuse_if_damaged(area) || refuse_if_read_only(area)
        || refuse_if_metadata_is_unusable(area, 1))
        return -1;
    // Without a directory, nothing says which sectors of the area are in use.
    if (!record_has(&area->record, BEER_CAP_DIRECTORY))
        return fail(disk->context, "the record on %s has no directory, so its whole area"
                    " counts as one service; 'beertool set DISK --directory --no-rabca'"
                    " gives that up", disk->path);
    if (record_versions(&area->record) == BEER_MAX_ENTRIES)
        return fail(disk->context, "no room on %s: it has %d services, the most that the"
                    " firmware reads; remove one", disk->path, BEER_MAX_ENTRIES);
    return 0;
}

// Do what must come before the service.  Return the planner's copy of the area.
struct area_s *
place_prepare(struct plan_s *plan, const struct area_s *old
              , const struct placement_s *placement)
{
    struct area_s *area = plan_edit(plan, old);
    int index = placement->blocker;
    if (placement->fate == METADATA_GOES)
        plan_drop_metadata(plan, area);
    if (index < 0)
        return area;
    struct beer_entry_s entry = area->record.entries[index];
    u64 to = placement->area.record.entries[index].start;
    plan_copy(plan, (struct extent_s){ area->disk->first + to, entry.size }
              , area_body(area, &entry), "the service that is in the directory's way");
    entry.start = to;
    plan_write_entry(plan, area, index, entry, "list it in its new place");
    report(plan->context, "Moved", "move"
           , "'%s' to sector %llu, so that the directory can grow.", ENTRY_NAME(&entry)
           , to);
    return area;
}

int
place_has_room(const struct plan_s *plan, const struct area_s *area
             , const struct service_s *service)
{
    struct placement_s to = { 0 };
    return place_find_room(plan, &to, area, service);
}

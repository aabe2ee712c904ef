// beertool add: find room in a record for one more service, and put it there.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/model/kind.h" // kind_name
#include "beertool/plan/planners.h" // struct service_s

#define NO_ROOM_REMEDY "remove a service, or enlarge the area: 'beertool set" \
    " --hpa-start' takes free space below it, and 'backup', 'destroy --shrink'" \
    " and 'restore --grow' enlarge an image"

// What becomes of the metadata, from the best to the worst.
enum metadata_fate { METADATA_GETS_ITEM, METADATA_STAYS, METADATA_GOES };

struct placement_s {
    enum metadata_fate fate;
    struct area_s area;         // as it is just before the service is listed
    u64 start;                  // of the service
    int blocker;                // the entry that makes way for the directory, or -1
    struct details_s *table;    // the new metadata,
    struct extent_s place;      // and where it goes
};

// The lowest place for a body, or 0.  Beside a volume that may fill the disk, that must
// be blank, or hold the body from a run that was cut short; else a blank one is better.
static u64
add_find_place(const struct plan_s *plan, const struct area_s *area, u64 count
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
add_try(const struct plan_s *plan, struct placement_s *to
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
        u64 start = add_find_place(plan, &to->area, entry->size, (struct body_s){ 0 });
        if (!start)
            return 0;
        entry->start = start;
    }
    to->start = add_find_place(plan, &to->area, service->entry.size, service->body);
    if (!to->start || to->fate != METADATA_GETS_ITEM)
        return to->start != 0;
    to->table = area_carry_metadata(&to->area, -1);
    if (!to->table || metadata_append(to->table, service->item))
        return 0;
    to->place = plan_place_metadata(
        plan, &to->area, to->table, (struct extent_s){ to->start, service->entry.size });
    return to->place.count != 0;
}

// Only a floppy starts without its item.
static int
add_can_spare_metadata(const struct area_s *area)
{
    const struct details_s *table = area->metadata.table;
    const struct details_row_s *item = NULL;
    while (table && (item = details_next(table, item)))
        if (item->kind != KIND_FLOPPY)
            return 0;
    return table && !area->disk->parent;
}

// A floppy that fits an area is never refused for the sake of digests.
static int
add_find_room(const struct plan_s *plan, struct placement_s *to, const struct area_s *area
              , const struct service_s *service)
{
    enum metadata_fate worst = (service->item->kind != KIND_FLOPPY ? METADATA_GETS_ITEM
                                : add_can_spare_metadata(area) ? METADATA_GOES
                                : METADATA_STAYS);
    for (to->fate = METADATA_GETS_ITEM; to->fate <= worst; to->fate++) {
        to->area = *area;
        if (add_try(plan, to, service))
            return 1;
    }
    return 0;
}

static void
add_refuse(const struct placement_s *to, u64 sectors)
{
    const struct record_s *record = &to->area.record;
    const struct disk_s *disk = to->area.disk;
    u64 largest = space_survey(record, sectors).largest;
    if (to->blocker >= 0 && to->blocker == space_blocker(record))
        fail(disk->context, "no room on %s: the directory needs the last sector of '%s',"
             " which fits nowhere else; " NO_ROOM_REMEDY, disk->path
             , ENTRY_NAME(&record->entries[to->blocker]));
    else if (largest >= sectors)
        fail(disk->context, "no room on %s: the service fits, but not with the table that"
             " says how to start it; " NO_ROOM_REMEDY, disk->path);
    else
        fail(disk->context, "no room on %s: the service needs %llu sectors (%s), and at"
             " most %llu (%s) fit; " NO_ROOM_REMEDY, disk->path, sectors
             , SIZE_TEXT(sectors, disk->sector_size), largest
             , SIZE_TEXT(largest, disk->sector_size));
}

static int
add_check_directory(const struct area_s *area)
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
    if (record_services(&area->record) == BEER_MAX_ENTRIES)
        return fail(disk->context, "no room on %s: it has %d services, the most that the"
                    " firmware reads; remove one", disk->path, BEER_MAX_ENTRIES);
    return 0;
}

static void
add_move_blocker(struct plan_s *plan, struct area_s *area, u32 index, u64 to)
{
    struct beer_entry_s entry = area->record.entries[index];
    plan_copy(plan, (struct extent_s){ area->disk->first + to, entry.size }
              , area_body(area, &entry), "the service that is in the directory's way");
    entry.start = to;
    plan_write_entry(plan, area, index, entry, "list it in its new place");
    report(plan->context, "Moved", "move"
           , "'%s' to sector %llu, so that the directory can grow.", ENTRY_NAME(&entry)
           , to);
}

static void
add_to_area(struct plan_s *plan, const struct area_s *old, struct service_s *service)
{
    struct placement_s to;
    if (add_check_directory(old))
        return;
    if (!add_find_room(plan, &to, old, service)) {
        add_refuse(&to, service->entry.size);
        return;
    }
    struct area_s *area = plan_edit(plan, old);
    struct record_s *record = &area->record;
    struct beer_entry_s entry = service->entry;
    struct extent_s extent = { area->disk->first + (entry.start = to.start), entry.size };
    if (to.fate == METADATA_GOES)
        plan_drop_metadata(plan, area);
    if (to.blocker >= 0)
        add_move_blocker(plan, area, to.blocker
                         , to.area.record.entries[to.blocker].start);
    plan_copy(plan, extent, service->body, "the service");
    if (to.fate == METADATA_GETS_ITEM)
        plan_write_metadata(plan, area, to.table, to.place);
    u32 first = record->layout.entries;
    record_append(record, entry);
    if (to.fate == METADATA_GETS_ITEM && record_metadata(record) < 0)
        record_append(record, metadata_entry(to.place));
    plan_write_record(plan, area, first, "list the service");
    if (to.fate != METADATA_GETS_ITEM)
        note(plan->context, "the area has no room for %s, so a change to %s will go"
             " unnoticed.", to.fate == METADATA_GOES ? "digests any more" : "a digest"
             , to.fate == METADATA_GOES ? "a service" : "this service");
    report(plan->context, "Added", "add", "'%s': %s at sector %llu; its kind is %s."
           , ENTRY_NAME(&entry), SIZE_TEXT(entry.size, area->disk->sector_size)
           , extent.start, kind_name(service->item->kind));
    if (service->item->kind == KIND_CD)
        note(plan->context, NOTE_LIVE_SYSTEM);
}

static int
add_has_room(const struct plan_s *plan, const struct area_s *area
             , const struct service_s *service)
{
    struct placement_s to;
    return add_find_room(plan, &to, area, service);
}

// The disk's end if it has a record, else a service partition with room to spare.
static const struct area_s *
add_choose_area(struct plan_s *plan, const struct service_s *service)
{
    const struct layout_s *layout = plan->layout;
    if (layout_has_end(layout))
        return &layout->end;
    layout_for_each(layout, area)
        if (service->item->kind != KIND_CD
            && !record_has(&area->record, BEER_CAP_READONLY)
            && add_has_room(plan, area, service))
            return area;
    fail(plan->context, "%s has no area at its end, and its service partitions have no"
         " room; give --partition for a new one", layout->disk->path);
    return NULL;
}

void
plan_add(struct plan_s *plan, const struct layout_s *layout
         , const struct request_s *request)
{
    int is_partition = (request->given & OPTS_PARTITION
                        || (layout_is_disk_of_services(layout)
                            && !layout_has_end(layout)));
    if ((!is_partition && refuse_if_empty(layout))
        || lookup_require_unused(layout, request->texts[OPT_NAME], NULL))
        return;
    enum service_kind kind = service_choose_kind(request);
    struct service_s service = service_describe(plan, request, kind);
    if (failed(plan->context))
        return;
    // GRUB's ISOs fit where they always did: as floppies, which need no item.
    if (kind == KIND_CD && !GIVEN(request, KIND) && !is_partition
        && layout_has_end(layout)
        && kind_starts_as_floppy(service.body, service.body.bytes)
        && !add_has_room(plan, &layout->end, &service))
        service = service_describe(plan, request, KIND_FLOPPY);
    service_hash(&service, layout->disk);
    const struct area_s *area = is_partition ? NULL : add_choose_area(plan, &service);
    if (area)
        add_to_area(plan, area, &service);
    else if (is_partition && !plan_add_partitions(plan, request, &service, 1, 0))
        report(plan->context, "Added", "add"
               , "'%s': %s at sector %llu, in the new partition %u; its kind is %s."
               , ENTRY_NAME(&service.entry)
               , SIZE_TEXT(service.entry.size, layout->disk->sector_size)
               , service.entry.start, service.partition, kind_name(service.item->kind));
    service_note_this_boot(layout, request, NULL);
}

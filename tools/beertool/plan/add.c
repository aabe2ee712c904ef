// beertool add: make a file a service.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/model/kind.h" // kind_name
#include "beertool/plan/planners.h" // struct placement_s

static void
add_to_area(struct plan_s *plan, const struct area_s *old, struct service_s *service)
{
    struct placement_s to = { 0 };
    if (place_check_directory(old))
        return;
    if (!place_find_room(plan, &to, old, service)) {
        place_refuse(&to, service->entry.size);
        return;
    }
    struct area_s *area = place_prepare(plan, old, &to);
    struct record_s *record = &area->record;
    struct beer_entry_s entry = service->entry;
    struct extent_s extent = { area->disk->first + (entry.start = to.start), entry.size };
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

// The disk's end if it has a record, else a service partition with room to spare.
static const struct area_s *
add_choose_area(struct plan_s *plan, const struct service_s *service)
{
    const struct layout_s *layout = plan->layout;
    if (layout_has_end(layout))
        return &layout->end;
    layout_for_each(layout, area)
        if (service->item->kind != KIND_CD && !kept_partition(area)
            && !record_has(&area->record, BEER_CAP_READONLY)
            && place_has_room(plan, area, service))
            return area;
    fail(plan->context, "%s has no area at its end, and its service partitions have no"
         " room; give --partition for a new one", layout->disk->path);
    return NULL;
}

void
plan_add(struct plan_s *plan, const struct layout_s *layout
         , const struct request_s *request)
{
    if (GIVEN(request, REPLACE)
        && lookup_other(layout, request->texts[OPT_NAME], NULL).area) {
        plan_replace(plan, request);
        return;
    }
    int is_partition = (request->given & OPTS_PARTITION
                        || (layout_is_disk_of_services(layout)
                            && !layout_has_end(layout)));
    if ((!is_partition && refuse_if_empty(layout))
        || lookup_require_unused(layout, request->texts[OPT_NAME], NULL))
        return;
    enum service_kind kind = service_choose_kind(request);
    struct service_s service = service_describe(plan, request, kind, NULL);
    if (service_check(plan, request, &service))
        return;
    // GRUB's ISOs fit where they always did: as floppies, which need no item.
    if (kind == KIND_CD && !GIVEN(request, KIND) && !is_partition
        && layout_has_end(layout)
        && kind_starts_as_floppy(service.body, service.body.bytes)
        && !place_has_room(plan, &layout->end, &service)) {
        service = service_describe(plan, request, KIND_FLOPPY, NULL);
        service_check(plan, request, &service);
    }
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

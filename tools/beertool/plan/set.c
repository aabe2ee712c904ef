// beertool set: change a record's header, or a service's entry and item.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memcpy
#include "beertool/model/kind.h" // kind_guess
#include "beertool/plan/planners.h" // set_check_service


/****************************************************************
 * The header
 ****************************************************************/

static void
set_geometry(struct beer_geometry_s *geometry, const struct geometry_values_s *given
             , const char *name, const struct disk_s *disk)
{
    u64 values[] = { geometry->cylinders, geometry->heads, geometry->sectors
                     , geometry->sector_size, geometry->total };
    memcpy(values, given->values, given->count * sizeof(*values));
    if (values[3] != geometry->sector_size && values[3] != disk->sector_size)
        fail(disk->context
             , "--%s gives sectors of %llu bytes, but the disk has %u; give that", name
             , values[3], disk->sector_size);
    *geometry = (struct beer_geometry_s){
        values[0], values[1], values[2], values[3], values[4] };
}

static void
set_fields(struct beer_header_s *header, const struct request_s *request
           , const struct disk_s *disk)
{
    const u64 *numbers = request->numbers;
    header->capabilities &= ~request->header_flags.clear;
    header->capabilities |= request->header_flags.set;
    set_geometry(&header->reported, &request->reported_geometry, "reported-geometry"
                 , disk);
    set_geometry(&header->formatted, &request->geometry, "formatted-geometry", disk);
    request_get_text(request, OPT_DEVICE_NAME, header->name, sizeof(header->name));
    if (GIVEN(request, DEVICE_INDEX))
        header->device_index = numbers[OPT_DEVICE_INDEX];
    if (GIVEN(request, REVISION))
        header->revision = numbers[OPT_REVISION];
    if (request->texts[OPT_RABCA])
        header->rabca = numbers[OPT_RABCA];
    if (request->texts[OPT_TIME_STAMP])
        stamp_set(header, numbers[OPT_TIME_STAMP]);
    // Without a directory, these two fields may have held anything.
    if (header->capabilities & BEER_CAP_DIRECTORY
        && header->entry_size != sizeof(struct beer_entry_s)) {
        header->entry_size = sizeof(struct beer_entry_s);
        header->entry_count = 0;
    }
}

static int
set_hpa_start(struct plan_s *plan, struct record_s *record, u64 start)
{
    u64 old = record->layout.hpa_start, highest = record->layout.record_start;
    for (u32 i = 0; i < record_extents(record); i++)
        highest = MIN(highest, record_extent(record, i).start);
    if (start > highest)
        fail(plan->context, "sector %llu of %s is in use by a service or the record; give"
             " --hpa-start %llu at most", highest, plan->disk->path, highest);
    if (plan_require_room(plan, start, "give a higher --hpa-start"))
        return -1;
    if (start < old)
        plan_take(plan, start, old);
    record->header.hpa_start = start;
    if (start != old)
        geometry_follow(&record->header, plan->disk->sector_size);
    return 0;
}

// A change may mend faults, and leave some, but it adds none.
static int
set_check_result(const struct area_s *area, const struct record_s *old
                 , const struct request_s *request)
{
    const struct record_s *new = &area->record;
    const struct disk_s *disk = area->disk;
    enum beer_fault fault = new->directory_fault;
    if (!fault && (!old->geometry_fault || request->texts[OPT_FORMATTED_GEOMETRY]))
        fault = new->geometry_fault;
    if (!fault && (!old->rabca_fault || request->texts[OPT_RABCA]))
        fault = new->rabca_fault;
    for (u32 i = old->layout.entries; !fault && i < new->layout.entries; i++)
        fault = new->entry_faults[i];
    if (fault == BEER_BAD_GEOMETRY)
        fail(disk->context, "%s: the firmware takes at most 1024/256/63, within the user"
             " area's %llu sectors; give a smaller one", beer_fault_text(fault)
             , new->layout.hpa_start);
    else if (fault)
        fail(disk->context, "that would damage the record on %s (%s); 'beertool list'"
             " shows where things lie", disk->path, beer_fault_text(fault));
    else if (old->rabca.size && record_has(new, BEER_CAP_RABCA) && !new->rabca.size)
        fail(disk->context, "with a directory, the boot code on %s counts as free space;"
             " give --no-rabca too, to give it up", disk->path);
    return failed(disk->context);
}

static void
set_header(struct plan_s *plan, const struct area_s *old, const struct request_s *request)
{
    struct area_s *area = plan_edit(plan, old);
    struct record_s *record = &area->record;
    const struct disk_s *disk = area->disk;
    if (!refuse_if_unreadable(old) && GIVEN(request, HPA_START) && area_is_partition(old))
        fail(plan->context, "--hpa-start is for an area at a disk's end, and %s is none"
             , disk->path);
    // Raising the start of the area is one way to mend a stale record.
    if ((!GIVEN(request, HPA_START) && refuse_if_stale(old))
        || (!(request->negated & OPT(READ_ONLY)) && refuse_if_read_only(old))
        || (GIVEN(request, HPA_START)
            && set_hpa_start(plan, record, request->numbers[OPT_HPA_START])))
        return;
    set_fields(&record->header, request, disk);
    record_update(record);
    if (record->layout.entries > old->record.layout.entries)
        record_read_directory(record, disk);
    if (set_check_result(area, &old->record, request))
        return;
    if (request->texts[OPT_RABCA] && record_has(record, BEER_CAP_DIRECTORY))
        warning(plan->context, "the firmware ignores --rabca while there is a directory");
    // The backup GPT is never left inside the protected area.
    u64 start = record->layout.hpa_start;
    if (start < old->record.layout.hpa_start) {
        plan_end_gpt(plan, start, GIVEN(request, FORCE));
        plan_clear_taken(plan, start, old->record.layout.hpa_start);
    }
    plan_write_header(plan, area, "the new header");
    plan_mark_commit(plan);
    if (GIVEN(request, HPA_START))
        plan_end_gpt(plan, start, GIVEN(request, FORCE));
    report(plan->context, "Changed", "change", "the header%s%s."
           , disk->parent ? " of " : "", disk->parent ? disk->path : "");
}


/****************************************************************
 * A service
 ****************************************************************/

// Only --rehash makes a digest vouch for bytes that it did not before.  But the firmware
// starts a writable floppy at a disk's end whatever it holds.
static void
set_digests(struct details_row_s *item, const struct area_s *area
            , const struct beer_entry_s *old, const struct beer_entry_s *new, int rehash)
{
    struct body_s body = area_body(area, new);
    int flips = (old->flags ^ new->flags) & BEER_ENTRY_READONLY;
    int was_free = (item->kind == KIND_FLOPPY && !area->disk->parent
                    && !(old->flags & BEER_ENTRY_READONLY));
    if (rehash || flips || old->load_sectors != new->load_sectors) {
        if (rehash || was_free || !digest_code_differs(item, body))
            digest_take_code(item, body, new, area->disk->sector_size);
        else
            warning(area->disk->context
                    , "'%s' does not match its digest; --rehash accepts it as it is"
                    , ENTRY_NAME(new));
    }
    if (rehash || digest_is_fixed(item, old) != digest_is_fixed(item, new))
        digest_take_whole(item, body, new);
}

// The item of a service that has none.  Its kind may have been lost with the metadata.
static struct details_row_s *
set_begin_item(const struct area_s *area, const struct beer_entry_s *entry, int rehash)
{
    struct context_s *context = area->disk->context;
    struct body_s body = area_body(area, entry);
    struct details_row_s *item = item_begin(context, entry, area->disk->sector_size
                                            , body.bytes);
    if (rehash && !entry->load_sectors && !entry->load_address)
        item->kind = kind_guess(body);
    if (item->kind == KIND_LINUX)
        fail(context, "the arguments of '%s' and the size of its initrd are lost; remove"
             " it, and add it again", ENTRY_NAME(entry));
    return item;
}

// Refuse a service whose entry or item cannot be changed safely.
int
set_check_service(const struct area_s *area, int rehash)
{
    // Changing one of two copies would turn a leftover into lasting damage.
    return (refuse_if_unreadable(area) || refuse_if_stale(area)
            || refuse_if_read_only(area) || refuse_if_metadata_is_unusable(area, !rehash)
            || (record_leftover(&area->record) && refuse_if_damaged(area)));
}

// Under a new name the old item stays beside the new until the entry has changed.
static void
set_service(struct plan_s *plan, struct service_at_s at, const struct request_s *request)
{
    const struct beer_entry_s *old = lookup_entry(at);
    struct beer_entry_s new = *old;
    struct area_s *area = plan_edit(plan, at.area);
    struct body_s body = area_body(area, old);
    int rehash = GIVEN(request, REHASH);
    if (set_check_service(area, rehash)
        || (GIVEN(request, NAME)
            && lookup_require_unused(plan->layout, request->texts[OPT_NAME], old)))
        return;
    const struct details_row_s *was = metadata_carry(plan->context, &area->metadata
                                                     , &area->record, at.index);
    struct details_row_s *item = item_copy(plan->context
                                           , was ?: set_begin_item(area, old, rehash)
                                           , request->texts[OPT_APPEND]);
    if (request_misfits(request, item->kind))
        fail(plan->context, "%s"
             , service_option_error(plan->context, request, item->kind));
    service_change_entry(area->disk, &new, item->kind, request, new.size);
    if (GIVEN(request, APPEND))
        kind_require_arguments(body_part(body, 0, item->kernel_bytes), item->arguments);
    if (!beer_entry_offers(old, BEER_ENTRY_BOOTABLE))
        plan_require_bootable(plan, "the service", body, item->kind, &new);
    if (failed(plan->context))
        return;
    memcpy(item->name, new.name, sizeof(new.name));
    if (was || rehash)
        set_digests(item, area, old, &new, rehash);
    if (rehash || (was && memcmp(was, item, MIN(was->size, item->size)))) {
        int renames = memcmp(old->name, new.name, sizeof(new.name));
        struct details_s *table = area_carry_metadata(area, renames ? -1 : (int)at.index);
        plan_set_metadata(plan, area
                          , table && !metadata_append(table, item) ? table : NULL);
    }
    plan_write_entry(plan, area, at.index, new, "the changed entry");
    report(plan->context, "Changed", "change", "'%s'.", ENTRY_NAME(&new));
    service_note_this_boot(plan->layout, request, old);
}

void
plan_set(struct plan_s *plan, const struct layout_s *layout
         , const struct request_s *request)
{
    const char *name = request->operands[1];
    if (refuse_if_empty(layout)
        || (layout->count == 1 && refuse_if_unreadable(layout->areas[0])))
        return;
    struct service_at_s at = (name ? lookup_sound(layout, name)
                              : (struct service_at_s){ 0 });
    if (at.area)
        set_service(plan, at, request);
    // The header is that at the disk's end, or else that of each partition.
    for (u32 i = 0; !name && i < (layout_has_end(layout) ? 1 : layout->count); i++)
        set_header(plan, layout->areas[i], request);
}

// beertool restore: put a backup at the end of a disk of any size, or into partitions.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/model/backup.h" // struct backup_s
#include "beertool/plan/planners.h" // struct new_area_s

#define RESTORE_ANEW "'beertool destroy' the record first, and give --force"

// Here --force speaks for the old record and its services, not for the user's data.
static void
restore_withhold(struct plan_s *plan, u32 findings, const char *remedy)
{
    plan->waivable &= ~findings;
    plan->remedy = remedy;
}

// The disk has a record.  Take its area, which --reserve may resize.
static struct new_area_s
restore_reuse_area(struct plan_s *plan, const struct request_s *request, u64 count)
{
    const struct area_s *area = &plan->layout->end;
    const struct disk_s *disk = area->disk;
    const struct record_s *record = &area->record;
    u64 old = record->layout.hpa_start, start = old;
    if (record_versions(record) || !record_has(record, BEER_CAP_DIRECTORY)
        || record->directory_fault) {
        plan_finding(plan, FINDING_EXISTING_SERVICES
                     , "%s already has services; --force replaces them all%s", disk->path
                     , layout_volume_reaches(plan->layout, area)
                     ? ", and with them whatever a volume that may fill the disk has"
                     " written in their place"
                     : "");
        restore_withhold(plan, FINDING(OVERWRITE), RESTORE_ANEW);
    }
    for (u32 i = 0; i < record_extents(record); i++)
        if (!record->entry_faults[i])
            plan_give_up(plan, record_extent(record, i));
    plan_require_writable(plan, area);
    if (count && !(GIVEN(request, GROW) && new_area_has_grown(disk, old, count)))
        start = disk->sectors - MIN(count, disk->sectors);
    if (start != old && GIVEN(request, GROW))
        fail(plan->context, "%s already has a protected area; leave out --grow, or"
             " 'beertool destroy --shrink' that first", disk->path);
    if (start == old)
        refuse_if_stale(area);
    if (start || old)
        plan_require_room(plan, start, "take less with --reserve");
    if (start < old) {
        plan_take(plan, start, old);
        restore_withhold(plan, FINDING(UNMEASURED_VOLUME) | FINDING(UNKNOWN_DATA)
                         , "lower the start first with 'beertool set --hpa-start'");
    }
    return (struct new_area_s){ .start = start, .sectors = disk->sectors };
}

static struct new_area_s
restore_choose_area(struct plan_s *plan, const struct request_s *request
                    , const struct record_s *saved)
{
    const struct beer_layout_s *was = &saved->layout;
    const struct disk_s *disk = plan->view;
    enum beer_fault fault = plan->layout->fault;
    u32 size = disk->sector_size;
    u64 count = new_area_wanted(disk, request);
    u64 least = relocate_least_sectors(saved, size);
    u64 same = DIV_ROUND_UP((was->sectors - was->hpa_start) * was->sector_size, size);
    int is_damaged = fault && fault != BEER_NO_RECORD;
    if (is_damaged)
        plan_finding(plan, FINDING_DAMAGED_RECORD, "%s", faults_damaged(disk, fault));
    struct new_area_s new = (
        fault ? new_area_choose(plan, request, count ?: MAX(same, least), &saved->header)
        : restore_reuse_area(plan, request, count));
    if (is_damaged && (disk->sectors != was->sectors || new.start < was->hpa_start))
        restore_withhold(plan, FINDING(UNMEASURED_VOLUME)
                         , "'beertool destroy --force' the record first");
    new.is_vouched &= !is_damaged;
    if (new.sectors - new.start < least)
        fail(plan->context, "no room on %s: the backup needs an area of %s, not %s; give"
             " at least that to --grow or --reserve", disk->path, EXACT_SIZE(least * size)
             , EXACT_SIZE((new.sectors - new.start) * size));
    return new;
}

// Make the saved record over for the place of 'fresh', the disk's empty one.
static void
restore_relocate(struct context_s *context, struct record_s *new
                 , const struct record_s *saved, const struct record_s *fresh)
{
    const struct beer_layout_s *layout = &fresh->layout;
    u32 size = layout->sector_size;
    if (relocate_to_disk(new, saved, layout->hpa_start, layout->sectors, size))
        fail(context, "the backup's boot code would not start a sector of %u bytes; use a"
             " disk with sectors of %u", size, saved->layout.sector_size);
    for (u32 i = 0; i < new->layout.entries; i++)
        if (record_load_fault(&new->entries[i], size)
            && !record_load_fault(&saved->entries[i], saved->layout.sector_size))
            warning(context, "the firmware cannot load '%s' in sectors of %u bytes;"
                    " 'beertool set' changes its --load-address"
                    , ENTRY_NAME(&new->entries[i]), size);
    // The geometry belongs to the system in the user area, not to the services.
    if (layout->hpa_start != saved->layout.hpa_start
        && record_has(new, BEER_CAP_FORMATTED))
        new->header.formatted = fresh->header.formatted;
    record_update(new);
}

// Names are unique on a disk, and only an ISO may start a partition.
static void
restore_check_entry(const struct layout_s *layout, const struct beer_entry_s *entry
                    , int is_iso)
{
    struct context_s *context = layout->disk->context;
    layout_for_each(layout, area)
        record_for_each(&area->record, i)
            if (area->disk->parent
                && entry_is_named(&area->record.entries[i], ENTRY_NAME(entry)))
                fail(context, "'%s' is already there, in %s; remove it first"
                     , ENTRY_NAME(entry), area->disk->path);
    if (!entry->start && !is_iso)
        fail(context, "%s is the partition of an ISO, and '%s' is none; name the whole"
             " disk, with --partition", layout->disk->path, ENTRY_NAME(entry));
}

static int
restore_is_iso(const struct backup_s *backup, u32 index)
{
    const struct details_row_s *item = metadata_find(&backup->metadata, &backup->record
                                                     , index);
    return item && item->kind == KIND_CD;
}

static void
restore_area(struct plan_s *plan, const struct request_s *request
             , const struct backup_s *backup)
{
    struct new_area_s new = restore_choose_area(plan, request, &backup->record);
    if (failed(plan->context))
        return;
    struct area_s *fresh = new_area_begin(plan, &new), *area = plan_edit(plan, fresh);
    const struct record_s *record = &area->record;
    restore_relocate(plan->context, &area->record, &backup->record, &fresh->record);
    // The area is first made empty, which is a state that a second run accepts.  If it
    // shrinks, its services must be gone before a GPT moves onto them.
    if (layout_has_end(plan->layout) && layout_user_sectors(plan->layout) < new.start)
        plan_write_header(plan, fresh, "an empty record");
    plan_new_area(plan, &new, fresh);
    for (u32 i = 0; i < record_extents(record); i++)
        plan_copy(plan, record_extent(record, i), backup->bodies[i]
                  , (int)i == record_metadata(record) ? "the metadata" : "a service");
    plan_write_record(plan, area, 0, "list the services");
    u32 count = record_services(record);
    report(plan->context, "Restored", "restore"
           , "%u service%s to a protected area of %s at sector %llu.", count
           , count == 1 ? "" : "s"
           , SIZE_TEXT(new.sectors - new.start, plan->disk->sector_size), new.start);
    record_for_each(record, i) {
        restore_check_entry(plan->layout, &record->entries[i], restore_is_iso(backup, i));
        if (restore_is_iso(backup, i) && record->entries[i].start)
            note(plan->context, "'%s': " NOTE_LIVE_SYSTEM
                 , ENTRY_NAME(&record->entries[i]));
    }
}

// --force gives up the services in partitions, but none at the disk's end.
static void
restore_check_name(struct plan_s *plan, const struct beer_entry_s *entry)
{
    struct service_at_s other = lookup_other(plan->layout, ENTRY_NAME(entry), NULL);
    if (other.area && !other.area->disk->parent)
        fail(plan->context, "'%s' is already there, at the end of %s; 'beertool destroy'"
             " that area first, or remove the service", ENTRY_NAME(entry)
             , plan->disk->path);
    else if (other.area)
        plan_finding(plan, FINDING_EXISTING_SERVICES, "'%s' is already there, in %s;"
                     " --force replaces all services that are in partitions"
                     , ENTRY_NAME(entry), other.area->disk->path);
}

// The index of the service that has kept a version, or -1.  A beertool that knows no kept
// partitions saves only a part of one.
static int
restore_find_owner(const struct backup_s *backup, const struct kept_mark_s *mark)
{
    record_for_each(&backup->record, i) {
        const struct details_row_s *item = metadata_find(&backup->metadata
                                                         , &backup->record, i);
        if (item && item->previous == mark->id && !mark->tail && !mark->head
            && !mark->slack)
            return i;
    }
    return -1;
}

static void
restore_partitions(struct plan_s *plan, const struct request_s *request
                   , const struct backup_s *backup)
{
    const struct record_s *saved = &backup->record;
    struct service_s *services = context_alloc(
        plan->context, saved->layout.entries * sizeof(*services));
    struct record_s sized;
    u32 count = 0, size = plan->disk->sector_size;
    if (!record_has(saved, BEER_CAP_DIRECTORY) || !record_services(saved))
        fail(plan->context, "%s lists no services to put in a partition; give --grow or"
             " --reserve", backup->path);
    if (backup->metadata.fault == DETAILS_NEWER)
        fail(plan->context, "the digests in %s need a newer beertool", backup->path);
    relocate_to_disk(&sized, saved, 1, 1 + relocate_least_sectors(saved, size), size);
    record_for_each_version(saved, i) {
        const struct kept_mark_s *mark = entry_kept(&saved->entries[i]);
        int owner = mark ? restore_find_owner(backup, mark) : 0;
        if (owner < 0)
            continue;
        struct service_s *service = &services[count++];
        *service = (struct service_s){
            .entry = sized.entries[i], .body = backup->bodies[i],
            .item = metadata_carry(plan->context, &backup->metadata, saved, i) };
        if (mark && (restore_is_iso(backup, i) || restore_is_iso(backup, owner))) {
            *service = kept_unwrap(plan->disk, *service, saved->entries[i].name);
            service->kept_id = mark->id;
        }
        if (!mark)
            restore_check_name(plan, &service->entry);
        if (service->item)
            continue;
        service->item = item_begin(plan->context, &service->entry, size
                                   , service->entry.size * size);
        service_hash(service, plan->disk);
    }
    if (failed(plan->context)
        || plan_add_partitions(plan, request, services, count, GIVEN(request, FORCE)))
        return;
    for (u32 i = 0; i < count; i++)
        if (!services[i].kept_id && !entry_kept(&services[i].entry))
            report(plan->context, "Restored", "restore", "'%s' to the new partition %u."
                   , ENTRY_NAME(&services[i].entry), services[i].partition);
}

// Unless an option says otherwise, services go back to the kind of place they had.
void
plan_restore(struct plan_s *plan, const struct layout_s *layout
             , const struct request_s *request)
{
    const struct backup_s *backup = backup_read(request->file);
    if (!backup)
        return;
    if (request->given & OPTS_PARTITION
        || (!(request->given & OPTS_AREA)
            && ((layout_is_disk_of_services(layout) && !layout_has_end(layout))
                || (backup->version == BACKUP_GATHERED && layout->usage.table))))
        restore_partitions(plan, request, backup);
    else
        restore_area(plan, request, backup);
}

// The version of a service that a replacement has kept: finding it, and marking it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // snprintf
#include <string.h> // memcpy
#include "beertool/model/layout.h" // struct service_s

struct service_s
area_service(const struct area_s *area, u32 index)
{
    const struct beer_entry_s *entry = &area->record.entries[index];
    return (struct service_s){ .entry = *entry, .item = area_item(area, index)
                               , .body = area_body(area, entry) };
}

// Give an item to an entry of another name or size.
struct details_row_s *
item_bind(const struct disk_s *disk, const struct details_row_s *old
          , const struct beer_entry_s *entry)
{
    struct details_row_s *item = item_copy(disk->context, old, NULL);
    memcpy(item->name, entry->name, sizeof(item->name));
    item->grains = details_grains(entry, disk->sector_size);
    return item;
}

// A version as it is kept, in the sectors of 'extent'.  'mark' has its id, and what a
// kept partition needs.  A beertool that knows no kept versions checks no digest of it.
struct service_s
kept_wrap(const struct disk_s *disk, struct service_s service, struct kept_mark_s mark
          , struct extent_s extent)
{
    snprintf(mark.text, sizeof(mark.text), "Previous %04x", mark.id);
    memcpy(mark.magic, KEPT_MAGIC, sizeof(mark.magic));
    mark.flags = service.entry.flags;
    memcpy(service.entry.name, &mark, sizeof(mark));
    service.entry.flags = BEER_ENTRY_HIDDEN | BEER_ENTRY_EMPTY;
    service.entry.start = extent.start;
    service.entry.size = extent.count;
    record_seal(&service.entry, sizeof(service.entry));
    if (!service.item)
        return service;
    struct details_row_s *item = item_bind(disk, service.item, &service.entry);
    if (item->flags & DETAILS_HAS_WHOLE)
        item->flags ^= DETAILS_HAS_WHOLE | DETAILS_KEPT_WHOLE;
    item->previous = 0;
    service.item = item;
    return service;
}

// The opposite, under a name of BEER_NAME_SIZE bytes.  The start is left to the caller.
struct service_s
kept_unwrap(const struct disk_s *disk, struct service_s service, const char *name)
{
    struct kept_mark_s mark = *entry_kept(&service.entry);
    service.entry.flags = mark.flags;
    service.entry.size += (u64)mark.head - mark.slack;
    memcpy(service.entry.name, name, sizeof(service.entry.name));
    if (!service.item)
        return service;
    struct details_row_s *item = item_bind(disk, service.item, &service.entry);
    if (item->flags & DETAILS_KEPT_WHOLE)
        item->flags ^= DETAILS_HAS_WHOLE | DETAILS_KEPT_WHOLE;
    service.item = item;
    return service;
}

// The mark of a partition that holds a kept version and nothing else, or NULL.
const struct kept_mark_s *
kept_partition(const struct area_s *area)
{
    const struct beer_entry_s *entry = area->record.entries;
    const struct kept_mark_s *mark = entry_kept(entry);
    u64 shift = !mark ? 0 : mark->shift * DETAILS_GRAIN / area->disk->sector_size;
    return (mark && mark->tail && area->disk->parent
            && record_versions(&area->record) == 1 && !area->record.entry_faults[0]
            && shift < area->disk->first && mark->head <= shift + entry->start
            && mark->slack < entry->size
            ? mark : NULL);
}

// The partition that a kept one lies in; of size 0 if anything else has a part of that.
struct extent_s
kept_outer(const struct layout_s *layout, const struct area_s *area)
{
    const struct kept_mark_s *mark = kept_partition(area);
    const struct disk_s *disk = area->disk;
    const struct table_s *table = table_load(layout->disk);
    u64 shift = mark->shift * DETAILS_GRAIN / disk->sector_size;
    struct extent_s outer = { disk->first - shift, shift + disk->sectors + mark->tail };
    struct extent_s usable = table_usable(
        table, table_own_end(table, layout_user_sectors(layout)));
    if (!extent_fits(outer.start - usable.start, outer.count, usable.count)
        || usage_covers(&layout->usage, outer.start, shift)
        || usage_covers(&layout->usage, disk->first + disk->sectors, mark->tail))
        outer.count = 0;
    return outer;
}

// Where the version that a service has kept is listed.
struct service_at_s
kept_find(const struct layout_s *layout, struct service_at_s at)
{
    const struct details_row_s *item = area_item(at.area, at.index);
    u16 id = item ? item->previous : 0;
    for (u32 i = 0; id && i < at.area->record.layout.entries; i++) {
        const struct kept_mark_s *mark = entry_kept(&at.area->record.entries[i]);
        if (mark && mark->id == id && !mark->tail && !mark->head && !mark->slack
            && !at.area->record.entry_faults[i])
            return (struct service_at_s){ at.area, i };
    }
    layout_for_each(layout, area)
        if (id && at.area->disk->parent && kept_partition(area)
            && kept_partition(area)->id == id)
            return (struct service_at_s){ area, 0 };
    return (struct service_at_s){ 0 };
}

// That version as it was, under a name.  Its start counts from the whole disk's.
struct service_s
kept_service(struct service_at_s kept, const char *name)
{
    const struct disk_s *disk = kept.area->disk;
    struct service_s service = kept_unwrap(disk, area_service(kept.area, kept.index)
                                           , name);
    service.entry.start += disk->first - entry_kept(lookup_entry(kept))->head;
    service.body = body_of_sectors(disk->parent ?: disk, service.entry.start
                                   , service.entry.size);
    return service;
}

// The service that has kept it.
struct service_at_s
kept_owner(const struct layout_s *layout, struct service_at_s kept)
{
    layout_for_each(layout, area)
        record_for_each(&area->record, i) {
            struct service_at_s at = { area, i }, found = kept_find(layout, at);
            if (found.area == kept.area && found.index == kept.index)
                return at;
        }
    return (struct service_at_s){ 0 };
}

// By the name of its own entry.
struct service_at_s
kept_lookup(const struct layout_s *layout, const char *name)
{
    layout_for_each(layout, area)
        record_for_each_version(&area->record, i)
            if (entry_kept(&area->record.entries[i])
                && text_same(ENTRY_NAME(&area->record.entries[i]), name))
                return (struct service_at_s){ area, i };
    return (struct service_at_s){ 0 };
}

static int
kept_id_is_taken(const struct layout_s *layout, u16 id)
{
    layout_for_each(layout, area)
        record_for_each_version(&area->record, i) {
            const struct kept_mark_s *mark = entry_kept(&area->record.entries[i]);
            if (mark ? mark->id == id
                : area_item(area, i) && area_item(area, i)->previous == id)
                return 1;
        }
    return !id;
}

// An id that nothing on the disk has.  Starting from the name keeps the ids of two disks
// apart, where a backup brings them together.
u16
kept_new_id(const struct layout_s *layout, const char *name)
{
    u16 first = gpt_crc32(0, name, BEER_NAME_SIZE), id = first;
    while (kept_id_is_taken(layout, id) && ++id != first)
        ;
    return id;
}

// Do a version's bytes differ from what its digests say?
int
service_is_changed(const struct service_s *service)
{
    const struct details_row_s *item = service->item;
    return item && (digest_code_differs(item, service->body)
                    || digest_whole_differs(item, service->body));
}

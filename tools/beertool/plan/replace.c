// beertool add --replace and rollback: make another version of a service the current one.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memcmp
#include "beertool/io/image.h" // device_is_partition
#include "beertool/model/kind.h" // ISO_SECTOR
#include "beertool/plan/planners.h" // layout_unfinished

// The service of a name, in a record that can be changed; or none, after an error.
static struct service_at_s
replace_lookup(struct plan_s *plan, const char *name, int by_number_too)
{
    const struct area_s *unfinished = layout_unfinished(plan->layout);
    if (unfinished)
        plan_finish_removal(plan, unfinished, "");
    struct service_at_s at = (by_number_too ? lookup : lookup_name)(plan->layout, name);
    if (at.area && !place_check_directory(at.area) && !at.area->disk->parent
        && !lookup_entry(at)->start)
        fail(plan->context, "%s is the partition of an ISO, and another version needs"
             " another partition; name the whole disk", plan->disk->path);
    if (failed(plan->context))
        at.area = NULL;
    return at;
}

// Options that are not given keep their old values.  Those of the entry are inherited
// later; this gives the request the others.
static enum service_kind
replace_inherit(struct context_s *context, struct request_s *request
                , const struct service_s *old)
{
    const struct details_row_s *item = old->item;
    const struct beer_entry_s *entry = &old->entry;
    struct body_s file = body_of(request->file);
    u32 was = item ? item->kind : KIND_FLOPPY, size = old->body.disk->sector_size;
    u64 bytes = item ? item->bytes : old->body.bytes;
    int is_padded = (DIV_ROUND_UP(bytes, MAX(size, ISO_SECTOR)) < DIV_ROUND_UP(
        old->body.bytes, MAX(size, ISO_SECTOR))
                     || (was != KIND_CD && DIV_ROUND_UP(bytes, size) < entry->size));
    // A kind that the old contents do not tell was asked for, by some option.
    int was_asked = (kind_guess(body_part(old->body, 0, bytes)) != was
                     || (was == KIND_FLOPPY && (is_padded || !bootable_is_usual(entry))));
    enum service_kind kind = service_choose_kind(request);
    if (was_asked && !GIVEN(request, KIND) && !request_misfits(request, was))
        kind = was;
    if (kind != was)
        return kind;
    if (!GIVEN(request, SIZE) && kind != KIND_LINUX && file.bytes <= old->body.bytes
        && (is_padded || ((kind == KIND_DISK || !item) && body_equals(file, old->body))))
        request->numbers[OPT_SIZE] = kind == KIND_DISK ? bytes : old->body.bytes;
    if (kind == KIND_FLOPPY && !GIVEN(request, LOAD_SECTORS) && entry->load_sectors > 1
        && entry->load_sectors == DIV_ROUND_UP(bytes, size)) {
        request->given |= OPT(LOAD_SECTORS);
        request->texts[OPT_LOAD_SECTORS] = "all";
    }
    if (kind == KIND_LINUX && !GIVEN(request, APPEND))
        request->texts[OPT_APPEND] = item->arguments;
    if (kind == KIND_LINUX && !GIVEN(request, INITRD) && item->initrd_bytes) {
        struct piece_s initrd = { 0
                                  , body_part(old->body
                                              , kernel_initrd_offset(item->kernel_bytes)
                                              , item->initrd_bytes) };
        request->initrds = NEW(context, struct initrd_s);
        request->initrds->file = disk_join((struct disk_s){
                context, "the old initrd", .bytes = initrd.body.bytes }, &initrd, 1);
        request->initrd_count = 1;
    }
    return kind;
}

// The same options, and the same bytes on the disk, which its digest vouches for.
static int
replace_is_same(const struct service_s *old, const struct service_s *new)
{
    const struct details_row_s *was = old->item, *item = new->item;
    struct beer_entry_s entry = new->entry;
    entry.start = old->entry.start;
    record_seal(&entry, sizeof(entry));
    if (memcmp(&entry, &old->entry, sizeof(entry))
        || item->kind != (was ? was->kind : KIND_FLOPPY))
        return 0;
    if (was
        && ((item->kind != KIND_FLOPPY && was->bytes != item->bytes)
            || was->kernel_bytes != item->kernel_bytes
            || strcmp(was->arguments, item->arguments)
            || digest_code_differs(was, old->body)))
        return 0;
    return body_equals(new->body, old->body);
}

// Free what a service has kept, and find the service again.
static struct service_at_s
replace_drop_previous(struct plan_s *plan, struct service_at_s at)
{
    struct service_at_s kept = kept_find(plan->layout, at);
    if (kept.area)
        plan_drop_kept(plan, kept);
    if (failed(plan->context))
        return at;
    return lookup_by_number(plan->layout, lookup_number(at));
}

// Give a version the id under which the current one is to be kept, and return that.
static u16
replace_link(const struct plan_s *plan, const struct request_s *request
             , struct service_s *new)
{
    const struct disk_s *disk = plan->view;
    struct details_row_s *item = item_copy(disk->context, new->item, NULL);
    item->previous = (GIVEN(request, NO_KEEP) ? 0
                      : kept_new_id(plan->layout, new->entry.name));
    new->item = item;
    return item->previous;
}

// An ISO must start its partition, so there no version can lie beside another.
static u64
replace_switch(struct plan_s *plan, const struct request_s *request
               , struct service_at_s at, struct service_s new)
{
    int has_room, in_partition = at.area->disk->parent != NULL;
    u16 id = replace_link(plan, request, &new);
    const struct placement_s *to = switch_find_room(plan, at, &new, -1, &has_room);
    if (in_partition
        && (!has_room || !lookup_entry(at)->start || new.item->kind == KIND_CD))
        return plan_switch_partition(plan, request, at, &new, id, NULL);
    if (!has_room && device_is_partition(plan->disk))
        fail(plan->context, "no room on %s for both versions at once; name the whole disk"
             , plan->disk->path);
    if (!has_room) {
        place_refuse(to, new.entry.size);
        return 0;
    }
    if (new.item->kind == KIND_CD)
        note(plan->context, NOTE_LIVE_SYSTEM);
    plan->checks_copies = 1;
    return plan_switch_entry(plan, at, new, to, id);
}

void
plan_replace(struct plan_s *plan, const struct request_s *given)
{
    struct request_s request = *given;
    struct service_at_s at = replace_lookup(plan, request.texts[OPT_NAME], 0);
    if (!at.area)
        return;
    struct service_s old = area_service(at.area, at.index);
    enum service_kind kind = replace_inherit(plan->context, &request, &old);
    struct beer_entry_s base = old.entry;
    if (old.item && old.item->kind == KIND_DATA && kind != KIND_DATA)
        base.flags |= BEER_ENTRY_BOOTABLE;
    struct service_s new = service_describe(plan, &request, kind, &base);
    const char *name = ENTRY_NAME(&new.entry);
    if (failed(plan->context))
        return;
    if (replace_is_same(&old, &new)) {
        int frees = GIVEN(given, NO_KEEP) && kept_find(plan->layout, at).area;
        if (frees)
            replace_drop_previous(plan, at);
        report(plan->context, "Left", "leave", "'%s' unchanged%s.", name
               , frees ? ", without its previous version" : "");
        return;
    }
    service_check(plan, &request, &new);
    service_hash(&new, plan->view);
    service_note_this_boot(plan->layout, given, lookup_entry(at));
    if (request.initrd_count > given->initrd_count)
        note(plan->context
             , "the old initrd stays; --initrd gives another, and --no-initrd none.");
    at = replace_drop_previous(plan, at);
    if (failed(plan->context))
        return;
    u64 start = replace_switch(plan, given, at, new);
    report(plan->context, "Replaced", "replace"
           , "'%s': %s at sector %llu; its kind is %s.%s", name
           , SIZE_TEXT(new.entry.size, plan->disk->sector_size), start, kind_name(kind)
           , GIVEN(given, NO_KEEP) ? ""
           : " 'beertool rollback' brings the old version back.");
}

void
plan_rollback(struct plan_s *plan, const struct layout_s *layout
              , const struct request_s *request)
{
    if (refuse_if_empty(layout))
        return;
    struct service_at_s at = replace_lookup(plan, request->operands[1], 1);
    if (!at.area)
        return;
    struct service_at_s kept = kept_find(plan->layout, at);
    struct beer_entry_s named = *lookup_entry(at);
    const char *name = ENTRY_NAME(&named);
    if (!kept.area) {
        fail(plan->context
             , "'%s' has no previous version on %s; 'beertool add --replace' keeps one"
             , name, plan->disk->path);
        return;
    }
    entry_untag(&named);
    struct service_s old = kept_service(kept, named.name);
    // A writable floppy at a disk's end may have rewritten itself, and starts regardless.
    int is_free = (!at.area->disk->parent && old.entry.load_sectors
                   && !(old.entry.flags & BEER_ENTRY_READONLY));
    if (!old.item && !old.entry.load_sectors)
        fail(plan->context, "the kind of the previous version of '%s' is lost; 'beertool"
             " add --replace' puts a version there anew", name);
    if (!is_free && service_is_changed(&old))
        plan_finding(plan, FINDING_NOT_BOOTABLE, "the previous version of '%s' does not"
                     " match its digest; --force brings it back all the same", name);
    if (!old.item) {
        old.item = item_begin(plan->context, &old.entry, plan->disk->sector_size
                              , old.body.bytes);
        service_hash(&old, plan->view);
    }
    u16 id = replace_link(plan, request, &old);
    int has_room = 0;
    const struct placement_s *to = (kept.area != at.area ? NULL
                                    : switch_find_room(plan, at, &old, kept.index
                                                       , &has_room));
    if (failed(plan->context))
        return;
    if (!to)
        plan_switch_back(plan, request, at, kept.area, old, id);
    else if (has_room)
        plan_switch_entry(plan, at, old, to, id);
    else
        place_refuse(to, old.entry.size);
    report(plan->context, "Brought", "bring", "back the previous version of '%s'.%s", name
           , id ? " Another rollback exchanges the two again." : "");
}

// Make a service's entry and its item of a request's files and options.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // UINT32_MAX
#include <string.h> // strlen
#include "beertool/model/kind.h" // kind_name
#include "beertool/plan/planners.h" // service_option_error

#define INITRD_ALIGNMENT 4 // the kernel looks for the next archive at a multiple of this

// Every name must be one that opt/parties/boot can select.  That setting ignores letter
// case and outer spaces, and has one word of its own.
static void
service_set_name(struct context_s *context, struct beer_entry_s *entry
                 , const struct request_s *request)
{
    const char *name = request->texts[OPT_NAME];
    if (!*name)
        fail(context, "the name is empty; give one of 1 to %d characters"
             , BEER_NAME_SIZE);
    else if (name[0] == ' ' || name[strlen(name) - 1] == ' ')
        fail(context, "the name '%s' starts or ends with a space; leave that out", name);
    else if (text_same(name, "diagnostic"))
        fail(context, "the name '%s' is reserved: to opt/parties/boot it means the"
             " diagnostic service; choose another", name);
    request_get_text(request, OPT_NAME, entry->name, sizeof(entry->name));
}

// Why some option does not suit that kind of service, or NULL.
const char *
service_option_error(struct context_s *context, const struct request_s *request, u32 kind)
{
    u64 wrong = request_misfits(request, kind);
    return !wrong ? NULL : context_format(
        context, "--%s is for a service of kind %s, not %s"
        , request->names[__builtin_ctzll(wrong)]
        , wrong & -wrong & OPTS_LINUX ? "linux" : "floppy", kind_name(kind));
}

// Change an entry that has its size, so that the firmware can still use it.
void
service_change_entry(const struct disk_s *disk, struct beer_entry_s *entry, u32 kind
                     , const struct request_s *request, u64 content_sectors)
{
    if (GIVEN(request, NAME))
        service_set_name(disk->context, entry, request);
    // Clause 5.3.1.1: an area is either bootable or drive B:.
    if (request_asks(request, OPT(BOOTABLE) | OPT(DRIVE_B)))
        entry->flags &= ~(BEER_ENTRY_BOOTABLE | BEER_ENTRY_DRIVE_B);
    entry->flags &= ~request->entry_flags.clear;
    entry->flags |= request->entry_flags.set;
    if (GIVEN(request, VENDOR_ID))
        entry->vendor = request->numbers[OPT_VENDOR_ID];
    if (GIVEN(request, LOAD_ADDRESS))
        entry->load_address = request->numbers[OPT_LOAD_ADDRESS];
    if (GIVEN(request, LOAD_SECTORS))
        entry->load_sectors = (text_same(request->texts[OPT_LOAD_SECTORS], "all")
                               ? MIN(content_sectors, UINT32_MAX)
                               : request->numbers[OPT_LOAD_SECTORS]);
    if (kind == KIND_DATA && entry->flags & BEER_ENTRY_BOOTABLE)
        fail(disk->context
             , "data is never started; leave out --bootable, or give another --kind");
    enum beer_fault fault = record_load_fault(entry, disk->sector_size);
    if (fault && kind == KIND_FLOPPY)
        fail(disk->context, "the firmware could not load %u sector(s) at 0x%x: %s; change"
             " --load-sectors or --load-address", entry->load_sectors, entry->load_address
             , beer_fault_text(fault));
}

// The firmware takes the first service that has the flag.
void
service_note_this_boot(const struct layout_s *layout, const struct request_s *request
                       , const struct beer_entry_s *except)
{
    layout_for_each(layout, area)
        record_for_each(&area->record, i) {
            const struct beer_entry_s *other = &area->record.entries[i];
            if (request_asks(request, OPT(THIS_BOOT)) && other != except
                && beer_entry_offers(other, BEER_ENTRY_BOOTABLE | BEER_ENTRY_THIS_BOOT))
                note(layout->disk->context, "'%s' has --this-boot too, and only the first"
                     " in the list is chosen; 'beertool set' takes --no-this-boot."
                     , ENTRY_NAME(other));
        }
}

// What is known not to start is refused, or with --force named.  'error' may be NULL.
void
plan_require_start(struct plan_s *plan, const char *name, const char *error)
{
    if (error && !plan_finding(plan, FINDING_NOT_BOOTABLE, "%s %s", name, error))
        warning(plan->context, "%s %s", name, error);
}

// A service that the firmware will offer must start, unless the user has said how to
// load it.  Return 1 if nothing is known against it.
int
plan_require_bootable(struct plan_s *plan, const char *name, struct body_s body, u32 kind
                      , const struct beer_entry_s *entry)
{
    const char *error = bootable_error(body, kind, entry, plan->disk->sector_size);
    if (error && kind == KIND_FLOPPY && !bootable_is_usual(entry))
        warning(plan->context, "%s %s", name, error);
    else
        plan_require_start(plan, name, error);
    return !error;
}

// The options of a floppy have always meant one, and data needs no other.
enum service_kind
service_choose_kind(const struct request_s *request)
{
    if (GIVEN(request, KIND))
        return request->kind;
    if (request_asks(request, OPTS_LINUX))
        return KIND_LINUX;
    if (request_asks(request, OPTS_FLOPPY | OPT(SIZE))
        || request->negated & OPT(BOOTABLE))
        return KIND_FLOPPY;
    return kind_guess(body_of(request->file));
}

// The file, and then its initrds as one.
static struct body_s
service_join(struct plan_s *plan, const struct request_s *request)
{
    const struct disk_s *file = request->file;
    struct piece_s *pieces = context_alloc(
        plan->context, (1 + request->initrd_count) * sizeof(*pieces));
    u64 first = kernel_initrd_offset(file->bytes), end = first;
    if (!request->initrd_count)
        return body_of(file);
    pieces[0].body = body_of(file);
    for (u32 i = 0; i < request->initrd_count; i++) {
        const struct disk_s *initrd = request->initrds[i].file;
        pieces[1 + i] = (struct piece_s){ end + -end % INITRD_ALIGNMENT
                                          , body_of(initrd) };
        end = pieces[1 + i].offset + initrd->bytes;
        if (!initrd->bytes || end - first > UINT32_MAX || file->bytes > first)
            fail(plan->context, "%s has %llu bytes, which no initrd can have"
                 , initrd->path, initrd->bytes);
    }
    return body_of(disk_join((struct disk_s){ plan->context, file->path, .bytes = end }
                             , pieces
                             , failed(plan->context) ? 0 : 1 + request->initrd_count));
}

// As far as they suit the new kind.
static void
service_inherit(struct beer_entry_s *entry, const struct beer_entry_s *old, u32 kind)
{
    u8 own = (kind == KIND_DATA ? BEER_ENTRY_BOOTABLE : 0) | (kind ? BEER_ENTRY_DRIVE_B
                                                              : 0);
    entry->flags = old->flags & ~own;
    entry->vendor = old->vendor;
    entry->reserved1 = old->reserved1;
    entry->reserved2 = old->reserved2;
    if (kind == KIND_FLOPPY && old->load_sectors) {
        entry->load_sectors = old->load_sectors;
        entry->load_address = old->load_address;
    }
}

// All but the digests, which service_hash() takes.  An entry with no sectors to load is
// refused by firmware that does not know its kind.  What the request does not say is as
// in 'old', unless that is NULL.
struct service_s
service_describe(struct plan_s *plan, const struct request_s *request
                 , enum service_kind kind, const struct beer_entry_s *old)
{
    struct body_s file = body_of(request->file), body = service_join(plan, request);
    const char *path = request->file->path;
    u32 size = plan->disk->sector_size;
    u32 unit = MAX(size, kind == KIND_CD ? ISO_SECTOR : 0);
    u64 bytes = request->numbers[OPT_SIZE] ?: body.bytes;
    if (!bytes)
        fail(plan->context, "%s is empty; --size makes an area of zeros", path);
    if (bytes < body.bytes)
        fail(plan->context, "%s has %llu bytes, more than the %llu of --size; raise that"
             " or leave it out", path, body.bytes, bytes);
    struct beer_entry_s entry = {
        .flags = kind == KIND_DATA ? BEER_ENTRY_READONLY : BEER_ENTRY_BOOTABLE,
        .size = DIV_ROUND_UP(bytes, unit) * (unit / size),
        .load_sectors = kind == KIND_FLOPPY,
        .load_address = kind == KIND_FLOPPY ? BEER_LOAD_USUAL : 0,
    };
    if (old)
        service_inherit(&entry, old, kind);
    service_change_entry(plan->disk, &entry, kind, request
                         , DIV_ROUND_UP(body.bytes, size));
    struct details_row_s *item = item_begin(plan->context, &entry, size
                                            , kind == KIND_DISK ? bytes : body.bytes);
    item->kind = kind;
    if (kind == KIND_LINUX) {
        item->kernel_bytes = MIN(file.bytes, UINT32_MAX);
        item->initrd_bytes = (body.bytes
                              - MIN(body.bytes, kernel_initrd_offset(file.bytes)));
        kind_require_arguments(file, request->texts[OPT_APPEND] ?: "");
        item = item_copy(plan->context, item, request->texts[OPT_APPEND]);
    }
    return (struct service_s){ .entry = entry, .item = item, .body = body };
}

// Refuse files that are known not to start, and warn of a doubtful floppy.
int
service_check(struct plan_s *plan, const struct request_s *request
              , const struct service_s *service)
{
    const struct disk_s *file = request->file;
    const struct details_row_s *item = service->item;
    if (plan_require_bootable(plan, file->path, body_of(file), item->kind
                              , &service->entry)
        && item->kind == KIND_FLOPPY && bootable_doubt(body_of(file), &service->entry))
        warning(plan->context, "%s does not look bootable: %s", file->path
                , bootable_doubt(body_of(file), &service->entry));
    for (u32 i = 0; i < request->initrd_count; i++)
        plan_require_start(plan, request->initrds[i].file->path
                           , initrd_error(body_of(request->initrds[i].file)));
    if (item->initrd_bytes)
        plan_require_start(plan, file->path
                           , initrd_size_error(body_of(file), item->initrd_bytes));
    return failed(plan->context);
}

void
service_hash(struct service_s *service, const struct disk_s *disk)
{
    struct details_row_s *item = item_copy(disk->context, service->item, NULL);
    digest_take_code(item, service->body, &service->entry, disk->sector_size);
    digest_take_whole(item, service->body, &service->entry);
    service->item = item;
}

// beertool extract and backup: copy from a disk to a file, which appears whole or not
// at all.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <fcntl.h> // open
#include <string.h> // strcmp
#include <sys/stat.h> // stat
#include <unistd.h> // isatty
#include "beertool/cli/cli.h" // read_layout
#include "beertool/io/file.h" // file_is_standard
#include "beertool/model/backup.h" // backup_has_magic
#include "parties/format/kernel.h" // kernel_initrd_offset

#define LARGEST_FLOPPY (2880*1024)

// A stranded record is good enough to copy from.  NULL after an error.
static const struct layout_s *
export_read_layout(struct context_s *context, const struct request_s *request)
{
    const struct layout_s *layout = read_layout(context, request, DISK_COPY);
    if (layout && layout->fault == BEER_NO_RECORD && !GIVEN(request, FROM)) {
        u64 stranded = (search_stranded(&layout->end, SEARCH_QUICK).header
                        ?: layout->count ? 0 : search_under_volume(layout));
        if (stranded) {
            warning(context, "using the record that is stranded at sector %llu"
                    , stranded);
            layout = layout_read(layout->disk, stranded, 1);
        }
    }
    return !layout || refuse_if_empty(layout) ? NULL : layout;
}


/****************************************************************
 * Which files may be replaced
 ****************************************************************/

// Is the file a copy of one of a record's services?
static int
export_is_service(const struct disk_s *file, const struct area_s *area)
{
    const struct record_s *record = &area->record;
    for (u32 i = 0, count = record->layout.entries; i <= count; i++) {
        const struct beer_entry_s *entry = (i < count ? &record->entries[i]
                                            : &record->rabca);
        if ((i == count || !record->entry_faults[i])
            && entry->size == DIV_ROUND_UP(file->bytes, area->disk->sector_size)
            && body_equals(body_of(file)
                           , body_part(area_body(area, entry), 0, file->bytes)))
            return 1;
    }
    return 0;
}

// What makes the file a disk image, or NULL.  A floppy's is none.
static const char *
export_find_disk(struct disk_s *old)
{
    const struct format_s *format = image_probe_format(old);
    if (format != &FormatRaw && !format->remedy)
        return format->name;
    old->sector_size = DISK_MIN_SECTOR;
    old->sectors = old->bytes / DISK_MIN_SECTOR;
    struct usage_s usage = usage_scan(old, old->sectors, 1);
    // A partition at sector 0 is the mark of a floppy image.
    int is_small = old->bytes <= LARGEST_FLOPPY;
    if (usage.table && usage.count && (usage.runs[0].extent.start || !is_small))
        return "partitioned";
    if (image_probe_sector_size(old))
        return "with a record or a GPT";
    const char *type = usage.volume ?: context_format(old->context, "%s"
                                                      , signature_find(old, &usage).type);
    return !*type || (is_small && strcasestr(type, "fat")) ? NULL : type;
}

// It is easy to take these commands for copies from one disk to another.  Refuse to
// replace a disk image, unless nothing would be lost with it.
static int
export_check(const struct layout_s *layout, const struct request_s *request
             , const char *path)
{
    struct context_s *context = layout->disk->context;
    struct stat info;
    if (file_is_standard(path) && isatty(STDOUT_FILENO))
        return fail(context
                    , "standard output is a terminal; redirect it, or name a file");
    if (!file_is_standard(path) && raw_is_same(layout->disk, path))
        return fail(context, "%s is the disk itself; name another file", path);
    if (file_is_standard(path) || output_check(context, path) || stat(path, &info)
        || !S_ISREG(info.st_mode))
        return failed(context);
    struct disk_s *old = raw_attach(context, path, open(path, O_RDONLY | O_CLOEXEC));
    if (lock_is_held(old))
        return fail(context, "%s is in use by QEMU or another program; name another file"
                    , path);
    if (lock_check_loops(old) || GIVEN(request, FORCE) || old->bytes < DISK_MIN_SECTOR
        || output_is_as_made(old) || backup_has_magic(old))
        return failed(context);
    const char *kind = export_find_disk(old);
    layout_for_each(layout, area)
        if (kind && export_is_service(old, area))
            kind = NULL;
    return (!kind ? failed(context)
            : fail(context, "%s is a disk image (%s); name another file, or give --force"
                   " to replace it", path, kind));
}


/****************************************************************
 * The commands
 ****************************************************************/

// Once data goes to standard output, messages go to standard error.  A dry run gets NULL.
static struct output_s *
export_open(struct context_s *context, const struct request_s *request, const char **path)
{
    int fd = -1;
    if (file_is_standard(*path)) {
        *path = "standard output";
        if ((fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)) < 0
            || dup2(STDERR_FILENO, STDOUT_FILENO) < 0)
            fail_errno(context, "write", *path);
    }
    print_warnings(context);
    return (GIVEN(request, DRY_RUN) || failed(context) ? NULL
            : output_open(context, *path, fd, 0));
}

// Return the file's name, for messages.
static const char *
export_body(const struct request_s *request, struct body_s body, const char *path)
{
    struct output_s *output = export_open(body.disk->context, request, &path);
    if (output) {
        output_copy(output, body);
        output_commit(output, 0);
    }
    return path;
}

void
command_extract(struct context_s *context, struct request_s *request)
{
    const char *name = request->operands[1], *path = request->operands[2];
    const char *initrd = request->texts[OPT_INITRD];
    if (initrd && !strcmp(initrd, path))
        fail_usage("the kernel and its initrd need a file each");
    const struct layout_s *layout = export_read_layout(context, request);
    if (!layout)
        return;
    const struct area_s *area = layout->areas[0];
    const struct beer_entry_s *entry = &area->record.rabca;
    const struct details_row_s *item = NULL;
    if (!entry->size || !text_same(name, "rabca")) {
        struct service_at_s at = lookup_sound(layout, name);
        if (!(area = at.area))
            return;
        entry = lookup_entry(at);
        item = area_item(area, at.index);
    }
    if (usage_covers(area->usage, entry->start, entry->size))
        warning(context, "%s overlaps the service, and may have written over it"
                , area->usage->owner);
    int has_initrd = item && item->kind == KIND_LINUX && item->initrd_bytes;
    if (initrd && !has_initrd)
        fail(context, "'%s' has no initrd; leave out --initrd", ENTRY_NAME(entry));
    if (export_check(layout, request, path)
        || (initrd && export_check(layout, request, initrd)))
        return;
    // A floppy may have written anywhere in its area.
    struct body_s all = area_body(area, entry);
    struct body_s body = body_part(all, 0
                                   , !item || item->kind == KIND_FLOPPY ? all.bytes
                                   : item->kind == KIND_LINUX ? item->kernel_bytes
                                   : item->bytes);
    report(context, "Extracted", "extract", "'%s': %s to %s.", ENTRY_NAME(entry)
           , SIZE_TEXT(body.bytes, 1), export_body(request, body, path));
    if (initrd) {
        body = body_part(all, kernel_initrd_offset(item->kernel_bytes)
                         , item->initrd_bytes);
        report(context, "Extracted", "extract", "its initrd: %s to %s."
               , SIZE_TEXT(body.bytes, 1), export_body(request, body, initrd));
    } else if (has_initrd) {
        note(context, "it has an initrd too, which --initrd FILE gives.");
    }
}

// The header and all of its directory, as opt/parties/record/N takes them.
static void
export_record(const struct layout_s *layout, const struct request_s *request)
{
    struct context_s *context = layout->disk->context;
    const struct record_s *record = &layout->end.record;
    if (!layout_has_end(layout) || area_is_partition(&layout->end))
        fail(context, "%s has its services in partitions, and a generated record"
             " describes only an area at the end; leave out --record, or use 'beertool"
             " init'", layout->disk->path);
    if (failed(context) || refuse_if_damaged(&layout->end))
        return;
    struct body_s body = body_of(disk_in_memory(
        context, record->bytes, sizeof(record->header)
        + record->layout.entries * sizeof(*record->entries)));
    report(context, "Saved", "save", "the record alone to %s."
           , export_body(request, body, request->operands[1]));
}

void
command_backup(struct context_s *context, struct request_s *request)
{
    const char *path = request->operands[1];
    const struct layout_s *layout = export_read_layout(context, request);
    if (!layout || export_check(layout, request, path))
        return;
    if (GIVEN(request, RECORD)) {
        export_record(layout, request);
        return;
    }
    const struct backup_s *backup = backup_of_layout(layout, GIVEN(request, FORCE));
    struct output_s *output = export_open(context, request, &path);
    if (output) {
        backup_write(backup, output_put, output);
        output_commit(output, 0);
    }
    u32 count = record_services(&backup->record);
    report(context, "Saved", "save", "%s%u service%s to %s."
           , backup->version == BACKUP_OF_AREA ? "the record and " : "", count
           , count == 1 ? "" : "s", path);
}

// beertool extract: copy a service's area to a file.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // snprintf
#include "beertool/area/digest.h" // digest_body
#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/cli/message.h" // report
#include "beertool/commands/commands.h" // command_extract
#include "beertool/commands/output.h" // output_open
#include "beertool/disk/copy.h" // copy_range
#include "beertool/disk/stream.h" // stream_reserve_output
#include "beertool/homes/lookup.h" // lookup_sound
#include "parties/format/kernel.h" // kernel_initrd_offset

// Copy a part of a service, as far as its area has it.
static void
extract_part(const struct homes_s *homes, struct body_s area, struct extent_s part
             , const char *what, const char *path, const struct options_s *options)
{
    struct disk_s file;
    u64 start = MIN(part.start, area.bytes), bytes = MIN(part.count, area.bytes - start);
    output_open(&file, path, bytes, homes, options);
    copy_range(&file, 0, bytes, area.disk, area.start + start, bytes);
    output_commit(&file);
    report(file.dry_run, "Extracted", "extract", "%s: %s to %s.", what
           , SIZE_TEXT(bytes, 1), file.path);
}

void
command_extract(const struct options_s *options)
{
    static struct homes_s homes;
    const char *name = options->operands[1], *path = options->operands[2];
    const char *initrd = options->texts[OPT_INITRD];
    if (initrd && !strcmp(initrd, path))
        fail_usage("the kernel and its initrd need a file each");
    homes_open(&homes, options, DISK_COPY);
    const struct store_s *home = homes.list[0];
    const struct beer_entry_s *entry = &home->record.rabca;
    const struct details_row_s *row = NULL;
    if (!entry->size || !text_same(name, "rabca")) {
        struct service_at_s at = lookup_sound(&homes, name);
        home = at.home;
        entry = lookup_entry(at);
        row = store_row(home, at.index);
    }
    if (usage_covers(&home->usage, entry->start, entry->size))
        warning("%s overlaps the service, and may have written over it"
                , home->usage.owner);
    int is_kernel = row && row->kind == KIND_LINUX;
    if (initrd && !(is_kernel && row->initrd_bytes))
        fail("'%s' has no initrd; leave out --initrd", ENTRY_NAME(entry));

    // A floppy may have written anywhere in its area.
    struct body_s area = digest_body(&home->disk, entry);
    u64 bytes = (is_kernel ? row->kernel_bytes
                 : row && row->kind != KIND_FLOPPY ? row->bytes : area.bytes);
    char what[BEER_NAME_SIZE + 3];
    snprintf(what, sizeof(what), "'%s'", ENTRY_NAME(entry));
    if (initrd && stream_is_named(initrd))
        stream_reserve_output();
    extract_part(&homes, area, (struct extent_s){ 0, bytes }, what, path, options);
    if (initrd)
        extract_part(&homes, area, (struct extent_s){ kernel_initrd_offset(bytes)
                                                      , row->initrd_bytes }
                     , "its initrd", initrd, options);
    else if (is_kernel && row->initrd_bytes)
        note("it has an initrd too, which --initrd FILE gives.");
}

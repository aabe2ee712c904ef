// beertool extract: copy a service's area to a file.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/cli/message.h" // report
#include "beertool/commands/commands.h" // command_extract
#include "beertool/commands/output.h" // output_open
#include "beertool/disk/copy.h" // copy_range
#include "beertool/homes/lookup.h" // lookup_sound

void
command_extract(const struct options_s *options)
{
    static struct homes_s homes;
    const char *name = options->operands[1];
    homes_open(&homes, options, DISK_COPY);
    const struct store_s *home = homes.list[0];
    const struct beer_entry_s *entry = &home->record.rabca;
    if (!entry->size || !text_same(name, "rabca")) {
        struct service_at_s at = lookup_sound(&homes, name);
        home = at.home;
        entry = lookup_entry(at);
    }
    if (usage_covers(&home->usage, entry->start, entry->size))
        warning("%s overlaps the service, and may have written over it"
                , home->usage.owner);

    struct disk_s file;
    u32 size = home->disk.sector_size;
    u64 bytes = entry->size * size;
    output_open(&file, options->operands[2], bytes, &homes, options);
    copy_range(&file, 0, bytes, &home->disk, entry->start * size, bytes);
    output_commit(&file);
    report(file.dry_run, "Extracted", "extract", "'%s': %s to %s."
           , ENTRY_NAME(entry), SIZE_TEXT(entry->size, size), file.path);
}

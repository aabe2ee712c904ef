// beertool extract: copy a service's area to a file.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/entry.h" // entry_find_sound
#include "beertool/area/open.h" // open_store
#include "beertool/cli/message.h" // report
#include "beertool/commands/commands.h" // command_extract
#include "beertool/commands/output.h" // output_open
#include "beertool/disk/copy.h" // copy_range

void
command_extract(const struct options_s *options)
{
    static struct store_s store;
    const struct record_s *record = &store.record;
    const char *name = options->operands[1];
    open_store(&store, options, DISK_COPY);
    const struct beer_entry_s *entry = (
        record->rabca.size && text_same(name, "rabca") ? &record->rabca
        : &record->entries[entry_find_sound(&store, name)]);
    if (usage_covers(&store.usage, entry->start, entry->size))
        warning("%s overlaps the service, and may have written over it"
                , store.usage.owner);

    struct disk_s file;
    u32 size = store.disk.sector_size;
    u64 bytes = entry->size * size;
    output_open(&file, options->operands[2], bytes, &store, options);
    copy_range(&file, 0, bytes, &store.disk, entry->start * size, bytes);
    output_commit(&file);
    report(file.dry_run, "Extracted", "extract", "'%s': %s to %s."
           , ENTRY_NAME(entry), SIZE_TEXT(entry->size, size), file.path);
}

// beertool remove: take a service out of the directory.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/entry.h" // entry_find
#include "beertool/area/open.h" // open_store
#include "beertool/area/record_refusals.h" // refuse_if_stale
#include "beertool/area/volume_spread.h" // spread_require_directory
#include "beertool/commands/commands.h" // command_remove

void
command_remove(const struct options_s *options)
{
    static struct store_s store;
    const char *name = options->operands[1];
    open_store(&store, options, DISK_WRITE);
    refuse_if_stale(&store);
    refuse_if_unreadable(&store);
    refuse_if_read_only(&store);
    if (!GIVEN(options, FORCE)) {
        struct signature_s volume = spread_find(&store);
        spread_require_directory(&store, &volume, store.record.layout.entries
                                 , SPREAD_FORCE);
    }

    // The service of a run that was cut short is gone, and its number is
    // another's by now.  So only a name that is still there means more work.
    u32 leftover = record_leftover(&store.record);
    int named = !leftover || entry_find_name(&store, name) >= 0;
    u32 index = named ? entry_find(&store, name) : 0;
    if (leftover) {
        store_remove_entry(&store, leftover);
        report(store.disk.dry_run, "Finished", "finish", "a removal that was cut"
               " short%s.", named ? "" : ", and nothing more");
        if (!named)
            return;
        index -= index > leftover;
    }
    struct beer_entry_s entry = store.record.entries[index];
    store_remove_entry(&store, index);
    report(store.disk.dry_run, "Removed", "remove", "'%s'.", ENTRY_NAME(&entry));
}

// beertool restore --partition: put a backup's services into service partitions.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdlib.h> // malloc
#include "beertool/area/details_store.h" // details_of
#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/area/relocate.h" // relocate_to_disk
#include "beertool/cli/message.h" // fail
#include "beertool/commands/restore_partitions.h" // restore_partitions
#include "beertool/homes/lodge.h" // lodge
#include "beertool/homes/lookup.h" // lookup_other

static void
restore_fill(const struct party_s *party, struct disk_s *disk)
{
    static struct extent_s areas[BEER_MAX_ENTRIES];
    const struct backup_s *backup = party->context;
    int claim = record_claim(&backup->record);
    for (int i = 0; i < (int)party->count; i++) {
        const struct beer_entry_s *entry = &party->tenants[i].entry;
        areas[i + (claim >= 0 && i >= claim)] = (struct extent_s){ entry->start
                                                                   , entry->size };
    }
    unpack_into(backup, disk, areas);
}

// --force gives up the services in partitions, but none at the disk's end.
static void
restore_check_name(const struct homes_s *homes, const struct beer_entry_s *entry
                   , int force)
{
    struct service_at_s other = lookup_other(homes, ENTRY_NAME(entry), NULL);
    const char *path = homes->whole.disk.path;
    if (other.home && !other.home->disk.whole)
        fail("'%s' is already there, at the end of %s; 'beertool destroy' that area"
             " first, or remove the service", ENTRY_NAME(entry), path);
    if (other.home && !force)
        fail("'%s' is already there, in %s; --force replaces all services that are in"
             " partitions", ENTRY_NAME(entry), other.home->disk.path);
}

void
restore_partitions(struct homes_s *homes, const struct backup_s *backup
                   , const struct options_s *options)
{
    static struct tenant_s tenants[BEER_MAX_ENTRIES];
    static struct record_s sized;
    const struct record_s *saved = &backup->record;
    const struct disk_s *disk = &homes->whole.disk;
    struct party_s party = {
        .tenants = tenants, .bytes = backup->file.bytes, .fill = restore_fill,
        .replaces = GIVEN(options, FORCE), .context = backup,
    };
    if (!record_has(saved, BEER_CAP_DIRECTORY) || !record_services(saved))
        fail("%s lists no services to put in a partition; give --grow or --reserve"
             , backup->file.path);
    if (backup->details.fault == DETAILS_NEWER)
        fail("the digests in %s need a newer beertool", backup->file.path);
    relocate_to_disk(&sized, saved, 1
                     , 1 + relocate_least_sectors(saved, disk->sector_size)
                     , disk->sector_size);
    for (int i = 0; i < (int)saved->layout.entries; i++) {
        const struct details_row_s *row = details_of(&backup->details, saved, i);
        if (i == record_claim(saved))
            continue;
        restore_check_name(homes, &saved->entries[i], party.replaces);
        void *copy = row ? malloc(row->size) : NULL;
        if (row && !copy)
            fail_errno("read", backup->file.path);
        tenants[party.count++] = (struct tenant_s){
            .entry = sized.entries[i], .row = row ? memcpy(copy, row, row->size) : NULL };
    }
    lodge(homes, &party, options);
    for (u32 i = 0; i < party.count; i++)
        report(disk->dry_run, "Restored", "restore", "'%s' to the new partition %u."
               , ENTRY_NAME(&tenants[i].entry), tenants[i].partition);
}

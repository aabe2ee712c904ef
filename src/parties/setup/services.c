// Put the services of a record into the catalog, each with its details.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/boot/catalog.h" // catalog_add
#include "parties/setup/services.h" // services_list

static int
services_add(struct service_s service, const struct record_s *record, int index)
{
    struct beer_entry_s *entry = &service.entry;
    if (record->details)
        service.details = details_find(record->details, entry
                                       , record->layout.sector_size);
    // A service that a partition overlaps must not write to the user's sectors.  Without a
    // table, any sector may be the user's.
    if (service.in_partition ? service.disk->table_is_lost
        : claims_count_free(&record->claims, entry->start, entry->size) < entry->size)
        entry->flags |= BEER_ENTRY_READONLY;
    entry->start += record->first;
    return catalog_add(&service, index);
}

// Return the number that the user can do something with.
u32
services_list(struct parties_disk_s *disk, const struct record_s *record)
{
    struct service_s service = {
        .disk = disk, .in_partition = !!record->partition,
        .details_fault = record->details_fault,
    };
    u32 i, count = 0;
    for (i = 0; i < record->layout.entries; i++) {
        service.entry = record->beer.entries[i];
        if (!record->faults[i])
            count += services_add(service, record, i - (i > record->claim));
    }
    service.entry = record->rabca;
    if (CONFIG_PARTIES_RABCA && record->rabca.size)
        count += services_add(service, record, CATALOG_RABCA);
    return count;
}

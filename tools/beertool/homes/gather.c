// Lay the services of several homes out as those of one, for a backup.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/claim_area.h" // claim_begin_record
#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/cli/message.h" // fail
#include "beertool/homes/gather.h" // struct gathering_s
#include "beertool/homes/lookup.h" // lookup_name

#define GATHER_APART "; with --from, 'beertool backup' saves one record at a time"

// Every record must be faultless.
void
gather(struct gathering_s *all, const struct homes_s *homes)
{
    const struct disk_s *disk = &homes->whole.disk;
    struct record_s *record = &all->record;
    u32 size = disk->sector_size, count = 0;
    u64 first = disk_round_length(disk, 1), next = first;
    claim_begin_record(record, first, first + 1, size);
    draft_begin(&all->details);
    homes_for_each(homes, home) {
        details_refuse_if_unusable(home, 0);
        if (!record_has(&home->record, BEER_CAP_DIRECTORY))
            fail("the record on %s has no directory" GATHER_APART, home->disk.path);
        for (int i = 0; i < (int)home->record.layout.entries; i++) {
            const struct beer_entry_s *entry = &home->record.entries[i];
            if (i == record_claim(&home->record))
                continue;
            const struct details_row_s *row = details_of(
                &home->details, &home->record, i);
            if (count == BEER_MAX_ENTRIES - 1 || (row && draft_add(&all->details, row)))
                fail("%s has too many services for one backup" GATHER_APART, disk->path);
            // A row finds its entry by the name, which this sees to be unique.
            if (row)
                lookup_name(homes, ENTRY_NAME(entry));
            all->bodies[count] = digest_body(&home->disk, entry);
            record->entries[count] = *entry;
            record->entries[count].start = next;
            record_seal(&record->entries[count++], sizeof(*entry));
            next = disk_round_length(disk, next + entry->size);
        }
    }
    details_seal(&all->details.table);
    all->details.place = (struct extent_s){ next, draft_sectors(&all->details, size) };
    record->header.entry_count = count;
    record->layout.sectors = record->header.reported.total = (
        next + all->details.place.count + beer_record_sectors(count + 1, size));
    record_append(record, draft_claim(&all->details));
}

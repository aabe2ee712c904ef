// beertool init: give a disk a protected area with an empty directory.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/claim_area.h" // claim_plan
#include "beertool/area/open.h" // open_header_lba
#include "beertool/area/record_refusals.h" // refuse_header
#include "beertool/commands/commands.h" // command_init
#include "beertool/homes/homes.h" // homes_open_disk

void
command_init(const struct options_s *options)
{
    static struct store_s store;
    struct disk_s *disk = &store.disk;
    options_exclude(options, OPT(GROW), OPT(RESERVE));
    homes_open_disk(disk, options, DISK_WRITE);
    u64 last = open_header_lba(&store, options);
    enum beer_fault fault = store_read(&store, last);
    if (!fault)
        fail("%s already has a record; 'beertool list' shows it", disk->path);
    if (fault != BEER_NO_RECORD)
        refuse_header(&store, last, fault);

    u64 count = claim_wanted_sectors(disk, options);
    struct claim_s claim = claim_plan(&store, options, count, NULL);
    claim_make_record(&store.record, disk, &claim);
    claim_commit(&store, &claim);
    report(disk->dry_run, "Created", "create", "a protected area of %s at sector"
           " %llu.", SIZE_TEXT(claim.sectors - claim.start, disk->sector_size)
           , claim.start);
    if (store.usage.table)
        note("unless the drive hides it (an ATA HPA), partitioning tools take it for free"
             " space; 'beertool add --partition' is the safe choice then.");
}

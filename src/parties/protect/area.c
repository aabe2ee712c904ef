// The disks that have a protected area or service partitions.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/setup/supply.h" // supply_take
#include "parties/protect/area.h" // struct parties_disk_s

enum parties_policy PartiesPolicy;
struct parties_disk_s *PartiesDisks;

// Append a disk.  Return NULL if there is no memory.
struct parties_disk_s *
area_new_disk(const struct hpa_s *hpa, struct drive_s *drive, u8 number)
{
    struct parties_disk_s *disk = supply_take(SUPPLY_LOW, sizeof(*disk));
    if (!disk)
        return NULL;
    memset(disk, 0, sizeof(*disk));
    disk->drive_fl = drive;
    disk->hpa = *hpa;
    disk->number = number;
    disk->device_index = BEER_INDEX_DYNAMIC;

    struct parties_disk_s **link = &PartiesDisks;
    while (*link)
        link = &(*link)->next;
    return *link = disk;
}

// Is there a drive that may have services, but will not open?
int
area_any_barred(void)
{
    const struct parties_disk_s *disk;
    parties_for_each_disk(disk)
        if (disk->state == AREA_BARRED)
            return 1;
    return 0;
}

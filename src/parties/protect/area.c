// The disks that have a protected area.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/protect/area.h" // struct parties_disk_s

enum parties_policy PartiesPolicy;
struct parties_disk_s *PartiesDisks;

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

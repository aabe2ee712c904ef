// Hide a disk's protected area, and open it for a service.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drive.h" // edd_drive_resize
#include "parties/area.h" // struct parties_disk_s

enum parties_policy PartiesPolicy;
struct parties_disk_s *PartiesDisks;

// Apply the policy to a disk whose record has just been read.
void
protect_disk(struct parties_disk_s *disk)
{
    struct drive_s *drive = disk->drive_fl;
    if (PartiesPolicy != POLICY_OPEN && !disk->stale)
        edd_drive_resize(drive, disk->layout.hpa_start);
    drive->edd_fl->flags |= EDD_ANY_CYLINDER;

    disk->area.blksize = drive->blksize;
    disk->area.sectors = disk->layout.sectors;
    disk->area.parties_fl = drive->parties_fl = disk;
}

// Say what keeps a normal boot from the area.
const char *
protect_describe(struct parties_disk_s *disk)
{
    if (PartiesPolicy == POLICY_OPEN)
        return "not protected (policy open)";
    if (disk->stale)
        return "not protected (stale record)";
    return "protected by INT 13h only";
}

// Report the user area, and let the whole disk be addressed.
void
protect_enter_trusted(struct parties_disk_s *disk)
{
    struct edd_drive_s *edd = disk->drive_fl->edd_fl;
    if (!disk->stale)
        edd->sectors = disk->layout.hpa_start;
    edd->reach = disk->layout.sectors;
    disk->trusted = 1;
}

void
protect_leave_trusted(struct parties_disk_s *disk)
{
    struct edd_drive_s *edd = disk->drive_fl->edd_fl;
    edd->sectors = edd->reach = disk->drive_fl->sectors;
    disk->trusted = 0;
}

// What the EDD module knows of a drive, beyond 'struct drive_s'.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/portable.h" // MIN
#include "edd/state/drive.h" // struct edd_drive_s

u8 *EddScratch_fl VARFSEG;

// Change the size of a disk that is set up but not yet mapped, so that its
// geometry is chosen for the new size.
void
edd_drive_resize(struct drive_s *drive, u64 sectors)
{
    u32 cylinder = drive->pchs.head * drive->pchs.sector;
    if (cylinder && sectors != drive->sectors) {
        // ATA drives stop counting at 16383 cylinders.
        u32 limit = MAX(drive->pchs.cylinder, 16383);
        u32 whole = (u32)MIN(sectors, 0xffffffff) / cylinder;
        drive->pchs.cylinder = MAX(MIN(whole, limit), 1);
    }
    drive->sectors = drive->edd_fl->sectors = drive->edd_fl->reach = sectors;
}

// What the EDD module knows of a drive, beyond 'struct drive_s'.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/portable.h" // MIN
#include "edd/state/drive.h" // struct edd_drive_s

u8 *EddScratch_fl VARFSEG;
u32 EddCommandTime VARLOW; // 0 while the drivers look for their drives

// In 16-bit code a call is far shorter than an access through a flat pointer.
noinline struct edd_drive_s *
edd_state(struct drive_s *drive_fl)
{
    return GET_FLATPTR(drive_fl->edd_fl);
}

u32 noinline
edd_flags(struct drive_s *drive_fl)
{
    return GET_EDD(drive_fl, flags);
}

void noinline
edd_change_flags(struct drive_s *drive_fl, u32 clear, u32 set)
{
    SET_EDD(drive_fl, flags, (edd_flags(drive_fl) & ~clear) | set);
}

// Does function 50h reach the drive?
int
edd_takes_packets(struct drive_s *drive_fl)
{
    return (GET_EDD(drive_fl, traits) & BUS_SCSI) && !(edd_flags(drive_fl) & EDD_GUARDED);
}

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

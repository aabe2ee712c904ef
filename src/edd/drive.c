// Prepare a drive for the EDD functions during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drive.h" // struct edd_drive_s
#include "edd/edd.h" // edd_map_disk
#include "edd/portable.h" // MIN
#include "malloc.h" // malloc_low
#include "output.h" // warn_noalloc
#include "util.h" // BOOTPRIO_LAST

u8 *EddScratch_fl VARFSEG;

// A disk that SeaBIOS alone would not have found must not take the number of
// one that it would, unless the boot order names it.
int
edd_disk_priority(struct drive_s *drive, int prio)
{
    int extra = drive->blksize != DISK_SECTOR_SIZE && drive->type != DTYPE_NVME;
    return extra && prio < 0 ? BOOTPRIO_LAST : prio;
}

// Return the drive's EDD state, making it on the first call.  A drive for which
// there is no memory stays with SeaBIOS's own INT 13h code.
struct edd_drive_s *
edd_drive_setup(struct drive_s *drive)
{
    if (drive->edd_fl)
        return drive->edd_fl;
    if (!EddScratch_fl)
        EddScratch_fl = malloc_low(EDD_MAX_SECTOR_SIZE);
    struct edd_drive_s *edd = EddScratch_fl ? malloc_low(sizeof(*edd)) : NULL;
    if (!edd) {
        warn_noalloc();
        return NULL;
    }
    memset(edd, 0, sizeof(*edd));
    edd->sectors = edd->reach = drive->sectors;
    drive->edd_fl = edd;
    return edd;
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

// Settle the logical geometry of a hard disk, once SeaBIOS has made its choice.
void
edd_map_disk(struct drive_s *drive)
{
    struct edd_drive_s *edd = edd_drive_setup(drive);
    if (!edd)
        return;
    if (edd->lchs.sector && drive->translation != TRANSLATION_HOST) {
        drive->lchs = edd->lchs;
        drive->translation = TRANSLATION_HOST;
        edd->cylinders = edd->lchs.cylinder;
        return;
    }
    // SeaBIOS holds the last cylinder back.  A tiny disk has none to spare.
    drive->lchs.cylinder = MAX(drive->lchs.cylinder, 1);
    edd->cylinders = MAX(drive->lchs.cylinder - 1, 1);
}

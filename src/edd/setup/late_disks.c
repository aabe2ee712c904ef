// The place of a disk that SeaBIOS alone would not have offered.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// Such a disk must change nothing for a guest that does not ask for it.  It is
// numbered after all others and tried after every other device, unless the boot
// order or the menu picks it.

#include "biosvar.h" // GET_BDA
#include "boot.h" // BEV
#include "edd/drivers/buses.h" // edd_bus
#include "edd/edd.h" // edd_drive_priority
#include "edd/setup/channels.h" // channels_is_extra
#include "edd/setup/late_disks.h" // late_prepboot
#include "util.h" // BOOTPRIO_LAST

// DOS reads each disk that is counted into a buffer of 512 bytes.  Those with
// larger sectors come last of all, so that the count can stop before them.
#define LATE_UNCOUNTED (BOOTPRIO_LAST + 1)

static int LateCounted = -1; // the disks before the first of those
u8 LateBooting VARLOW; // one of those is drive 80h, and is counted for now

int
edd_drive_priority(struct drive_s *drive, int prio)
{
    int extra = CONFIG_EDD_AT_CHANNELS && channels_is_extra(drive);
    if (extra)
        prio = channels_priority(drive);
    if (prio >= 0)
        return prio;
    u16 traits = edd_bus(drive)->traits;
    if (drive->blksize != DISK_SECTOR_SIZE && !(traits & BUS_ANY_SECTORS)
        && drive->sectors != (u64)-1)
        return LATE_UNCOUNTED;
    return extra || (traits & BUS_UNMAPPED) ? BOOTPRIO_LAST : prio;
}

// Take the hard disk's turn out of the boot order, so that it can be added again.
static void
late_drop_turn(void)
{
    int i, count = BEVCount;
    BEVCount = HaveHDBoot = 0;
    for (i = 0; i < count; i++)
        if (BEV[i].type != IPL_TYPE_HARDDISK)
            BEV[BEVCount++] = BEV[i];
}

// A disk is about to be mapped.  If it is a late one that becomes drive 80h, the
// turn that an option ROM has given the hard disk moves to its place.
void
late_place_disk(int prio)
{
    if (prio == LATE_UNCOUNTED && LateCounted < 0)
        LateCounted = GET_BDA(hdcount);
    if (prio >= BOOTPRIO_LAST && !GET_BDA(hdcount))
        late_drop_turn();
}

void
late_prepboot(void)
{
    if (LateCounted >= 0)
        SET_BDA(hdcount, LateCounted);
}

// The disk that POST gave that place has its turn, or with EDD_NO_DISK another device.
void
late_boot_attempt(u32 disk)
{
    int uncounted = disk != EDD_NO_DISK && disk >= (u32)LateCounted;
    SET_BDA(hdcount, GET_BDA(hdcount) + uncounted - LateBooting);
    LateBooting = uncounted;
}

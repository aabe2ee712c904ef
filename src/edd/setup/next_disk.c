// Give other hard disks than the first their turn to boot.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// SeaBIOS's boot order has one turn for drive 80h.  Each further turn has the disk's
// place among the hard disks for its 'vector', and that disk is drive 80h meanwhile.

#include "biosvar.h" // GET_BDA
#include "boot.h" // BEV
#include "edd/edd.h" // edd_boot_attempt
#include "edd/int13/numbers.h" // edd_put_disk_first
#include "edd/setup/geometry.h" // geometry_write_tables
#include "edd/setup/late_disks.h" // late_boot_attempt
#include "edd/setup/next_disk.h" // next_disk_prepboot
#include "edd/setup/settings.h" // setting_choice
#include "string.h" // memmove

#define NEXT_DISK_MOST_TURNS    20 // SeaBIOS's own, for which it has kept the room
#define NEXT_DISK_DEFAULT_PRIO  101 // a disk that the boot order names has less
#define NEXT_DISK_CODE_BYTES    440

enum { NEXT_DISK_LAST, NEXT_DISK_IN_ORDER, NEXT_DISK_OFF, NEXT_DISK_UNREAD };

static u8 NextDiskMode = CONFIG_EDD_NEXT_DISK ? NEXT_DISK_UNREAD : NEXT_DISK_OFF;
static u16 NextDiskNamed; // a bit for each place

// Add a turn at that step.  An option ROM that has drive 80h does not give it up.
static void
next_disk_add_turn(int step, u32 place)
{
    if (!getDrive(EXTTYPE_HD, 0) || BEVCount >= NEXT_DISK_MOST_TURNS + BUILD_MAX_EXTDRIVE)
        return;
    memmove(&BEV[step + 1], &BEV[step], (BEVCount++ - step) * sizeof(BEV[0]));
    BEV[step] = (struct bev_s){ IPL_TYPE_HARDDISK, place };
}

// A hard disk with that priority is about to be mapped.
void
edd_place_disk(int prio)
{
    static const char * const names[] = { "last", "in-order", "off", NULL };
    u32 place = GET_BDA(hdcount);
    late_place_disk(prio);
    if (NextDiskMode == NEXT_DISK_UNREAD)
        NextDiskMode = setting_choice("opt/edd/next-disk", names, NEXT_DISK_LAST);
    if (!place || place >= BUILD_MAX_EXTDRIVE)
        return;
    if (NextDiskMode == NEXT_DISK_IN_ORDER)
        next_disk_add_turn(BEVCount, place);
    else if (NextDiskMode == NEXT_DISK_LAST && prio < NEXT_DISK_DEFAULT_PRIO)
        NextDiskNamed |= 1 << place;
}

// The boot order is whole.  A strict one ends at its HALT.
void
next_disk_prepboot(void)
{
    int step = 0;
    u32 place;
    while (step < BEVCount && BEV[step].type != IPL_TYPE_HALT)
        step++;
    for (place = BUILD_MAX_EXTDRIVE - 1; place; place--)
        if (NextDiskNamed >> place & 1)
            next_disk_add_turn(step, place);
}

// The disk at that place has its turn, or with EDD_NO_DISK another device.
void
edd_boot_attempt(u32 disk)
{
    late_boot_attempt(disk);
    if (CONFIG_EDD_NEXT_DISK && edd_put_disk_first(disk == EDD_NO_DISK ? 0 : disk))
        geometry_write_tables();
}

// Would a jump to this drive's boot sector only run through zeros?
int
edd_lacks_boot_code(u8 number, const u8 *sector)
{
    int i;
    for (i = 0; i < NEXT_DISK_CODE_BYTES && !sector[i]; i++)
        ;
    return (number == EXTSTART_HD && i == NEXT_DISK_CODE_BYTES
            && NextDiskMode != NEXT_DISK_OFF);
}

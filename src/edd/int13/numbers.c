// Which drive a number in DL stands for.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_LOW
#include "block.h" // getDrive
#include "edd/format/portable.h" // MIN
#include "edd/int13/numbers.h" // edd_find_drive
#include "edd/request/slice.h" // struct edd_slice_s
#include "std/disk.h" // struct eltorito_s
#include "util.h" // CDEmu

#define EQUIPMENT_HAS_FLOPPY    0x01
#define EQUIPMENT_FLOPPY_SHIFT  6
#define EQUIPMENT_FLOPPY_MOST   4

struct edd_slice_s *EltoritoSlice_fl VARFSEG;

// A drive inserted among the floppies, the hard disks or the CDs.  Those of its
// kind from its number up move by one.
struct drive_s *InsertedDrive_fl VARLOW;
u8 InsertedNumber VARLOW;

// The place that POST gave the hard disk that now comes first.  Those before it move up.
u8 FirstDiskPlace VARLOW;

// Is a CD image being emulated among the drives that start at 'first'?
static int
numbers_cdemu_among(u8 first)
{
    return (CONFIG_CDROM_EMU && GET_LOW(CDEmu.media)
            && (GET_LOW(CDEmu.emulated_drive) & EXTSTART_HD) == first);
}

// Is there an inserted drive among those that start at 'first'?
static int
numbers_inserted_among(u8 first)
{
    return GET_LOW(InsertedDrive_fl) && (GET_LOW(InsertedNumber) & EXTSTART_CD) == first;
}

// The number of floppy drives that function 08h reports.
u8
edd_diskette_count(void)
{
    u8 count = GET_GLOBAL(FloppyCount) + numbers_cdemu_among(0);
    if (numbers_inserted_among(0))
        return MAX(count, GET_LOW(InsertedNumber)) + 1;
    return CONFIG_CDROM_EMU && GET_LOW(CDEmu.media) ? MIN(count, 2) : count;
}

// The number of hard disks that function 08h reports, an emulated one included.
u8
edd_disk_count(void)
{
    return GET_BDA(hdcount);
}

// Make the equipment word agree with that count of floppy drives.
void
edd_update_equipment(void)
{
    u8 count = MIN(edd_diskette_count(), EQUIPMENT_FLOPPY_MOST);
    set_equipment_flags(
        EQUIPMENT_HAS_FLOPPY | (3 << EQUIPMENT_FLOPPY_SHIFT)
        , count ? EQUIPMENT_HAS_FLOPPY | (count-1) << EQUIPMENT_FLOPPY_SHIFT : 0);
}

// Give 'drive' one of the first numbers of its kind, in place of any drive
// inserted before.
void
edd_insert_drive(u8 number, struct drive_s *drive)
{
    u8 disks = GET_BDA(hdcount) - numbers_inserted_among(EXTSTART_HD);
    SET_LOW(InsertedDrive_fl, drive);
    SET_LOW(InsertedNumber, number);
    SET_BDA(hdcount, disks + numbers_inserted_among(EXTSTART_HD));
    edd_update_equipment();
}

void
edd_remove_drive(void)
{
    edd_insert_drive(0, NULL);
}

// Return true if that changes the order.
int
edd_put_disk_first(u8 place)
{
    u8 before = GET_LOW(FirstDiskPlace);
    SET_LOW(FirstDiskPlace, place);
    return place != before;
}

// The hard disk at a place in the order as it is now, with none inserted or emulated.
// A place that an option ROM has taken stays its own, and gives NULL.
struct drive_s *
edd_hard_disk(u8 place)
{
    u8 first = CONFIG_EDD_NEXT_DISK ? GET_LOW(FirstDiskPlace) : 0;
    if (!place)
        place = first;
    else if (place <= first && getDrive(EXTTYPE_HD, place))
        while (--place && !getDrive(EXTTYPE_HD, place))
            ;
    return getDrive(EXTTYPE_HD, place);
}

static struct drive_s *
numbers_cdemu_drive(void)
{
    struct edd_slice_s *slice_fl = GET_GLOBAL(EltoritoSlice_fl);
    if (CONFIG_EDD_ELTORITO && slice_fl && GET_FLATPTR(slice_fl->drive.type))
        return &slice_fl->drive;
    return GET_GLOBAL(cdemu_drive_gf);
}

// Return the drive with this number, or NULL.  INT 40h sees no CD emulation.
struct drive_s *
edd_find_drive(u8 number, int with_cdemu)
{
    u8 first = number >= EXTSTART_CD ? EXTSTART_CD : number & EXTSTART_HD;
    if (numbers_inserted_among(first)) {
        u8 inserted = GET_LOW(InsertedNumber);
        if (number == inserted)
            return GET_LOW(InsertedDrive_fl);
        number -= number > inserted;
    }
    if (first == EXTSTART_CD)
        return getDrive(EXTTYPE_CD, number - first);
    if (with_cdemu && numbers_cdemu_among(first)) {
        u8 emulated = GET_LOW(CDEmu.emulated_drive);
        if (number == emulated)
            return numbers_cdemu_drive();
        number -= number > emulated;
    }
    return first ? edd_hard_disk(number - first) : getDrive(EXTTYPE_FLOPPY, number);
}

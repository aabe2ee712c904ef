// The INT 13h function table.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_GLOBAL
#include "bregs.h" // struct bregs
#include "edd/edd.h" // edd_handle_13
#include "edd/int13/functions.h" // edd_function
#include "edd/int13/numbers.h" // edd_find_drive
#include "edd/request/slice.h" // edd_is_slice
#include "std/disk.h" // DISK_RET_EPARAM
#include "util.h" // cdemu_drive_gf

// Kinds of drive
#define ON_DISK     (1<<0)
#define ON_CD       (1<<1)
#define ON_SLICE    (1<<2) // a part of a disk that stands in for a floppy
#define ON_IMAGE    (1<<3) // a floppy or a disk that El Torito emulates
#define ON_FLOPPY   (1<<4)
#define ON_CDEMU    (1<<5) // as ON_IMAGE, when SeaBIOS's own code does it
#define ON_NOTHING  (1<<6)
#define ON_CHS      (ON_DISK | ON_SLICE | ON_IMAGE)
#define ON_LBA      (ON_CHS | ON_CD)
#define ON_DEVICES  (ON_DISK | ON_CD)
#define ON_ANY      0xff
#define NOT_MONITORED (1<<8)

// Leave a function to SeaBIOS's own code.
#define UPSTREAM(function)                                              \
    static int                                                          \
    upstream_##function(struct bregs *regs, struct drive_s *drive_fl)   \
    {                                                                   \
        function(regs, drive_fl);                                       \
        return EDD_ANSWERED;                                            \
    }

UPSTREAM(disk_13_chs)
UPSTREAM(disk_1345)
UPSTREAM(disk_1346)
UPSTREAM(disk_1349)
UPSTREAM(disk_134e)

#define IN_32BIT(function)                                              \
    static int                                                          \
    function##_16(struct bregs *regs, struct drive_s *drive_fl)         \
    {                                                                   \
        return call32_params(function, STACK_TO_FLAT(regs), drive_fl, 0 \
                             , DISK_RET_EPARAM);                        \
    }

IN_32BIT(edd_eltorito)
IN_32BIT(edd_identify)
IN_32BIT(edd_park)
IN_32BIT(edd_sector_buffer)
IN_32BIT(edd_security_protocol)
IN_32BIT(edd_send_packet)
IN_32BIT(edd_set_hardware)

static int
upstream_cdemu_134b(struct bregs *regs, struct drive_s *drive_fl)
{
    (void)drive_fl;
    cdemu_134b(regs);
    return EDD_ANSWERED;
}

// The end of a row that is only there with an option.
#define IF(option, kinds, function) \
    (option) ? (kinds) : 0, (option) ? (function) : NULL

// The same for 32-bit code that takes a caller's pointers as physical.  Under a
// monitor they need not be, so there the row does not match.
#define IF_FLAT(option, kinds, function) \
    IF(option, (kinds) | NOT_MONITORED, function)

// The first row that matches is used, so the busiest come first.
static struct int13_row_s {
    u8 first, last; // values of AH
    u16 kinds;
    edd_function *function;
} Int13Table[] VAR16 = {
    { 0x42, 0x42, ON_LBA, edd_read_lba },
    { 0x02, 0x02, ON_CHS, edd_read_chs },
    { 0x43, 0x43, ON_LBA, edd_write_lba },
    { 0x03, 0x03, ON_CHS, edd_write_chs },
    { 0x41, 0x41, ON_LBA, edd_check_extensions },
    { 0x00, 0x00, ON_SLICE, edd_diskette_accept },
    { 0x01, 0x01, ON_ANY & ~ON_NOTHING, edd_get_status },
    { 0x04, 0x04, ON_CHS, edd_verify_chs },
    { 0x02, 0x04, ON_CD, edd_refuse_chs },
    { 0x05, 0x05, ON_SLICE, edd_diskette_accept },
    { 0x08, 0x08, ON_DISK, edd_get_geometry },
    { 0x08, 0x08, ON_SLICE, edd_diskette_get_geometry },
    { 0x08, 0x08, ON_FLOPPY | ON_IMAGE | ON_CDEMU, edd_floppy_get_geometry },
    { 0x0e, 0x0f, IF_FLAT(CONFIG_EDD_PASSTHROUGH, ON_DISK, edd_sector_buffer_16) },
    { 0x15, 0x15, ON_DISK, edd_get_disk_type },
    { 0x15, 0x15, ON_SLICE, edd_diskette_get_type },
    { 0x16, 0x17, ON_SLICE, edd_diskette_accept },
    { 0x18, 0x18, ON_SLICE, edd_diskette_set_media },
    { 0x18, 0x18, ON_FLOPPY | ON_IMAGE, edd_floppy_set_media },
    { 0x19, 0x19, IF(CONFIG_EDD_PASSTHROUGH, ON_DISK, edd_park_16) },
    { 0x20, 0x20, ON_SLICE, edd_diskette_sense_media },
    { 0x20, 0x20, ON_FLOPPY | ON_IMAGE, edd_floppy_sense_media },
    { 0x20, 0x20, IF(CONFIG_EDD_REMOVABLE, ON_DEVICES, edd_sense_medium) },
    { 0x25, 0x25, IF_FLAT(CONFIG_EDD_PASSTHROUGH, ON_DEVICES, edd_identify_16) },
    { 0x44, 0x44, ON_LBA, edd_verify_lba },
    { 0x45, 0x45, IF(CONFIG_EDD_REMOVABLE, ON_LBA, edd_lock_medium) },
    { 0x46, 0x46, IF(CONFIG_EDD_REMOVABLE, ON_LBA, edd_eject_medium) },
    { 0x47, 0x47, ON_LBA, edd_seek_lba },
    { 0x48, 0x48, ON_LBA, edd_get_parameters },
    { 0x49, 0x49, IF(CONFIG_EDD_REMOVABLE, ON_LBA, edd_check_change) },
    { 0x4a, 0x4d, IF_FLAT(CONFIG_EDD_ELTORITO, ON_ANY, edd_eltorito_16) },
    { 0x4e, 0x4e, IF(CONFIG_EDD_ATA, ON_DEVICES, edd_set_hardware_16) },
    { 0x50, 0x50, IF_FLAT(CONFIG_EDD_PASSTHROUGH, ON_LBA, edd_send_packet_16) },
    { 0x51, 0x51, IF_FLAT(CONFIG_EDD_PASSTHROUGH, ON_DISK
                          , edd_security_protocol_16) },
    // What SeaBIOS does well enough, or does in place of an option that is off
    { 0x00, 0x05, ON_FLOPPY, upstream_disk_13_chs },
    { 0x15, 0x16, ON_FLOPPY, upstream_disk_13_chs },
    { 0x00, 0x16, ON_IMAGE | ON_CDEMU | ON_DEVICES, upstream_disk_13_chs },
    { 0x45, 0x45, IF(!CONFIG_EDD_REMOVABLE, ON_LBA, upstream_disk_1345) },
    { 0x46, 0x46, IF(!CONFIG_EDD_REMOVABLE, ON_LBA, upstream_disk_1346) },
    { 0x49, 0x49, IF(!CONFIG_EDD_REMOVABLE, ON_LBA, upstream_disk_1349) },
    { 0x4b, 0x4b, IF(CONFIG_CDROM_EMU, ON_ANY, upstream_cdemu_134b) },
    { 0x4e, 0x4e, IF(!CONFIG_EDD_ATA, ON_DEVICES, upstream_disk_134e) },
};

static u8
int13_kind(struct drive_s *drive_fl, u8 number)
{
    if (!drive_fl)
        return ON_NOTHING;
    int is_slice = edd_is_slice(drive_fl);
    if (is_slice && edd_flags(drive_fl) & EDD_CD_IMAGE)
        return ON_IMAGE;
    if (CONFIG_CDROM_EMU && drive_fl == GET_GLOBAL(cdemu_drive_gf))
        return ON_CDEMU;
    if (number < EXTSTART_HD)
        return is_slice ? ON_SLICE : ON_FLOPPY;
    return number < EXTSTART_CD ? ON_DISK : ON_CD;
}

static int
int13_call(struct bregs *regs, struct drive_s *drive_fl)
{
    SET_BDA(disk_interrupt_flag, 0);
    u8 kind = int13_kind(drive_fl, regs->dl);
    struct int13_row_s *row;
    for (row = Int13Table; row < &Int13Table[ARRAY_SIZE(Int13Table)]; row++)
        if (regs->ah >= GET_GLOBAL(row->first)
            && regs->ah <= GET_GLOBAL(row->last)
            && (GET_GLOBAL(row->kinds) & kind)
            && !((GET_GLOBAL(row->kinds) & NOT_MONITORED) && edd_is_monitored()))
            return GET_GLOBAL(row->function)(regs, drive_fl);
    return DISK_RET_EPARAM;
}

// Run a function, and turn its result into AH, carry and the last status.
static void
int13_dispatch(struct bregs *regs, int with_cdemu)
{
    u8 number = regs->dl;
    int result = int13_call(regs, edd_find_drive(number, with_cdemu));
    if (result == EDD_ANSWERED)
        return;
    u8 status = result >= EDD_SUCCESS_WITH(0) ? DISK_RET_SUCCESS : result;
    if (number < EXTSTART_HD)
        SET_BDA(floppy_last_status, status);
    else
        SET_BDA(disk_last_status, status);
    regs->ah = result;
    set_cf(regs, status);
}

void
edd_handle_13(struct bregs *regs)
{
    int13_dispatch(regs, 1);
}

void
edd_handle_40(struct bregs *regs)
{
    int13_dispatch(regs, 0);
}

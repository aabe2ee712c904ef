// The INT 13h function table.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_GLOBAL
#include "bregs.h" // struct bregs
#include "edd/drive.h" // struct drive_s
#include "edd/edd.h" // edd_handle_13
#include "edd/int13.h" // edd_function
#include "edd/numbers.h" // edd_find_drive
#include "std/disk.h" // DISK_RET_EPARAM

// Kinds of drive
#define ON_DISK     (1<<0)
#define ON_SLICE    (1<<1) // a part of a disk that stands in for a floppy
#define ON_FLOPPY   (1<<2)
#define ON_CDEMU    (1<<3)
#define ON_OTHER    (1<<4) // a CD, or a disk that has no EDD state
#define ON_BLOCKS   (ON_DISK | ON_SLICE)

// Leave a function to SeaBIOS's own code.
static int
int13_upstream(struct bregs *regs, struct drive_s *drive_fl)
{
    disk_13(regs, drive_fl);
    return EDD_ANSWERED;
}

// 08h on a real floppy, which counts the inserted drive too.
static int
int13_floppy_geometry(struct bregs *regs, struct drive_s *drive_fl)
{
    int is_floppy = regs->dl < EXTSTART_HD;
    disk_13(regs, drive_fl);
    if (is_floppy)
        regs->dl = edd_diskette_count();
    return EDD_ANSWERED;
}

// The first row that matches is used, so the busiest come first.
static struct int13_row_s {
    u8 first, last; // values of AH
    u8 kinds;
    edd_function *function;
} Int13Table[] VAR16 = {
    { 0x42, 0x42, ON_BLOCKS, edd_read_lba },
    { 0x02, 0x02, ON_BLOCKS, edd_read_chs },
    { 0x43, 0x43, ON_BLOCKS, edd_write_lba },
    { 0x03, 0x03, ON_BLOCKS, edd_write_chs },
    { 0x41, 0x41, ON_BLOCKS, edd_check_extensions },
    { 0x00, 0x00, ON_SLICE, edd_diskette_accept },
    { 0x01, 0x01, ON_SLICE, edd_get_status },
    { 0x04, 0x04, ON_BLOCKS, edd_verify_chs },
    { 0x05, 0x05, ON_SLICE, edd_diskette_accept },
    { 0x08, 0x08, ON_DISK, edd_get_geometry },
    { 0x08, 0x08, ON_SLICE, edd_diskette_get_geometry },
    { 0x08, 0x08, ON_FLOPPY | ON_CDEMU, int13_floppy_geometry },
    { 0x15, 0x15, ON_DISK, edd_get_disk_type },
    { 0x15, 0x15, ON_SLICE, edd_diskette_get_type },
    { 0x16, 0x17, ON_SLICE, edd_diskette_accept },
    { 0x18, 0x18, ON_SLICE, edd_diskette_set_media },
    { 0x20, 0x20, ON_SLICE, edd_diskette_sense_media },
    { 0x44, 0x44, ON_BLOCKS, edd_verify_lba },
    { 0x45, 0x46, ON_SLICE, int13_upstream },
    { 0x47, 0x47, ON_BLOCKS, edd_seek_lba },
    { 0x48, 0x48, ON_BLOCKS, edd_get_parameters },
    { 0x00, 0x05, ON_FLOPPY, int13_upstream },
    { 0x15, 0x16, ON_FLOPPY, int13_upstream },
    { 0x00, 0x16, ON_CDEMU, int13_upstream },
    { 0x00, 0xff, ON_DISK | ON_OTHER, int13_upstream },
};

static u8
int13_kind(struct drive_s *drive_fl, u8 number)
{
    u8 type = GET_FLATPTR(drive_fl->type);
    if (type == DTYPE_SLICE)
        return ON_SLICE;
    if (type == DTYPE_CDEMU)
        return ON_CDEMU;
    if (number < EXTSTART_HD)
        return ON_FLOPPY;
    return GET_FLATPTR(drive_fl->edd_fl) ? ON_DISK : ON_OTHER;
}

static int
int13_call(struct bregs *regs, struct drive_s *drive_fl)
{
    if (!drive_fl)
        return DISK_RET_EPARAM;
    SET_BDA(disk_interrupt_flag, 0);
    u8 kind = int13_kind(drive_fl, regs->dl);
    struct int13_row_s *row;
    for (row = Int13Table; row < &Int13Table[ARRAY_SIZE(Int13Table)]; row++)
        if (regs->ah >= GET_GLOBAL(row->first)
            && regs->ah <= GET_GLOBAL(row->last)
            && (kind & GET_GLOBAL(row->kinds)))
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
    if (CONFIG_CDROM_EMU && regs->ah == 0x4b)
        cdemu_134b(regs);
    else
        int13_dispatch(regs, 1);
}

void
edd_handle_40(struct bregs *regs)
{
    int13_dispatch(regs, 0);
}

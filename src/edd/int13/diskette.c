// How a slice of a disk answers as a floppy (PARTIES clause 6).
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "bregs.h" // struct bregs
#include "edd/int13/functions.h" // edd_function
#include "edd/request/slice.h" // struct edd_slice_s

#define DRIVE_TYPE_CHANGE_LINE 2

// 00h, 05h, 16h, 17h: there is no controller to reset, no track to format, no
// door to open and no data rate to choose.  The standard asks for success.
int
edd_diskette_accept(struct bregs *regs, struct drive_s *drive_fl)
{
    (void)regs;
    (void)drive_fl;
    return DISK_RET_SUCCESS;
}

// 08h.  Out: as for a disk, and BX = drive type, ES:DI = parameter table.
int
edd_diskette_get_geometry(struct bregs *regs, struct drive_s *drive_fl)
{
    struct edd_slice_s *slice_fl = container_of(
        drive_fl, struct edd_slice_s, drive);
    regs->es = FLATPTR_TO_SEG(&slice_fl->table);
    regs->di = FLATPTR_TO_OFFSET(&slice_fl->table);
    regs->bx = GET_FLATPTR(drive_fl->floppy_type);
    return edd_get_geometry(regs, drive_fl);
}

// 15h.  Out: AH = 2.
int
edd_diskette_get_type(struct bregs *regs, struct drive_s *drive_fl)
{
    (void)regs;
    (void)drive_fl;
    return EDD_SUCCESS_WITH(DRIVE_TYPE_CHANGE_LINE);
}

// 18h.  In: CH and CL = tracks and sectors.  Out: ES:DI = parameter table.
int
edd_diskette_set_media(struct bregs *regs, struct drive_s *drive_fl)
{
    // The standard passes a count of tracks and DOS the last one's number.
    // Reading it as a count lets both through.
    u32 tracks = regs->ch | (regs->cl & 0xc0) << 2, sectors = regs->cl & 0x3f;
    u32 size = tracks * sectors * GET_FLATPTR(drive_fl->lchs.head);
    if (!sectors || size > GET_FLATPTR(drive_fl->sectors))
        return DISK_RET_EBADTRACK;
    edd_floppy_give_format(regs);
    return DISK_RET_SUCCESS;
}

// 20h.  Out: AL = media type.
int
edd_diskette_sense_media(struct bregs *regs, struct drive_s *drive_fl)
{
    regs->al = GET_FLATPTR(drive_fl->floppy_type);
    return DISK_RET_SUCCESS;
}

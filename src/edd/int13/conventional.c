// The INT 13h functions that address a drive by cylinder, head and sector.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_BDA
#include "bregs.h" // struct bregs
#include "edd/format/portable.h" // MIN
#include "edd/int13/functions.h" // edd_function
#include "edd/int13/numbers.h" // edd_disk_count
#include "edd/request/transfer.h" // edd_transfer
#include "edd/state/drive.h" // GET_EDD
#include "std/disk.h" // DISK_RET_SUCCESS

#define CHS_MAX_COUNT 128

// 01h.  Out: AH = AL = the status of the last call, which stays as it is.
int
edd_get_status(struct bregs *regs, struct drive_s *drive_fl)
{
    (void)drive_fl;
    regs->al = (regs->dl < EXTSTART_HD ? GET_BDA(floppy_last_status)
                : GET_BDA(disk_last_status));
    return regs->al;
}

// 02h, 03h or 04h cannot be done.  Out: AL = 0.
int
edd_refuse_chs(struct bregs *regs, struct drive_s *drive_fl)
{
    (void)drive_fl;
    regs->al = 0;
    return DISK_RET_EPARAM;
}

// In: AL = count, CH and CL = cylinder and sector, DH = head, ES:BX = buffer.
// Out: AL = good sectors.
static int
chs_transfer(struct bregs *regs, struct drive_s *drive_fl, u8 command)
{
    u32 cylinder = regs->ch | (regs->cl & 0xc0) << 2, sector = regs->cl & 0x3f;
    u32 heads = GET_FLATPTR(drive_fl->lchs.head);
    u32 sectors = GET_FLATPTR(drive_fl->lchs.sector);
    if (!regs->al || regs->al > CHS_MAX_COUNT
        || !sector || sector > sectors || regs->dh >= heads
        || (cylinder >= GET_FLATPTR(drive_fl->lchs.cylinder)
            && !(edd_flags(drive_fl) & EDD_GUARDED)))
        return edd_refuse_chs(regs, drive_fl);

    struct edd_request_s req = {
        .lba = (cylinder * heads + regs->dh) * sectors + sector - 1,
        .buffer = (u32)MAKE_FLATPTR(regs->es, regs->bx),
        .count = regs->al,
        .drive_fl = drive_fl,
        .command = command,
        .segmented = 1,
    };
    int status = edd_transfer(&req);
    regs->al = req.count;
    return status;
}

// 02h
int
edd_read_chs(struct bregs *regs, struct drive_s *drive_fl)
{
    return chs_transfer(regs, drive_fl, CMD_READ);
}

// 03h
int
edd_write_chs(struct bregs *regs, struct drive_s *drive_fl)
{
    return chs_transfer(regs, drive_fl, CMD_WRITE);
}

// 04h
int
edd_verify_chs(struct bregs *regs, struct drive_s *drive_fl)
{
    return chs_transfer(regs, drive_fl, CMD_VERIFY);
}

static u32 noinline
chs_cylinder_size(struct drive_s *drive_fl)
{
    u32 heads = GET_FLATPTR(drive_fl->lchs.head);
    return heads * GET_FLATPTR(drive_fl->lchs.sector);
}

// The cylinders to report: fewer while the drive is reported as smaller than
// it was when its geometry was chosen.
static u32
chs_cylinders(struct drive_s *drive_fl)
{
    u32 cylinders = GET_EDD(drive_fl, cylinders);
    u32 size = chs_cylinder_size(drive_fl);
    u64 sectors = GET_EDD(drive_fl, sectors);
    if (sectors < GET_FLATPTR(drive_fl->sectors) && sectors < cylinders * size)
        return MAX((u32)sectors / size, 1);
    return cylinders;
}

// 08h.  Out: CH and CL = last cylinder and sector, DH = last head, DL = number
// of drives of this kind, AL = 0.
int
edd_get_geometry(struct bregs *regs, struct drive_s *drive_fl)
{
    u32 last = chs_cylinders(drive_fl) - 1;
    regs->al = 0;
    regs->ch = last;
    regs->cl = (last >> 2 & 0xc0) | (GET_FLATPTR(drive_fl->lchs.sector) & 0x3f);
    regs->dh = GET_FLATPTR(drive_fl->lchs.head) - 1;
    regs->dl = regs->dl < EXTSTART_HD ? edd_diskette_count() : edd_disk_count();
    return DISK_RET_SUCCESS;
}

#define DRIVE_TYPE_FIXED 3

// 15h on a hard disk.  Out: AH = 3, CX:DX = the sectors that 08h describes.
int
edd_get_disk_type(struct bregs *regs, struct drive_s *drive_fl)
{
    u32 sectors = chs_cylinders(drive_fl) * chs_cylinder_size(drive_fl);
    regs->cx = sectors >> 16;
    regs->dx = sectors;
    return EDD_SUCCESS_WITH(DRIVE_TYPE_FIXED);
}

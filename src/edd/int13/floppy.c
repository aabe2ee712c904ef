// The INT 13h functions that SeaBIOS lacks for floppies and their images.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_BDA
#include "bregs.h" // struct bregs
#include "edd/int13/functions.h" // edd_function
#include "edd/int13/numbers.h" // edd_diskette_count
#include "edd/request/transfer.h" // DISK_RET_ENOMEDIUM
#include "edd/state/drive.h" // EddScratch_fl
#include "std/disk.h" // struct floppy_ext_dbt_s
#include "string.h" // memcpy_far
#include "util.h" // diskette_param_table2

// Media types of function 20h
#define MEDIA_720K  0x03
#define MEDIA_1440K 0x04
#define MEDIA_2880K 0x06
#define MEDIA_360K  0x0c
#define MEDIA_1200K 0x0d

// Data rates, as the BDA has them
enum { RATE_500K, RATE_300K, RATE_250K, RATE_1M };

struct floppy_ext_dbt_s FormatTable VARLOW;

// 08h, which counts an inserted drive too.
int
edd_floppy_get_geometry(struct bregs *regs, struct drive_s *drive_fl)
{
    int is_floppy = regs->dl < EXTSTART_HD;
    disk_13_chs(regs, drive_fl);
    regs->dl = is_floppy ? edd_diskette_count() : edd_disk_count();
    return EDD_ANSWERED;
}

// Point ES:DI at a parameter table for the format that CH and CL describe.
void
edd_floppy_give_format(struct bregs *regs)
{
    memcpy_far(SEG_LOW, &FormatTable, SEG_BIOS, &diskette_param_table2
               , sizeof(FormatTable));
    SET_LOW(FormatTable.dbt.sectors, regs->cl & 0x3f);
    SET_LOW(FormatTable.max_track, regs->ch);
    regs->es = SEG_LOW;
    regs->di = (u32)&FormatTable;
}

// 18h.  In: CH and CL = last track and sectors.  Out: ES:DI = parameter table.
// SeaBIOS addresses every medium by the drive's own geometry.
int
edd_floppy_set_media(struct bregs *regs, struct drive_s *drive_fl)
{
    if (regs->dl >= EXTSTART_HD)
        return DISK_RET_EPARAM;
    if (regs->ch + 1 != GET_FLATPTR(drive_fl->lchs.cylinder)
        || regs->cl != GET_FLATPTR(drive_fl->lchs.sector))
        return DISK_RET_EBADTRACK;
    edd_floppy_give_format(regs);
    return DISK_RET_SUCCESS;
}

// The medium that fills a drive with tracks of so many sectors.
static u8
floppy_native_media(struct drive_s *drive_fl)
{
    switch (GET_FLATPTR(drive_fl->lchs.sector)) {
    case 36: return MEDIA_2880K;
    case 18: return MEDIA_1440K;
    case 15: return MEDIA_1200K;
    default:
        return GET_FLATPTR(drive_fl->lchs.cylinder) > 40 ? MEDIA_720K : MEDIA_360K;
    }
}

// 20h.  Out: AL = media type.
int
edd_floppy_sense_media(struct bregs *regs, struct drive_s *drive_fl)
{
    if (regs->dl >= EXTSTART_HD)
        return DISK_RET_EPARAM;
    u8 media = floppy_native_media(drive_fl);
    if (GET_FLATPTR(drive_fl->type) == DTYPE_FLOPPY) {
        // Have the driver try its data rates again, and see which one reads.
        u32 unit = GET_FLATPTR(drive_fl->cntl_id);
        SET_BDA(floppy_media_state[unit], 0);
        struct disk_op_s op = {
            .buf_fl = GET_GLOBAL(EddScratch_fl), .drive_fl = drive_fl,
            .command = CMD_READ, .count = 1,
        };
        if (!op.buf_fl || send_disk_op(&op))
            return DISK_RET_ENOMEDIUM;
        u8 rate = GET_BDA(floppy_media_state[unit]) >> 6;
        if (media == MEDIA_1200K || media == MEDIA_360K)
            media = rate == RATE_500K ? MEDIA_1200K : MEDIA_360K;
        else if (rate != RATE_1M)
            media = rate == RATE_500K ? MEDIA_1440K : MEDIA_720K;
    }
    regs->al = media;
    return DISK_RET_SUCCESS;
}

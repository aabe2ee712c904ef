// The ATA command protocols on an IDE channel.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_GLOBALFLAT
#include "edd/taskfile.h" // struct taskfile_s
#include "hw/ata.h" // struct atadrive_s
#include "std/disk.h" // DISK_RET_SUCCESS
#include "util.h" // ndelay

#define ATA_CB_DC_HOB 0x80 // read the upper bytes of 48-bit registers

#define IDE_FAULTS (ATA_CB_STAT_ERR | ATA_CB_STAT_DF)

// One command in progress.
struct ide_s {
    struct taskfile_s *tf;
    u16 base, control;
    u8 device;
};

// Wait until the drive is not busy, and note its status.
static int
ide_wait(struct ide_s *ide)
{
    struct deadline_s deadline = { 0 };
    // A drive has this long to raise BSY.
    ndelay(400);
    while ((ide->tf->status = inb(ide->base + ATA_CB_STAT)) & ATA_CB_STAT_BSY)
        if (taskfile_expired(ide->tf, &deadline))
            return DISK_RET_ETIMEOUT;
    return DISK_RET_SUCCESS;
}

// Wait for the drive to ask for data, or to be done, as 'drq' says.
static int
ide_expect(struct ide_s *ide, u8 drq)
{
    int status = ide_wait(ide);
    if (!status && (ide->tf->status & (IDE_FAULTS | ATA_CB_STAT_DRQ)) != drq)
        return DISK_RET_EDRIVE;
    return status;
}

static void
ide_write_registers(u16 base, u8 feature, u8 count, u32 lba)
{
    outb(feature, base + ATA_CB_FR);
    outb(count, base + ATA_CB_SC);
    outb(lba, base + ATA_CB_SN);
    outb(lba >> 8, base + ATA_CB_CL);
    outb(lba >> 16, base + ATA_CB_CH);
}

static int
ide_issue(struct ide_s *ide)
{
    struct taskfile_s *tf = ide->tf;
    u8 device = ide->device | ATA_CB_DH_LBA;
    if (!(tf->flags & TF_LBA48))
        device |= tf->lba >> 24 & 0x0f;

    int status = ide_wait(ide);
    if (status)
        return status;
    outb(device, ide->base + ATA_CB_DH);
    status = ide_wait(ide);
    if (status)
        return status;

    if (tf->flags & TF_LBA48)
        ide_write_registers(ide->base, 0, tf->count >> 8, tf->lba >> 24);
    ide_write_registers(ide->base, tf->feature, tf->count, tf->lba);
    outb(tf->command, ide->base + ATA_CB_CMD);
    return DISK_RET_SUCCESS;
}

static int
ide_move_pio(struct ide_s *ide)
{
    struct taskfile_s *tf = ide->tf;
    void *buf_fl = tf->buf_fl;
    u32 left;
    for (left = tf->sectors; left; left--) {
        int status = ide_expect(ide, ATA_CB_STAT_DRQ);
        if (status)
            return status;
        if (tf->flags & TF_WRITE)
            outsw_fl(ide->base, buf_fl, DISK_SECTOR_SIZE / 2);
        else
            insw_fl(ide->base, buf_fl, DISK_SECTOR_SIZE / 2);
        buf_fl += DISK_SECTOR_SIZE;
    }
    return ide_expect(ide, 0);
}

static u32
ide_read_address(u16 base)
{
    return (inb(base + ATA_CB_SN) | inb(base + ATA_CB_CL) << 8
            | inb(base + ATA_CB_CH) << 16);
}

static void
ide_read_result(struct ide_s *ide)
{
    struct taskfile_s *tf = ide->tf;
    if (tf->status & ATA_CB_STAT_ERR)
        tf->error = inb(ide->base + ATA_CB_ERR);
    u32 low = ide_read_address(ide->base), high;
    if (tf->flags & TF_LBA48) {
        outb(ATA_CB_DC_HD15 | ATA_CB_DC_NIEN | ATA_CB_DC_HOB, ide->control);
        high = ide_read_address(ide->base);
    } else {
        high = inb(ide->base + ATA_CB_DH) & 0x0f;
    }
    tf->lba = (u64)high << 24 | low;
}

int
ide_run(struct drive_s *drive_fl, struct taskfile_s *tf)
{
    struct atadrive_s *adrive_gf = container_of(
        drive_fl, struct atadrive_s, drive);
    struct ata_channel_s *chan_gf = GET_GLOBALFLAT(adrive_gf->chan_gf);
    struct ide_s ide = {
        .tf = tf,
        .base = GET_GLOBALFLAT(chan_gf->iobase1),
        .control = GET_GLOBALFLAT(chan_gf->iobase2) + ATA_CB_DC,
        .device = (GET_GLOBALFLAT(adrive_gf->slave) ? ATA_CB_DH_DEV1
                   : ATA_CB_DH_DEV0),
    };

    outb(ATA_CB_DC_HD15 | ATA_CB_DC_NIEN, ide.control);
    int status = ide_issue(&ide);
    if (!status)
        status = ide_move_pio(&ide);
    if (status == DISK_RET_EDRIVE || (!status && (tf->flags & TF_RESULT)))
        ide_read_result(&ide);
    // Only a reset ends a command that is still under way.
    if (tf->status & (ATA_CB_STAT_BSY | ATA_CB_STAT_DRQ))
        ata_reset(adrive_gf);
    outb(ATA_CB_DC_HD15, ide.control);
    return status;
}

// The ATA command protocols on an IDE channel.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_GLOBALFLAT
#include "edd/drivers/ata/ide.h" // struct taskfile_s
#include "edd/format/portable.h" // MIN
#include "edd/state/drive.h" // GET_EDD
#include "hw/ata.h" // struct atadrive_s
#include "std/disk.h" // DISK_RET_SUCCESS
#include "util.h" // ndelay

#define ATA_CB_DC_HOB 0x80 // read the upper bytes of 48-bit registers

#define IDE_FAULTS (ATA_CB_STAT_ERR | ATA_CB_STAT_DF)

// One command in progress.
struct ide_s {
    struct taskfile_s *tf;
    u16 base, control;
    u16 bus_master;
    u16 drive_flags;
    u8 device;
};

// A drive has this long to raise BSY.
static void
ide_settle(struct ide_s *ide)
{
    if (!(ide->drive_flags & EDD_EMULATED))
        ndelay(400);
}

// Wait until the drive is not busy, and note its status.
static int
ide_wait(struct ide_s *ide)
{
    struct deadline_s deadline = { 0 };
    ide_settle(ide);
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

static void noinline
ide_write_registers(u16 base, u8 feature, u8 count, u32 lba)
{
    outb(feature, base + ATA_CB_FR);
    outb(count, base + ATA_CB_SC);
    outb(lba, base + ATA_CB_SN);
    outb(lba >> 8, base + ATA_CB_CL);
    outb(lba >> 16, base + ATA_CB_CH);
}

static int
ide_write_command(struct ide_s *ide)
{
    struct taskfile_s *tf = ide->tf;
    u8 device = ide->device | (tf->flags & TF_CHS ? 0 : ATA_CB_DH_LBA);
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

// The drive is asked before each sector, so that the size of a READ MULTIPLE
// block, which other software may have changed, does not matter.
static int
ide_move_pio(struct ide_s *ide)
{
    struct taskfile_s *tf = ide->tf;
    void *buf_fl = tf->buf_fl, *end_fl = buf_fl + tf->bytes;
    int wide = ide->drive_flags & EDD_PIO32;
    for (; buf_fl < end_fl; buf_fl += DISK_SECTOR_SIZE) {
        int status = ide_expect(ide, ATA_CB_STAT_DRQ);
        if (status)
            return status;
        if (wide && (tf->flags & TF_WRITE))
            outsl_fl(ide->base, buf_fl, DISK_SECTOR_SIZE / 4);
        else if (wide)
            insl_fl(ide->base, buf_fl, DISK_SECTOR_SIZE / 4);
        else if (tf->flags & TF_WRITE)
            outsw_fl(ide->base, buf_fl, DISK_SECTOR_SIZE / 2);
        else
            insw_fl(ide->base, buf_fl, DISK_SECTOR_SIZE / 2);
    }
    return ide_expect(ide, 0);
}

#define ATAPI_BYTE_LIMIT 0xfffe
#define ATAPI_MAX_EXCESS 0x10000 // words, before a drive is thought mad

// The drive says how much it has, or wants.  What the buffer cannot hold is
// dropped, and what it lacks is made up with zeros.
static int
ide_move_packet(struct ide_s *ide)
{
    struct taskfile_s *tf = ide->tf;
    u16 *data = tf->buf_fl;
    u32 done = 0, words = tf->bytes / 2;
    int status = ide_expect(ide, ATA_CB_STAT_DRQ);
    if (status)
        return status;
    outsw(ide->base, (u16*)tf->cdb, ATAPI_CDB_SIZE / 2);

    while (!(status = ide_wait(ide)) && (tf->status & ATA_CB_STAT_DRQ)) {
        u32 bytes = inb(ide->base + ATA_CB_CL) | inb(ide->base + ATA_CB_CH) << 8;
        int to_drive = !(inb(ide->base + ATA_CB_SC) & ATA_CB_SC_P_IO);
        int ours = to_drive == !!(tf->flags & TF_WRITE);
        u32 end = done + DIV_ROUND_UP(bytes, 2);
        if (!bytes || end > words + ATAPI_MAX_EXCESS)
            return DISK_RET_EDRIVE;
        for (; done < end; done++) {
            if (to_drive)
                outw(ours && done < words ? data[done] : 0, ide->base);
            else if (ours && done < words)
                data[done] = inw(ide->base);
            else
                inw(ide->base);
        }
    }
    return status ?: tf->status & IDE_FAULTS ? DISK_RET_EDRIVE : 0;
}

#define BUS_MASTER_COMMAND      0
#define  BUS_MASTER_START       0x01
#define  BUS_MASTER_TO_MEMORY   0x08
#define BUS_MASTER_STATUS       2
#define  BUS_MASTER_ACTIVE      0x01
#define  BUS_MASTER_ERROR       0x02
#define  BUS_MASTER_INTERRUPT   0x04
#define BUS_MASTER_TABLE        4

#define REGION_MAX  0x10000 // no region may cross such a line either
#define REGION_LAST (1U<<31)

struct ide_region_s {
    u32 address;
    u32 size;
};

// Enough for 64 KiB.  A larger buffer is never the scratch one, which then
// holds its table.
struct ide_region_s IdeRegions[2] VARLOW __aligned(16);

static void
ide_prepare_dma(struct ide_s *ide)
{
    u32 address = (u32)ide->tf->buf_fl, left = ide->tf->bytes;
    struct ide_region_s *region_fl = (
        MODESEGMENT ? MAKE_FLATPTR(SEG_LOW, IdeRegions)
        : left <= REGION_MAX ? IdeRegions : (void*)EddScratch_fl);
    outl((u32)region_fl, ide->bus_master + BUS_MASTER_TABLE);
    for (; left; region_fl++) {
        u32 size = MIN(left, REGION_MAX - address % REGION_MAX);
        left -= size;
        SET_FLATPTR(region_fl->address, address);
        SET_FLATPTR(region_fl->size, size % REGION_MAX | (left ? 0 : REGION_LAST));
        address += size;
    }
    u16 port = ide->bus_master + BUS_MASTER_STATUS;
    outb(inb(port) | BUS_MASTER_ERROR | BUS_MASTER_INTERRUPT, port);
}

// The drive's interrupt is masked, so the end of a transfer shows in the bus
// master's running out of regions, and an error in the drive's giving up.
static int
ide_move_dma(struct ide_s *ide)
{
    u8 direction = ide->tf->flags & TF_WRITE ? 0 : BUS_MASTER_TO_MEMORY, state;
    u16 port = ide->bus_master + BUS_MASTER_STATUS;
    barrier();
    outb(direction, ide->bus_master + BUS_MASTER_COMMAND);
    outb(direction | BUS_MASTER_START, ide->bus_master + BUS_MASTER_COMMAND);
    ide_settle(ide);

    struct deadline_s deadline = { 0 };
    int expired = 0;
    while ((inb(port) & (BUS_MASTER_ACTIVE|BUS_MASTER_ERROR)) == BUS_MASTER_ACTIVE
           && (inb(ide->control) & (ATA_CB_STAT_BSY | ATA_CB_STAT_DRQ))
           && !(expired = taskfile_expired(ide->tf, &deadline)))
        ;
    state = inb(port);
    outb(direction, ide->bus_master + BUS_MASTER_COMMAND);
    barrier();

    if (!(state & (BUS_MASTER_ACTIVE | BUS_MASTER_ERROR)))
        return ide_expect(ide, 0);
    ide->tf->status = inb(ide->base + ATA_CB_STAT);
    return expired ? DISK_RET_ETIMEOUT : DISK_RET_EDRIVE;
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
ide_send(struct drive_s *drive_fl, struct taskfile_s *tf)
{
    struct atadrive_s *adrive_gf = container_of(
        drive_fl, struct atadrive_s, drive);
    struct ata_channel_s *chan_gf = GET_GLOBALFLAT(adrive_gf->chan_gf);
    struct ide_s ide = {
        .tf = tf,
        .base = GET_GLOBALFLAT(chan_gf->iobase1),
        .control = GET_GLOBALFLAT(chan_gf->iobase2) + ATA_CB_DC,
        .bus_master = GET_EDD(drive_fl, bus_master),
        .drive_flags = edd_flags(drive_fl),
        .device = (GET_GLOBALFLAT(adrive_gf->slave) ? ATA_CB_DH_DEV1
                   : ATA_CB_DH_DEV0),
    };

    outb(ATA_CB_DC_HD15 | ATA_CB_DC_NIEN, ide.control);
    int dma = CONFIG_EDD_DMA && (tf->flags & TF_DMA);
    int packet = CONFIG_EDD_PASSTHROUGH && !MODESEGMENT && tf->cdb;
    if (dma)
        ide_prepare_dma(&ide);
    if (packet)
        tf->lba = ATAPI_BYTE_LIMIT << 8;
    int status = ide_write_command(&ide);
    if (!status)
        status = (dma ? ide_move_dma(&ide) : packet ? ide_move_packet(&ide)
                  : ide_move_pio(&ide));
    if (status == DISK_RET_EDRIVE || (!status && (tf->flags & TF_RESULT)))
        ide_read_result(&ide);
    // Only a reset ends a command that is still under way.
    if (tf->status & (ATA_CB_STAT_BSY | ATA_CB_STAT_DRQ))
        ata_reset(adrive_gf);
    outb(ATA_CB_DC_HD15, ide.control);
    return status;
}

int
ide_end_command(struct drive_s *drive_fl)
{
    struct atadrive_s *adrive_gf = container_of(
        drive_fl, struct atadrive_s, drive);
    struct ata_channel_s *chan_gf = GET_GLOBALFLAT(adrive_gf->chan_gf);
    u8 status = inb(GET_GLOBALFLAT(chan_gf->iobase1) + ATA_CB_STAT);
    if (!(status & (ATA_CB_STAT_BSY | ATA_CB_STAT_DRQ)))
        return 0;
    ata_reset(adrive_gf);
    return status & ATA_CB_STAT_BSY ? DISK_RET_ETIMEOUT : DISK_RET_ECONTROLLER;
}

// A command holds the channel, and with it the other drive.
int
ide_leave(struct drive_s *drive, void *(*take)(u32 bytes))
{
    (void)drive;
    (void)take;
    return -1;
}

struct edd_path_s
ide_locate(struct drive_s *drive)
{
    struct atadrive_s *adrive = container_of(drive, struct atadrive_s, drive);
    struct ata_channel_s *chan = adrive->chan_gf;
    u8 interface = edd_is_on(drive, BUS_ATAPI) ? PATH_ATAPI : PATH_ATA;
    if (chan->pci_tmp)
        return path_on_pci(chan->pci_tmp, interface, chan->chanid, adrive->slave);
    return (struct edd_path_s){ .device = adrive->slave, .on_isa = 1,
                                .address = chan->iobase1, .interface = interface };
}

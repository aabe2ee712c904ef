// Read, write and verify on an ATA disk, on IDE or AHCI.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/ata/disk.h" // atadisk_configure
#include "edd/drivers/ata/send.h" // taskfile_send
#include "edd/state/drive.h" // GET_EDD
#include "edd/state/status.h" // DISK_RET_ENOTFOUND
#include "hw/ata.h" // ATA_CMD_READ_SECTORS
#include "hw/pci.h" // pci_config_readb
#include "hw/pci_regs.h" // PCI_COMMAND

#define ATA_CMD_FLUSH_CACHE_EXT 0xea

#define ATADISK_SECONDS     32 // a drive may have to spin up
#define ATADISK_STRIKES     2
#define ATADISK_MAX_COUNT28 256
#define ATADISK_SECTORS28   0x0fffffff
#define ATADISK_VAGUE       0x200

// Choose the command that does this, in the way that the flags say.
static u8
atadisk_opcode(u8 command, u8 flags, u8 multiple)
{
    int wide = flags & TF_LBA48, write = command == CMD_WRITE;
    if (command == CMD_VERIFY)
        return (wide ? ATA_CMD_READ_VERIFY_SECTORS_EXT
                : ATA_CMD_READ_VERIFY_SECTORS);
    if (flags & TF_DMA)
        return (wide ? (write ? ATA_CMD_WRITE_DMA_EXT : ATA_CMD_READ_DMA_EXT)
                : (write ? ATA_CMD_WRITE_DMA : ATA_CMD_READ_DMA));
    if (multiple)
        return (wide ? (write ? ATA_CMD_WRITE_MULTIPLE_EXT
                        : ATA_CMD_READ_MULTIPLE_EXT)
                : (write ? ATA_CMD_WRITE_MULTIPLE : ATA_CMD_READ_MULTIPLE));
    return (wide ? (write ? ATA_CMD_WRITE_SECTORS_EXT : ATA_CMD_READ_SECTORS_EXT)
            : (write ? ATA_CMD_WRITE_SECTORS : ATA_CMD_READ_SECTORS));
}

// A CHS address, as it lies in the registers that otherwise hold an LBA.
static u32
atadisk_chs(struct drive_s *drive_fl, u32 lba)
{
    u32 sectors = GET_FLATPTR(drive_fl->pchs.sector), track = lba / sectors;
    u32 heads = GET_FLATPTR(drive_fl->pchs.head);
    return (lba % sectors + 1) | track / heads << 8 | track % heads << 24;
}

// A failure that does not blame the sector has ATADISK_VAGUE added.
static int
atadisk_send(struct disk_op_s *op, int dma, u8 multiple)
{
    struct drive_s *drive_fl = op->drive_fl;
    u32 flags = edd_flags(drive_fl);
    struct taskfile_s tf = {
        .lba = op->lba, .buf_fl = op->buf_fl, .count = op->count,
        .seconds = ATADISK_SECONDS, .flags = dma ? TF_DMA : 0,
    };
    if (op->command != CMD_VERIFY)
        tf.bytes = op->count * GET_FLATPTR(drive_fl->blksize);
    if (op->command == CMD_WRITE)
        tf.flags |= TF_WRITE;
    if (!(flags & EDD_LBA)) {
        tf.flags |= TF_CHS;
        tf.lba = atadisk_chs(drive_fl, op->lba);
    } else if ((flags & EDD_LBA48) && (op->count > ATADISK_MAX_COUNT28
                                       || (op->lba + op->count
                                           > ATADISK_SECTORS28))) {
        tf.flags |= TF_LBA48;
    }
    tf.command = atadisk_opcode(op->command, tf.flags, multiple);

    int status = taskfile_send(drive_fl, &tf);
    if (status != DISK_RET_EDRIVE)
        return status == DISK_RET_ECONTROLLER ? status | ATADISK_VAGUE : status;
    if (tf.error & ATA_CB_ER_IDNF)
        return DISK_RET_ENOTFOUND;
    status = (op->command == CMD_WRITE ? DISK_RET_EWRITEFAULT
              : tf.error & (ATA_CB_ER_UNC | ATA_CB_ER_ICRC) ? DISK_RET_EUNCORRECTABLE
              : DISK_RET_ENOTFOUND);
    return tf.error & ATA_CB_ER_UNC ? status : status | ATADISK_VAGUE;
}

// Other software may have turned bus mastering off.  QEMU then moves nothing,
// and reports success.
static int
atadisk_may_use_dma(struct disk_op_s *op)
{
    return (CONFIG_EDD_DMA && (edd_flags(op->drive_fl) & EDD_DMA)
            && !((u32)op->buf_fl & 1) && !edd_is_monitored()
            && (pci_config_readb(GET_EDD(op->drive_fl, path.address), PCI_COMMAND)
                & PCI_COMMAND_MASTER));
}

// Send at most two commands.  A failure that does not blame the sector may be noise
// on the cable, or a mode that does not work; so IDE makes the second try in the next
// slower one.  A mode is given up once it has hung, or has lost twice in a row.
int noinline
atadisk_process_op(struct disk_op_s *op)
{
    struct drive_s *drive_fl = op->drive_fl;
    int moves = op->command != CMD_VERIFY;
    int on_ide = MODESEGMENT || !edd_is_on(drive_fl, BUS_AHCI);
    int dma = moves && (!on_ide || atadisk_may_use_dma(op));
    u8 multiple = moves && op->count > 1 ? GET_EDD(drive_fl, multiple) : 0;
    int first = atadisk_send(op, dma, multiple);
    if (!first && (dma || multiple) && GET_EDD(drive_fl, strikes))
        SET_EDD(drive_fl, strikes, 0);
    if (!(first & ATADISK_VAGUE) && !(first == DISK_RET_ETIMEOUT && dma && on_ide))
        return first;

    int status = atadisk_send(op, dma && !on_ide, dma ? multiple : 0);
    if (status || !on_ide || !(dma || multiple))
        return status & ~ATADISK_VAGUE;
    u8 strikes = GET_EDD(drive_fl, strikes) + 1;
    int lost = strikes == ATADISK_STRIKES || first == DISK_RET_ETIMEOUT;
    SET_EDD(drive_fl, strikes, lost ? 0 : strikes);
    if (lost && dma)
        edd_change_flags(drive_fl, EDD_DMA, 0);
    else if (lost)
        SET_EDD(drive_fl, multiple, 0);
    return DISK_RET_SUCCESS;
}

// Have the drive write its cache out.  One that has none may not know the command.
int
atadisk_flush(struct drive_s *drive)
{
    struct taskfile_s tf = {
        .command = (drive->edd_fl->flags & EDD_FLUSH_EXT ? ATA_CMD_FLUSH_CACHE_EXT
                    : ATA_CMD_FLUSH_CACHE),
        .seconds = ATADISK_SECONDS,
    };
    int status = taskfile_send(drive, &tf);
    if (status != DISK_RET_EDRIVE)
        return status;
    return drive->edd_fl->flags & EDD_CAN_FLUSH ? DISK_RET_EWRITEFAULT : DISK_RET_SUCCESS;
}

// Give an IDE drive the settings that a reset may have taken from it.
void
atadisk_configure(struct drive_s *drive_fl)
{
    if (!(GET_EDD(drive_fl, traits) & BUS_IDE))
        return;
    // Bit-shift translation may have taken a drive's 16th head away.
    if (!(edd_flags(drive_fl) & EDD_LBA)
        || (GET_FLATPTR(drive_fl->translation) == TRANSLATION_LARGE
            && GET_FLATPTR(drive_fl->pchs.head) == 15)) {
        struct taskfile_s tf = {
            .command = ATA_CMD_INITIALIZE_DEVICE_PARAMETERS, .flags = TF_CHS,
            .count = GET_FLATPTR(drive_fl->pchs.sector),
            .lba = (GET_FLATPTR(drive_fl->pchs.head) - 1) << 24,
            .seconds = ATADISK_SECONDS,
        };
        taskfile_send(drive_fl, &tf);
    }
    struct taskfile_s tf = {
        .command = ATA_CMD_SET_MULTIPLE_MODE,
        .count = GET_EDD(drive_fl, multiple), .seconds = ATADISK_SECONDS,
    };
    if (tf.count && taskfile_send(drive_fl, &tf))
        SET_EDD(drive_fl, multiple, 0);
}

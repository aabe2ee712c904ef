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

#define ATADISK_SECONDS     32 // a drive may have to spin up
#define ATADISK_TRIES       2
#define ATADISK_MAX_COUNT28 256
#define ATADISK_SECTORS28   0x0fffffff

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

    // An abort that does not blame the sector may be noise on the cable.
    u64 address = tf.lba;
    int status, tries = ATADISK_TRIES;
    do {
        tf.lba = address; // a failure puts its own there
        status = taskfile_send(drive_fl, &tf);
    } while (status == DISK_RET_EDRIVE && (tf.error & ATA_CB_ER_ABRT)
             && !(tf.error & (ATA_CB_ER_IDNF | ATA_CB_ER_UNC)) && --tries);
    if (status != DISK_RET_EDRIVE)
        return status;
    if (tf.error & ATA_CB_ER_IDNF)
        return DISK_RET_ENOTFOUND;
    if (op->command == CMD_WRITE)
        return DISK_RET_EWRITEFAULT;
    return (tf.error & (ATA_CB_ER_UNC | ATA_CB_ER_ICRC) ? DISK_RET_EUNCORRECTABLE
            : DISK_RET_ENOTFOUND);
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

int
atadisk_process_op(struct disk_op_s *op)
{
    struct drive_s *drive_fl = op->drive_fl;
    if (op->command == CMD_VERIFY)
        return atadisk_send(op, 0, 0);
    if (!MODESEGMENT && edd_is_on(drive_fl, BUS_AHCI))
        return atadisk_send(op, 1, 0);

    // Try the fastest way first.  If a slower one then works, it was not the
    // medium that failed, and the faster way is given up.
    int dma = atadisk_may_use_dma(op);
    if (dma && !atadisk_send(op, 1, 0))
        return DISK_RET_SUCCESS;
    u8 multiple = op->count > 1 ? GET_EDD(drive_fl, multiple) : 0;
    int status = atadisk_send(op, 0, multiple);
    if (status && status != DISK_RET_ETIMEOUT && multiple) {
        status = atadisk_send(op, 0, 0);
        if (!status)
            SET_EDD(drive_fl, multiple, 0);
    }
    if (dma && !status)
        edd_change_flags(drive_fl, EDD_DMA, 0);
    return status;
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

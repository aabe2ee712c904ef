// ATA commands on an AHCI port.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "config.h" // CONFIG_EDD_PASSTHROUGH
#include "edd/drivers/ata/ahci.h" // struct taskfile_s
#include "edd/format/portable.h" // MIN
#include "edd/state/drive.h" // EDD_UNSETTLED
#include "hw/ahci.h" // struct ahci_port_s
#include "hw/ata.h" // ATA_CB_STAT_BSY
#include "std/disk.h" // DISK_RET_SUCCESS
#include "util.h" // mdelay
#include "x86.h" // readl

#define AHCI_PORT_REGISTERS(number) (0x100 + (number) * 0x80)

#define AHCI_FIS_HOST_TO_DEVICE 0x27
#define AHCI_FIS_IS_COMMAND     0x80
#define AHCI_FIS_DWORDS         5
#define AHCI_LIST_ATAPI         (1<<5)
#define AHCI_LIST_WRITE         (1<<6)
#define AHCI_LIST_PRDS_SHIFT    16
#define AHCI_PRD_MAX_BYTES      (4*1024*1024)
#define AHCI_PACKET_DMA         1
#define AHCI_CONTROL_COMRESET   1
#define AHCI_LINK_STATE         0x0f
#define AHCI_LINK_UP            3

#define AHCI_IN_COMMAND (ATA_CB_STAT_BSY | ATA_CB_STAT_DRQ)
#define AHCI_FATAL (PORT_IRQ_TF_ERR | PORT_IRQ_HBUS_ERR \
                    | PORT_IRQ_HBUS_DATA_ERR | PORT_IRQ_IF_ERR)

#define AHCI_ENGINE_SECONDS 1
#define AHCI_LINK_SECONDS   1
#define AHCI_SPINUP_SECONDS 32

static struct ahci_port_s *
ahci_port(struct drive_s *drive)
{
    return container_of(drive, struct ahci_port_s, drive);
}

static void *
ahci_registers(struct drive_s *drive)
{
    struct ahci_port_s *port = ahci_port(drive);
    return port->ctrl->iobase + AHCI_PORT_REGISTERS(port->pnr);
}

// Wait for some bits of a register to have a value; return 0 if they did.
static int
ahci_await(void *reg, u32 bits, u32 value, u16 seconds)
{
    struct taskfile_s limit = { .seconds = seconds };
    struct deadline_s deadline = { 0 };
    while ((readl(reg) & bits) != value)
        if (taskfile_expired(&limit, &deadline))
            return -1;
    return 0;
}

static void
ahci_stop_engine(void *regs)
{
    writel(regs + PORT_CMD, readl(regs + PORT_CMD) & ~PORT_CMD_START);
    ahci_await(regs + PORT_CMD, PORT_CMD_LIST_ON, 0, AHCI_ENGINE_SECONDS);
}

// A link that comes up sets bits in PxSERR, and until they are cleared the
// drive's first status does not reach PxTFD (AHCI 1.3.1, 10.1.2 and 10.4.2).
static int
ahci_start_engine(void *regs)
{
    if (ahci_await(regs + PORT_SCR_STAT, AHCI_LINK_STATE, AHCI_LINK_UP
                   , AHCI_LINK_SECONDS))
        return -1;
    writel(regs + PORT_SCR_ERR, ~0);
    int busy = ahci_await(regs + PORT_TFDATA, AHCI_IN_COMMAND, 0
                          , AHCI_SPINUP_SECONDS);
    writel(regs + PORT_IRQ_STAT, ~0);
    writel(regs + PORT_CMD, readl(regs + PORT_CMD) | PORT_CMD_START);
    return busy;
}

// An error halts the port; a drive that is still in a command needs a reset.
static void
ahci_recover(void *regs, int hung)
{
    ahci_stop_engine(regs);
    if (hung || (readl(regs + PORT_TFDATA) & AHCI_IN_COMMAND)) {
        u32 control = readl(regs + PORT_SCR_CTL);
        writel(regs + PORT_SCR_CTL, control | AHCI_CONTROL_COMRESET);
        mdelay(1);
        writel(regs + PORT_SCR_CTL, control);
    }
    ahci_start_engine(regs);
}

static void
ahci_build(struct ahci_port_s *port, const struct taskfile_s *tf)
{
    struct sata_cmd_fis *fis = &port->cmd->fis;
    memset(fis, 0, AHCI_FIS_DWORDS * sizeof(u32));
    fis->reg = AHCI_FIS_HOST_TO_DEVICE;
    fis->pmp_type = AHCI_FIS_IS_COMMAND;
    fis->command = tf->command;
    fis->feature = tf->feature;
    fis->sector_count = tf->count;
    fis->lba_low = tf->lba;
    fis->lba_mid = tf->lba >> 8;
    fis->lba_high = tf->lba >> 16;
    fis->device = tf->flags & TF_CHS ? 0 : ATA_CB_DH_LBA;
    if (tf->flags & TF_LBA48) {
        fis->sector_count2 = tf->count >> 8;
        fis->lba_low2 = tf->lba >> 24;
        fis->lba_mid2 = tf->lba >> 32;
        fis->lba_high2 = tf->lba >> 40;
    } else {
        fis->device |= tf->lba >> 24 & 0x0f;
    }

    // SeaBIOS's table has room for eight regions, which is 65536 sectors.
    u32 prds = 0, left = tf->bytes;
    for (; left; left -= MIN(left, AHCI_PRD_MAX_BYTES), prds++) {
        port->cmd->prdt[prds].base = (u32)tf->buf_fl + prds*AHCI_PRD_MAX_BYTES;
        port->cmd->prdt[prds].baseu = 0;
        port->cmd->prdt[prds].flags = MIN(left, AHCI_PRD_MAX_BYTES) - 1;
    }
    port->list[0].flags = (AHCI_FIS_DWORDS | prds << AHCI_LIST_PRDS_SHIFT
                           | (tf->flags & TF_WRITE ? AHCI_LIST_WRITE : 0));
    if (CONFIG_EDD_PASSTHROUGH && tf->cdb) {
        memcpy(port->cmd->atapi, tf->cdb, ATAPI_CDB_SIZE);
        port->list[0].flags |= AHCI_LIST_ATAPI;
        fis->feature = tf->bytes ? AHCI_PACKET_DMA : 0;
        fis->lba_mid = fis->lba_high = 0xfe; // a byte count that is never used
    }
    port->list[0].bytes = 0;
    port->list[0].base = (u32)port->cmd;
    port->list[0].baseu = 0;
}

static void
ahci_read_result(struct ahci_port_s *port, struct taskfile_s *tf)
{
    // The drive's register FIS has its address where ours has.
    const struct sata_cmd_fis *fis = (void*)port->fis->rfis;
    u32 high = fis->device & 0x0f;
    if (tf->flags & TF_LBA48)
        high = fis->lba_low2 | fis->lba_mid2 << 8 | fis->lba_high2 << 16;
    tf->lba = ((u64)high << 24 | fis->lba_high << 16 | fis->lba_mid << 8
               | fis->lba_low);
}

int
ahci_send(struct drive_s *drive, struct taskfile_s *tf)
{
    ASSERT32FLAT();
    struct ahci_port_s *port = ahci_port(drive);
    void *regs = ahci_registers(drive);
    if (drive->edd_fl->flags & EDD_UNSETTLED) {
        drive->edd_fl->flags &= ~EDD_UNSETTLED;
        ahci_end_command(drive);
    }
    ahci_build(port, tf);
    writel(regs + PORT_IRQ_STAT, ~0);
    writel(regs + PORT_CMD_ISSUE, 1);

    struct deadline_s deadline = { 0 };
    u32 pending;
    while ((pending = readl(regs + PORT_CMD_ISSUE) & 1)
           && !(readl(regs + PORT_IRQ_STAT) & AHCI_FATAL)) {
        if (taskfile_expired(tf, &deadline)) {
            ahci_recover(regs, 1);
            return DISK_RET_ETIMEOUT;
        }
    }

    u32 taskfile = readl(regs + PORT_TFDATA);
    tf->status = taskfile;
    int refused = tf->status & (ATA_CB_STAT_ERR | ATA_CB_STAT_DF);
    if (refused || (tf->flags & TF_RESULT))
        ahci_read_result(port, tf);
    // A controller that is not there reads as all zeros or all ones.
    if (!refused && !pending && (tf->status & ATA_CB_STAT_RDY))
        return DISK_RET_SUCCESS;
    if (tf->status & ATA_CB_STAT_ERR)
        tf->error = taskfile >> 8;
    ahci_recover(regs, 0);
    return refused ? DISK_RET_EDRIVE : DISK_RET_ECONTROLLER;
}

int
ahci_end_command(struct drive_s *drive)
{
    void *regs = ahci_registers(drive);
    if (!(readl(regs + PORT_CMD_ISSUE) & 1))
        return 0;
    ahci_recover(regs, 1);
    return DISK_RET_ETIMEOUT;
}

// Set a port up again, as POST left it, after its controller has lost power.
int
ahci_start_port(struct drive_s *drive)
{
    struct ahci_port_s *port = ahci_port(drive);
    void *regs = ahci_registers(drive), *control = port->ctrl->iobase + HOST_CTL;
    // cppcheck-suppress [shiftTooManyBitsSigned, integerOverflow]
    writel(control, readl(control) | HOST_CTL_AHCI_EN);
    writel(regs + PORT_LST_ADDR, (u32)port->list);
    writel(regs + PORT_LST_ADDR_HI, 0);
    writel(regs + PORT_FIS_ADDR, (u32)port->fis);
    writel(regs + PORT_FIS_ADDR_HI, 0);
    // cppcheck-suppress integerOverflow
    u32 command = readl(regs + PORT_CMD) & ~PORT_CMD_ICC_MASK;
    writel(regs + PORT_CMD, (command | PORT_CMD_ICC_ACTIVE | PORT_CMD_FIS_RX
                             | PORT_CMD_POWER_ON | PORT_CMD_SPIN_UP));
    return ahci_start_engine(regs);
}

void
ahci_stop_port(struct drive_s *drive)
{
    void *regs = ahci_registers(drive);
    ahci_stop_engine(regs);
    writel(regs + PORT_CMD, readl(regs + PORT_CMD) & ~PORT_CMD_FIS_RX);
    ahci_await(regs + PORT_CMD, PORT_CMD_FIS_ON, 0, AHCI_ENGINE_SECONDS);
    writel(regs + PORT_IRQ_STAT, ~0);
}

struct edd_path_s
ahci_locate(struct drive_s *drive)
{
    const struct ahci_port_s *port = ahci_port(drive);
    return path_on_pci(port->ctrl->pci_tmp, PATH_SATA, PATH_NO_CHANNEL, port->pnr);
}

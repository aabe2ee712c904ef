// Learn during POST what an ATA disk and its controller can do.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/ata/disk.h" // atadisk_configure
#include "edd/drivers/ata/send.h" // taskfile_send
#include "edd/format/identify.h" // identify_has
#include "edd/setup/ata_setup.h" // atasetup_drive
#include "edd/setup/settings.h" // setting_choice
#include "edd/state/drive.h" // struct edd_drive_s
#include "fw/paravirt.h" // runningOnQEMU
#include "hw/ata.h" // struct atadrive_s
#include "hw/pci.h" // pci_config_readl
#include "hw/pci_ids.h" // PCI_VENDOR_ID_REDHAT_QUMRANET
#include "hw/pci_regs.h" // PCI_BASE_ADDRESS_4
#include "hw/pcidevice.h" // pci_enable_iobar

#define ATASETUP_SECONDS        32
#define ATASETUP_MAX_SECTORS    1024 // Linux knows drives that hang on more
#define ATASETUP_MAX_MULTIPLE   16
#define IDE_HAS_BUS_MASTER      0x80 // in the programming interface
#define BUS_MASTER_PORTS        8    // for each channel

static int
atasetup_dma_allowed(void)
{
    static const char * const names[] = { "off", "on", NULL };
    static int allowed = -1;
    if (allowed < 0)
        allowed = setting_choice("opt/edd/dma", names
                                 , runningOnQEMU() || CONFIG_ATA_DMA);
    return allowed;
}

// A guest may be given a physical controller, so ask the device itself.
static int
atasetup_is_emulated(struct pci_device *pci)
{
    return (runningOnQEMU() && pci
            && (pci_config_readw(pci->bdf, PCI_SUBSYSTEM_VENDOR_ID)
                == PCI_VENDOR_ID_REDHAT_QUMRANET));
}

// Only the platform's own firmware can set a controller's timings, so DMA runs
// in the mode in which that, or the drive's maker, has left the drive.
static u8
atasetup_dma_mode(const u16 *id)
{
    if (!identify_has(id, ID_DMA))
        return 0;
    if (identify_has(id, ID_UDMA_WORD) && id[88] >> 8 & 0x7f)
        return ATA_MODE_UDMA | __fls(id[88] >> 8 & 0x7f);
    return id[63] >> 8 & 7 ? ATA_MODE_MWDMA | __fls(id[63] >> 8 & 7) : 0;
}

static void
atasetup_ide(struct drive_s *drive, struct edd_drive_s *edd, const u16 *id)
{
    struct ata_channel_s *chan = container_of(
        drive, struct atadrive_s, drive)->chan_gf;
    struct pci_device *pci = chan->pci_tmp;
    if (atasetup_is_emulated(pci))
        edd->flags |= EDD_EMULATED | EDD_PIO32;
    if (CONFIG_ATA_PIO32)
        edd->flags |= EDD_PIO32;

    u8 multiple = MIN(id[47] & 0xff, ATASETUP_MAX_MULTIPLE);
    edd->multiple = multiple > 1 ? 1 << __fls(multiple) : 0;
    u8 advanced = identify_has(id, ID_PIO_WORDS) ? id[64] & 3 : 0;
    edd->best_pio = ATA_MODE_PIO | (advanced ? 3 + __fls(advanced)
                                    : MIN(id[51] >> 8, 2));
    edd->best_dma = atasetup_dma_mode(id);

    if (CONFIG_EDD_DMA && atasetup_dma_allowed() && edd->best_dma && pci
        && (pci->prog_if & IDE_HAS_BUS_MASTER)
        && (pci_config_readl(pci->bdf, PCI_BASE_ADDRESS_4)
            & PCI_BASE_ADDRESS_SPACE_IO)) {
        u16 ports = pci_enable_iobar(pci, PCI_BASE_ADDRESS_4);
        if (ports) {
            pci_enable_busmaster(pci);
            edd->bus_master = ports + chan->chanid * BUS_MASTER_PORTS;
            edd->flags |= EDD_DMA;
        }
    }
}

// Is it one of QEMU's own drives, by its model's name?
static int
atasetup_is_qemus(u16 *id)
{
    char model[5];
    return !strcmp(ata_extract_model(model, sizeof(model) - 1, id), "QEMU");
}

// One abort must not cost the drive its driver.
static u16 *
atasetup_identify(struct drive_s *drive, u8 command)
{
    struct taskfile_s tf = {
        .command = command, .buf_fl = EddScratch_fl,
        .bytes = DISK_SECTOR_SIZE, .seconds = ATASETUP_SECONDS,
    };
    int status = taskfile_send(drive, &tf);
    if (status == DISK_RET_EDRIVE)
        status = taskfile_send(drive, &tf);
    return status ? NULL : tf.buf_fl;
}

// Learn what the DPTE says of an ATAPI drive on IDE.
void
atasetup_packet_drive(struct drive_s *drive)
{
    const u16 *id = atasetup_identify(drive, ATA_CMD_IDENTIFY_PACKET_DEVICE);
    if (id && identify_packet_interrupts(id))
        drive->edd_fl->flags |= EDD_PACKET_IRQ;
}

// Take a disk over from SeaBIOS's driver, unless its answers make no sense.
void
atasetup_drive(struct drive_s *drive)
{
    struct edd_drive_s *edd = drive->edd_fl;
    u16 *id = atasetup_identify(drive, ATA_CMD_IDENTIFY_DEVICE);
    if (!id)
        return;
    u32 sector_size = identify_sector_size(id);
    if (!edd_sector_size_ok(sector_size))
        return;

    if (identify_has(id, ID_LBA)) {
        edd->flags |= EDD_LBA | (identify_has(id, ID_LBA48) ? EDD_LBA48 : 0);
    } else {
        const struct chs_s *chs = &drive->pchs;
        if (!chs->head || chs->head > 16 || !chs->sector || chs->sector > 255)
            return;
        drive->sectors = chs->cylinder * chs->head * chs->sector;
        edd->sectors = edd->reach = drive->sectors;
    }
    drive->blksize = sector_size;
    edd->flags |= (EDD_IS_ATA | (identify_is_locked(id) ? EDD_LOCKED : 0)
                   | (identify_has(id, ID_FLUSH) ? EDD_CAN_FLUSH : 0)
                   | (identify_has(id, ID_FLUSH_EXT) ? EDD_FLUSH_EXT : 0));
    // Unmodified QEMU answers READ VERIFY without reading.  Its disks have no HPA.
    if (identify_has(id, ID_HPA) || !atasetup_is_qemus(id))
        edd->flags |= EDD_CAN_VERIFY;
    if (edd->flags & EDD_LBA48)
        edd->max_request = (atasetup_is_qemus(id) ? EDD_LARGE_REQUEST
                            : ATASETUP_MAX_SECTORS * sector_size);
    if (identify_has(id, ID_READ_BUFFER) && identify_has(id, ID_WRITE_BUFFER))
        edd->flags |= EDD_HAS_BUFFER;
    if (identify_has(id, ID_TRUSTED))
        edd->flags |= EDD_HAS_TRUSTED;

    if (!edd_is_on(drive, BUS_IDE))
        return;
    atasetup_ide(drive, edd, id);
    atadisk_configure(drive);
}

// Build the device paths and the DPTE that function 48h gives.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/setup/tables.h" // tables_fill
#include "edd/state/drive.h" // struct edd_drive_s
#include "edd/state/tables.h" // struct edd_tables_s
#include "hw/ata.h" // struct atadrive_s
#include "hw/pci.h" // pci_bdf_to_bus
#include "string.h" // checksum

#define TABLES_PATH_KEY         0xbedd
#define TABLES_DPTE_REVISION    0x30

static u16
tables_translation(const struct drive_s *drive)
{
    if (drive->pchs.cylinder <= EDD_MAX_CYLINDERS)
        return 0;
    switch (drive->translation) {
    case TRANSLATION_NONE:  return 0;
    case TRANSLATION_LARGE: return DPTE_CHS_TRANSLATED;
    case TRANSLATION_LBA:   return DPTE_CHS_TRANSLATED | DPTE_LBA_ASSISTED;
    default:                return DPTE_CHS_TRANSLATED | DPTE_VENDOR_METHOD;
    }
}

static struct dpte_s
tables_dpte(struct drive_s *drive)
{
    const struct atadrive_s *adrive = container_of(drive, struct atadrive_s, drive);
    u32 flags = drive->edd_fl->flags;
    if (!(flags & EDD_IS_ATA)) // SeaBIOS's own driver
        flags |= EDD_LBA | (CONFIG_ATA_PIO32 ? EDD_PIO32 : 0);
    u16 kind = (edd_is_on(drive, BUS_ATA_DISK) ? tables_translation(drive)
                : DPTE_ATAPI | (drive->removable ? DPTE_REMOVABLE : 0));
    return (struct dpte_s){
        .iobase1 = adrive->chan_gf->iobase1,
        .iobase2 = adrive->chan_gf->iobase2 + ATA_CB_DC,
        .prefix = ((adrive->slave ? ATA_CB_DH_DEV1 : ATA_CB_DH_DEV0)
                   | (flags & EDD_LBA ? ATA_CB_DH_LBA : 0)),
        .irq = adrive->chan_gf->irq,
        .options = (kind | (flags & EDD_LBA ? DPTE_LBA : 0)
                    | (flags & EDD_PIO32 ? DPTE_PIO32 : 0)
                    | (flags & EDD_LBA48 ? DPTE_LBA48 : 0)
                    | (flags & EDD_PACKET_IRQ ? DPTE_PACKET_IRQ : 0)),
        .revision = TABLES_DPTE_REVISION,
    };
}

static void
tables_name(u8 *field, u32 size, const char *name, u8 padding)
{
    memset(field, padding, size);
    memcpy(field, name, strlen(name));
}

// Write the path of a result that has 'size' bytes, which tells its form.
static void
tables_path(u8 *dest, const struct edd_path_s *path, u32 size)
{
    static const char names[][6] = {
        [PATH_ATA] = "ATA", [PATH_ATAPI] = "ATAPI", [PATH_SATA] = "SATA",
        [PATH_SCSI] = "SCSI", [PATH_USB] = "USB", [PATH_NVME] = "NVME",
        [PATH_SD] = "SD",
    };
    int t13 = size == PARAMS_SIZE_T13;
    u8 padding = t13 ? ' ' : '\0', length = size - PARAMS_SIZE_DPTE;
    u32 bdf = path->address, channel = t13 ? path->channel : 0;
    struct int13dpt_s params = { .key = TABLES_PATH_KEY, .dpi_length = length };
    tables_name(params.host_bus, sizeof(params.host_bus), path->on_isa ? "ISA" : "PCI"
                , padding);
    tables_name(params.iface_type, sizeof(params.iface_type), names[path->interface]
                , padding);
    params.iface_path = (path->on_isa ? path->address
                         : (pci_bdf_to_bus(bdf) | pci_bdf_to_dev(bdf) << 8
                            | pci_bdf_to_fn(bdf) << 16 | channel << 24));
    // Phoenix gives a SCSI device's logical unit, and no target.
    params.t13.device_path[0] = (!t13 && path->interface == PATH_SCSI
                                 ? (u8)(path->device >> PATH_SCSI_LUN_SHIFT)
                                 : path->device);
    memcpy(dest, (u8*)&params + PARAMS_SIZE_DPTE, length);
    dest[length - 1] = -checksum(dest, length);
}

// The drive has its number, and a hard disk its geometry.
void
tables_fill(struct drive_s *drive)
{
    const struct edd_drive_s *edd = drive->edd_fl;
    if (CONFIG_EDD_PATHS) {
        tables_path(edd->tables_fl->t13, &edd->path, PARAMS_SIZE_T13);
        tables_path(edd->tables_fl->phoenix, &edd->path, PARAMS_SIZE_PHOENIX);
    }
    if (edd_is_on(drive, BUS_IDE))
        edd->tables_fl->dpte = tables_dpte(drive);
}

// INT 13h function 48h: get drive parameters.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_GLOBALFLAT
#include "bregs.h" // struct bregs
#include "edd/drivers/ata/taskfile.h" // ATA_MODE_UDMA
#include "edd/format/portable.h" // MAX
#include "edd/int13/functions.h" // edd_function
#include "edd/request/sense.h" // sense_check_medium
#include "edd/request/transfer.h" // DISK_RET_ENOMEDIUM
#include "edd/state/drive.h" // GET_EDD
#include "hw/ata.h" // struct atadrive_s
#include "hw/pci.h" // pci_bdf_to_bus
#include "std/disk.h" // struct int13dpt_s

#define PARAMS_SIZE_BASIC   26
#define PARAMS_SIZE_DPTE    30
#define PARAMS_SIZE_PHOENIX 66
#define PARAMS_SIZE_T13     74

#define PARAMS_NO_BOUNDARY      (1<<0)
#define PARAMS_GEOMETRY_VALID   (1<<1)
#define PARAMS_REMOVABLE        (1<<2)
#define PARAMS_WRITE_VERIFY     (1<<3)
#define PARAMS_CHANGE_LINE      (1<<4)
#define PARAMS_LOCKABLE         (1<<5)
#define PARAMS_NO_MEDIUM        (1<<6)
#define PARAMS_TAKES_PACKETS    (1<<7)

#define PARAMS_GEOMETRY_MAX_SECTORS 15482880
#define PARAMS_PATH_KEY 0xbedd
#define PARAMS_NO_DPTE  0xffffffff


/****************************************************************
 * Device Parameter Table Extension
 ****************************************************************/

#define DPTE_FAST_PIO       (1<<0)
#define DPTE_DMA            (1<<1)
#define DPTE_MULTIPLE       (1<<2)
#define DPTE_CHS_TRANSLATED (1<<3)
#define DPTE_LBA            (1<<4)
#define DPTE_REMOVABLE      (1<<5)
#define DPTE_ATAPI          (1<<6)
#define DPTE_PIO32          (1<<7)
#define DPTE_PACKET_IRQ     (1<<8)
#define DPTE_LBA_ASSISTED   (1<<9)
#define DPTE_VENDOR_METHOD  (3<<9)
#define DPTE_ULTRA_DMA      (1<<11)
#define DPTE_HPA_ACTIVE     (1<<12)
#define DPTE_LBA48          (1<<13)
#define DPTE_REVISION       0x30

extern struct dpte_s DefaultDPTE; // block.c

static u16
params_dpte_translation(struct drive_s *drive_fl)
{
    if (GET_FLATPTR(drive_fl->pchs.cylinder) <= EDD_MAX_CYLINDERS)
        return 0;
    switch (GET_FLATPTR(drive_fl->translation)) {
    case TRANSLATION_NONE:  return 0;
    case TRANSLATION_LARGE: return DPTE_CHS_TRANSLATED;
    case TRANSLATION_LBA:   return DPTE_CHS_TRANSLATED | DPTE_LBA_ASSISTED;
    default:                return DPTE_CHS_TRANSLATED | DPTE_VENDOR_METHOD;
    }
}

// Describe the mode in which an IDE drive is being used; return where.
static u32 noinline
params_dpte(struct drive_s *drive_fl)
{
    u8 type = GET_FLATPTR(drive_fl->type);
    if (type != DTYPE_ATA && type != DTYPE_ATA_ATAPI)
        return PARAMS_NO_DPTE;
    struct atadrive_s *adrive_gf = container_of(
        drive_fl, struct atadrive_s, drive);
    struct ata_channel_s *chan_gf = GET_GLOBALFLAT(adrive_gf->chan_gf);
    u32 flags = GET_EDD(drive_fl, flags);
    if (!(flags & EDD_IS_ATA)) // SeaBIOS's own driver
        flags |= EDD_LBA | (CONFIG_ATA_PIO32 ? EDD_PIO32 : 0);
    u8 dma = flags & EDD_DMA ? GET_EDD(drive_fl, best_dma) : 0;

    struct dpte_s dpte = {
        .iobase1 = GET_GLOBALFLAT(chan_gf->iobase1),
        .iobase2 = GET_GLOBALFLAT(chan_gf->iobase2) + ATA_CB_DC,
        .prefix = ((GET_GLOBALFLAT(adrive_gf->slave) ? ATA_CB_DH_DEV1
                    : ATA_CB_DH_DEV0) | (flags & EDD_LBA ? ATA_CB_DH_LBA : 0)),
        .irq = GET_GLOBALFLAT(chan_gf->irq),
        .blkcount = GET_EDD(drive_fl, multiple),
        .dma = ATA_MODE_NUMBER(dma) << 4,
        .pio = ATA_MODE_NUMBER(GET_EDD(drive_fl, pio)),
        .revision = DPTE_REVISION,
    };
    dpte.options = ((dpte.pio ? DPTE_FAST_PIO : 0)
                    | (dpte.blkcount ? DPTE_MULTIPLE : 0)
                    | (dma & ATA_MODE_UDMA ? DPTE_ULTRA_DMA : 0)
                    | (dma ? DPTE_DMA : 0)
                    | (flags & EDD_LBA ? DPTE_LBA : 0)
                    | (flags & EDD_PIO32 ? DPTE_PIO32 : 0)
                    | (flags & EDD_HPA_ACTIVE ? DPTE_HPA_ACTIVE : 0)
                    | (flags & EDD_LBA48 ? DPTE_LBA48 : 0)
                    | (flags & EDD_PACKET_IRQ ? DPTE_PACKET_IRQ : 0));
    if (type == DTYPE_ATA)
        dpte.options |= params_dpte_translation(drive_fl);
    else
        dpte.options |= DPTE_ATAPI | (GET_FLATPTR(drive_fl->removable)
                                      ? DPTE_REMOVABLE : 0);
    dpte.checksum = -checksum(&dpte, sizeof(dpte));
    memcpy_far(SEG_LOW, &DefaultDPTE, GET_SEG(SS), &dpte, sizeof(dpte));
    return SEGOFF(SEG_LOW, (u32)&DefaultDPTE).segoff;
}


/****************************************************************
 * Device path
 ****************************************************************/

static char ParamsNames[][6] VAR16 = {
    [PATH_ATA] = "ATA", [PATH_ATAPI] = "ATAPI", [PATH_SATA] = "SATA",
    [PATH_SCSI] = "SCSI", [PATH_USB] = "USB", [PATH_NVME] = "NVME",
    [PATH_SD] = "SD",
};
static char ParamsBuses[][4] VAR16 = { "PCI", "ISA" };

static void
params_name(u8 *field, u32 size, char *name_gf, u8 padding)
{
    while (size--) {
        char c = GET_GLOBAL(*name_gf);
        *field++ = c ?: padding;
        name_gf += c != 0;
    }
}

// Fill in a path of either form, so that it ends at 'size'.
static void
params_path(struct int13dpt_s *params, struct drive_s *drive_fl, u32 size)
{
    int t13 = size == PARAMS_SIZE_T13;
    u8 interface = GET_EDD(drive_fl, path.interface);
    u8 on_isa = GET_EDD(drive_fl, path.on_isa), padding = t13 ? ' ' : '\0';
    u32 address = GET_EDD(drive_fl, path.address);
    u64 device = GET_EDD(drive_fl, path.device);

    params->key = PARAMS_PATH_KEY;
    params->dpi_length = size - PARAMS_SIZE_DPTE;
    params_name(params->host_bus, sizeof(params->host_bus)
                , ParamsBuses[on_isa], padding);
    params_name(params->iface_type, sizeof(params->iface_type)
                , ParamsNames[interface], padding);
    if (!on_isa) {
        u32 channel = t13 ? GET_EDD(drive_fl, path.channel) : 0;
        address = (pci_bdf_to_bus(address) | pci_bdf_to_dev(address) << 8
                   | pci_bdf_to_fn(address) << 16 | channel << 24);
    }
    params->iface_path = address;
    // Phoenix gives a SCSI device's logical unit, and no target.
    if (!t13 && interface == PATH_SCSI)
        device = (u8)(device >> PATH_SCSI_LUN_SHIFT);
    params->t13.device_path[0] = device;
    ((u8*)params)[size - 1] = -checksum(&params->key, params->dpi_length);
}


/****************************************************************
 * The result buffer
 ****************************************************************/

static void
params_geometry(struct int13dpt_s *params, struct drive_s *drive_fl)
{
    u32 cylinders = GET_FLATPTR(drive_fl->pchs.cylinder);
    params->heads = GET_FLATPTR(drive_fl->pchs.head);
    params->spt = GET_FLATPTR(drive_fl->pchs.sector);
    u32 size = params->heads * params->spt;
    if (!size) {
        // A CD has none.
        params->cylinders = params->heads = params->spt = 0xffffffff;
        return;
    }
    u32 whole = (u32)MIN(params->sector_count, 0xffffffff) / size;
    params->cylinders = MAX(MIN(cylinders, whole), 1);
    // A slice has no other geometry than the one of function 08h.
    if (GET_FLATPTR(drive_fl->type) == DTYPE_SLICE
        || (whole && params->sector_count <= PARAMS_GEOMETRY_MAX_SECTORS))
        params->infos |= PARAMS_GEOMETRY_VALID;
}

// 48h.  In: DS:SI = buffer, whose first word is its size.
int
edd_get_parameters(struct bregs *regs, struct drive_s *drive_fl)
{
    struct int13dpt_s *params_far = (void*)(u32)regs->si;
    u32 room = GET_FARVAR(regs->ds, params_far->size), size = PARAMS_SIZE_BASIC;
    if (room < PARAMS_SIZE_BASIC)
        return DISK_RET_EPARAM;

    struct int13dpt_s params = { .infos = PARAMS_NO_BOUNDARY };
    u32 flags = GET_EDD(drive_fl, flags);
    if (!(flags & EDD_READONLY))
        params.infos |= PARAMS_WRITE_VERIFY;
    if (CONFIG_EDD_PASSTHROUGH && edd_takes_packets(flags))
        params.infos |= PARAMS_TAKES_PACKETS;
    if (flags & EDD_REMOVABLE) {
        params.infos |= PARAMS_REMOVABLE | PARAMS_CHANGE_LINE | PARAMS_LOCKABLE;
        if (CONFIG_EDD_REMOVABLE && (EDD_CALL32(sense_check_medium, drive_fl, 0)
                                     == DISK_RET_ENOMEDIUM))
            params.infos |= PARAMS_NO_MEDIUM;
    }
    params.sector_count = (params.infos & PARAMS_NO_MEDIUM ? (u64)-1
                           : GET_EDD(drive_fl, sectors));
    params.blksize = GET_FLATPTR(drive_fl->blksize);
    params_geometry(&params, drive_fl);

    if (room >= PARAMS_SIZE_DPTE) {
        size = PARAMS_SIZE_DPTE;
        params.dpte.segoff = params_dpte(drive_fl);
    }
    params.size = size;
    if (CONFIG_EDD_PATHS && room >= PARAMS_SIZE_PHOENIX
        && GET_EDD(drive_fl, path.interface)) {
        // T13 leaves the size at 30: its callers look for the key.
        size = room >= PARAMS_SIZE_T13 ? PARAMS_SIZE_T13 : PARAMS_SIZE_PHOENIX;
        if (size == PARAMS_SIZE_PHOENIX)
            params.size = size;
        params_path(&params, drive_fl, size);
    }
    memcpy_far(regs->ds, params_far, GET_SEG(SS), &params, size);
    return DISK_RET_SUCCESS;
}

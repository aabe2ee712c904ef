// INT 13h function 48h: get drive parameters.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // SEG_LOW
#include "bregs.h" // struct bregs
#include "edd/drivers/ata/taskfile.h" // ATA_MODE_UDMA
#include "edd/format/portable.h" // MAX
#include "edd/int13/functions.h" // edd_function
#include "edd/request/sense.h" // sense_check_medium
#include "edd/request/slice.h" // edd_is_slice
#include "edd/state/status.h" // DISK_RET_ENOMEDIUM
#include "edd/state/tables.h" // struct edd_tables_s

#define PARAMS_NO_BOUNDARY      (1<<0)
#define PARAMS_GEOMETRY_VALID   (1<<1)
#define PARAMS_REMOVABLE        (1<<2)
#define PARAMS_WRITE_VERIFY     (1<<3)
#define PARAMS_CHANGE_LINE      (1<<4)
#define PARAMS_LOCKABLE         (1<<5)
#define PARAMS_NO_MEDIUM        (1<<6)
#define PARAMS_TAKES_PACKETS    (1<<7)

#define PARAMS_GEOMETRY_MAX_SECTORS 15482880
#define PARAMS_NO_DPTE 0xffffffff

extern struct dpte_s DefaultDPTE; // block.c

// Describe the mode in which an IDE drive is being used; return where.
static u32
params_dpte(const struct edd_drive_s *edd)
{
    struct dpte_s dpte;
    memcpy_fl(STACK_TO_FLAT(&dpte), &edd->tables_fl->dpte, sizeof(dpte));
    u8 dma = edd->flags & EDD_DMA ? edd->best_dma : 0;
    dpte.blkcount = edd->multiple;
    dpte.dma = ATA_MODE_NUMBER(dma) << 4;
    dpte.pio = ATA_MODE_NUMBER(edd->pio);
    dpte.options |= ((dpte.pio ? DPTE_FAST_PIO : 0)
                     | (dpte.blkcount ? DPTE_MULTIPLE : 0)
                     | (dma & ATA_MODE_UDMA ? DPTE_ULTRA_DMA : 0)
                     | (dma ? DPTE_DMA : 0)
                     | (edd->flags & EDD_HPA_ACTIVE ? DPTE_HPA_ACTIVE : 0));
    dpte.checksum = -checksum(&dpte, sizeof(dpte));
    memcpy_far(SEG_LOW, &DefaultDPTE, GET_SEG(SS), &dpte, sizeof(dpte));
    return SEGOFF(SEG_LOW, (u32)&DefaultDPTE).segoff;
}

static void
params_geometry(struct int13dpt_s *params, struct drive_s *drive_fl)
{
    struct chs_s chs = { 0 };
    memcpy_fl(STACK_TO_FLAT(&chs), &drive_fl->pchs, sizeof(chs));
    u32 size = chs.head * chs.sector;
    if (!size) {
        // A CD has none.
        params->cylinders = params->heads = params->spt = 0xffffffff;
        return;
    }
    u32 whole = (u32)MIN(params->sector_count, 0xffffffff) / size;
    params->cylinders = MAX(MIN(chs.cylinder, whole), 1);
    params->heads = chs.head;
    params->spt = chs.sector;
    // A slice has no other geometry than the one of function 08h.
    if (edd_is_slice(drive_fl)
        || (whole && params->sector_count <= PARAMS_GEOMETRY_MAX_SECTORS))
        params->infos |= PARAMS_GEOMETRY_VALID;
}

static u16
params_abilities(struct drive_s *drive_fl)
{
    u32 flags = edd_flags(drive_fl);
    u16 infos = PARAMS_NO_BOUNDARY | (flags & EDD_READONLY ? 0 : PARAMS_WRITE_VERIFY);
    if (CONFIG_EDD_PASSTHROUGH && edd_takes_packets(drive_fl))
        infos |= PARAMS_TAKES_PACKETS;
    if (!(flags & EDD_REMOVABLE))
        return infos;
    if (CONFIG_EDD_REMOVABLE && (EDD_CALL32(sense_check_medium, drive_fl, 0)
                                 == DISK_RET_ENOMEDIUM))
        infos |= PARAMS_NO_MEDIUM;
    return infos | PARAMS_REMOVABLE | PARAMS_CHANGE_LINE | PARAMS_LOCKABLE;
}

// 48h.  In: DS:SI = buffer, whose first word is its size.
int
edd_get_parameters(struct bregs *regs, struct drive_s *drive_fl)
{
    struct int13dpt_s *params_far = (void*)(u32)regs->si;
    u32 room = GET_FARVAR(regs->ds, params_far->size);
    if (room < PARAMS_SIZE_BASIC)
        return DISK_RET_EPARAM;

    struct int13dpt_s params;
    struct edd_drive_s edd = { 0 };
    params.infos = params_abilities(drive_fl);
    memcpy_fl(STACK_TO_FLAT(&edd), edd_state(drive_fl), sizeof(edd));
    params.sector_count = params.infos & PARAMS_NO_MEDIUM ? (u64)-1 : edd.sectors;
    params.blksize = GET_FLATPTR(drive_fl->blksize);
    params_geometry(&params, drive_fl);

    u32 size = room < PARAMS_SIZE_DPTE ? PARAMS_SIZE_BASIC : PARAMS_SIZE_DPTE;
    params.size = size;
    params.dpte.segoff = (size == PARAMS_SIZE_DPTE && (edd.traits & BUS_IDE)
                          ? params_dpte(&edd) : PARAMS_NO_DPTE);
    if (CONFIG_EDD_PATHS && room >= PARAMS_SIZE_PHOENIX && edd.path.interface) {
        int t13 = room >= PARAMS_SIZE_T13;
        size = t13 ? PARAMS_SIZE_T13 : PARAMS_SIZE_PHOENIX;
        // T13 leaves the size at 30: its callers look for the key.
        if (!t13)
            params.size = size;
        memcpy_fl(STACK_TO_FLAT((u8*)&params + PARAMS_SIZE_DPTE)
                  , t13 ? edd.tables_fl->t13 : edd.tables_fl->phoenix
                  , size - PARAMS_SIZE_DPTE);
    }
    memcpy_far(regs->ds, params_far, GET_SEG(SS), &params, size);
    return DISK_RET_SUCCESS;
}

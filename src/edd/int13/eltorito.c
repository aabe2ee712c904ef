// INT 13h functions 4Ah to 4Dh, and the drives that they emulate.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_BDA
#include "bregs.h" // struct bregs
#include "edd/format/portable.h" // MAX
#include "edd/int13/eltorito.h" // eltorito_setup
#include "edd/int13/functions.h" // edd_function
#include "edd/int13/numbers.h" // edd_update_equipment
#include "edd/request/slice.h" // struct edd_slice_s
#include "edd/request/transfer.h" // edd_read
#include "hw/ata.h" // struct atadrive_s
#include "malloc.h" // malloc_low
#include "util.h" // CDEmu

#define ELTORITO_MEDIA_MASK     0x0f
#define ELTORITO_ALL_DRIVES     0x7f
#define ELTORITO_OTHER_BUSES    0x80 // their controller index, plus a CD's number
#define ELTORITO_LOAD_MIN       0x500
#define ELTORITO_PER_SECTOR     (CDROM_SECTOR_SIZE / DISK_SECTOR_SIZE)

// SeaBIOS keeps the state in CDEmu, which is a specification packet but for
// the order of its last three bytes.
extern struct drive_s *emulated_drive_gf;

void
eltorito_setup(void)
{
    if (EltoritoSlice_fl)
        return;
    EltoritoSlice_fl = malloc_low(sizeof(*EltoritoSlice_fl));
    if (EltoritoSlice_fl)
        EltoritoSlice_fl->drive.type = DTYPE_NONE;
}

static struct packed_chs_s
eltorito_reverse(struct packed_chs_s chs)
{
    return (struct packed_chs_s){ chs.cyllow, chs.sptcyl, chs.heads };
}

// CD drives count from 0, an inserted one included.
static struct drive_s *
eltorito_nth_drive(u8 index)
{
    return index < 0x100 - EXTSTART_CD ? edd_find_drive(EXTSTART_CD + index, 0) : NULL;
}

static u8
eltorito_index(struct drive_s *drive)
{
    u8 index = 0;
    while (eltorito_nth_drive(index) && eltorito_nth_drive(index) != drive)
        index++;
    return index;
}

// Give a packet the controller index and the device of a CD drive.
static void
eltorito_name_drive(struct eltorito_s *packet, struct drive_s *drive)
{
    u64 device = drive->edd_fl->path.device;
    packet->controller_index = ELTORITO_OTHER_BUSES + eltorito_index(drive);
    packet->device_spec = 0;
    if (edd_is_on(drive, BUS_IDE)) {
        struct ata_channel_s *chan = container_of(
            drive, struct atadrive_s, drive)->chan_gf;
        packet->controller_index = MAX(chan->ataid, chan->chanid);
        packet->device_spec = device;
    } else if (drive->edd_fl->path.interface == PATH_SCSI) {
        packet->device_spec = (u8)(device >> PATH_SCSI_LUN_SHIFT) | device << 8;
    }
}

static struct drive_s *
eltorito_find_drive(const struct eltorito_s *packet)
{
    struct drive_s *drive;
    int i;
    for (i = 0; (drive = eltorito_nth_drive(i)); i++) {
        struct eltorito_s name;
        eltorito_name_drive(&name, drive);
        if (name.controller_index == packet->controller_index
            && (!edd_is_on(drive, BUS_IDE)
                || name.device_spec == (packet->device_spec & 1)))
            return drive;
    }
    return NULL;
}

// CDEmu describes a new emulation: build its drive.
void
edd_emulation_started(void)
{
    struct edd_slice_s *slice = EltoritoSlice_fl;
    if (!slice || !CDEmu.media)
        return;
    u32 cylinders = (CDEmu.chs.cyllow | (CDEmu.chs.sptcyl & 0xc0) << 2) + 1;
    u32 heads = CDEmu.chs.heads + 1, sectors = CDEmu.chs.sptcyl & 0x3f;
    u64 size = cylinders * heads * sectors;
    // A hard disk's partition may run on past what CHS can say.
    const struct mbr_s *mbr = (void*)EddScratch_fl;
    if (CDEmu.media >= EMULATE_DISK
        && !edd_read(emulated_drive_gf, CDEmu.ilba, 1, EddScratch_fl))
        size = MAX(size, (u64)mbr->partitions[0].lba + mbr->partitions[0].count);

    edd_slice_init(slice, emulated_drive_gf, CDEmu.ilba
                   , DIV_ROUND_UP(size, ELTORITO_PER_SECTOR), 1);
    edd_slice_cut(slice, DISK_SECTOR_SIZE, size * DISK_SECTOR_SIZE);
    edd_slice_set_geometry(slice, cylinders, heads, sectors);
    slice->drive.floppy_type = CDEmu.media * 2;
    slice->edd.flags |= EDD_CD_IMAGE;
}

static void
eltorito_stop(void)
{
    if (!CDEmu.media)
        return;
    CDEmu.media = EMULATE_NONE;
    if (CDEmu.emulated_drive >= EXTSTART_HD)
        SET_BDA(hdcount, GET_BDA(hdcount) - 1);
    edd_update_equipment();
}

// Check a caller's packet, and make of it what CDEmu is to be.
static int
eltorito_accept(struct eltorito_s *state, struct drive_s *drive)
{
    const struct mbr_s *mbr = (void*)EddScratch_fl;
    int status = edd_read(drive, state->ilba, 1, EddScratch_fl);
    if (status)
        return status;
    state->size = sizeof(*state);
    state->media &= ELTORITO_MEDIA_MASK;
    state->load_segment = state->load_segment ?: BOOT_CATALOG_USUAL_SEGMENT;
    state->chs = eltorito_reverse(state->chs);

    // An inserted drive does not give up the first number.
    int number = state->emulated_drive;
    struct drive_s *first = edd_find_drive(number & EXTSTART_HD, 0);
    int taken = first && edd_is_slice(first);
    switch (state->media) {
    case EMULATE_NONE:
        state->emulated_drive = EXTSTART_CD + eltorito_index(drive);
        return DISK_RET_SUCCESS;
    case EMULATE_1200K ... EMULATE_2880K:
        state->chs = (struct packed_chs_s){
            .cyllow = 79, .heads = 1,
            .sptcyl = (state->media == EMULATE_1200K ? 15
                       : state->media == EMULATE_1440K ? 18 : 36) };
        if (!number && !taken)
            return DISK_RET_SUCCESS;
        break;
    case EMULATE_DISK:
        if (!(state->chs.sptcyl & 0x3f))
            state->chs = mbr->partitions[0].last;
        // Its number must leave no gap after the real disks.
        int disks = GET_BDA(hdcount) - (CDEmu.media >= EMULATE_DISK);
        if (number >= EXTSTART_HD && number <= EXTSTART_HD + disks
            && !taken && (state->chs.sptcyl & 0x3f))
            return DISK_RET_SUCCESS;
    }
    return DISK_RET_EPARAM;
}

// Load the boot image, which is counted in 512-byte sectors.
static int
eltorito_load(const struct eltorito_s *state, struct drive_s *drive)
{
    void *address = MAKE_FLATPTR(state->load_segment, 0);
    u32 bytes = state->sector_count * DISK_SECTOR_SIZE;
    u32 whole = bytes / CDROM_SECTOR_SIZE, rest = bytes % CDROM_SECTOR_SIZE;
    if (!bytes || (u32)address < ELTORITO_LOAD_MIN
        || !extent_fits((u32)address, bytes, GET_BDA(mem_size_kb) * 1024)
        || state->ilba + whole < state->ilba)
        return DISK_RET_EPARAM;
    int status = edd_read(drive, state->ilba, whole, address);
    if (!status && rest) {
        status = edd_read(drive, state->ilba + whole, 1, EddScratch_fl);
        memcpy(address + bytes - rest, EddScratch_fl, rest);
    }
    return status;
}

// Put a state that was accepted in force.  With 'entry', say how its image starts.
static void
eltorito_install(const struct eltorito_s *state, struct drive_s *drive
                 , struct bregs *entry)
{
    eltorito_stop();
    CDEmu = *state;
    emulated_drive_gf = drive;
    if (state->media == EMULATE_DISK)
        SET_BDA(hdcount, GET_BDA(hdcount) + 1);
    edd_update_equipment();
    edd_emulation_started();
    if (!entry)
        return;
    // The same entry point as SeaBIOS gives a CD that it boots.
    entry->code = SEGOFF(state->load_segment & 0xf000, state->load_segment << 4);
    entry->dl = state->emulated_drive;
    entry->flags |= F_IF;
}

// Boot an image that has been loaded from a CD drive.  Return a status.
int
eltorito_begin(struct drive_s *drive, const struct boot_image_s *image
               , struct bregs *entry)
{
    struct eltorito_s state = {
        .media = image->media, .ilba = image->lba, .sector_count = image->count,
        .emulated_drive = image->media == EMULATE_DISK ? EXTSTART_HD : 0,
        .load_segment = image->segment,
    };
    int status = EltoritoSlice_fl ? eltorito_accept(&state, drive) : DISK_RET_EPARAM;
    if (!status)
        eltorito_install(&state, drive, entry);
    return status;
}

// End any emulation, and have 4Bh say that no CD was booted.
void
eltorito_forget(void)
{
    eltorito_stop();
    CDEmu.emulated_drive = 0;
    emulated_drive_gf = NULL;
}

// 4Ah and 4Ch.  In: DS:SI = specification packet.  4Ch "returns" to the image.
static int
eltorito_start(struct bregs *regs, int boot)
{
    struct eltorito_s state = *(struct eltorito_s*)MAKE_FLATPTR(regs->ds, regs->si);
    struct drive_s *drive = eltorito_find_drive(&state);
    if (regs->al || state.size < sizeof(state) || !drive || !EltoritoSlice_fl)
        return DISK_RET_EPARAM;
    int status = eltorito_accept(&state, drive);
    if (!status && boot)
        status = eltorito_load(&state, drive);
    if (!status)
        eltorito_install(&state, drive, boot ? regs : NULL);
    return status;
}

// 4Bh.  In: AL = 0 to stop, 1 to ask; DL = drive.  Out: DS:SI = its packet.
static int
eltorito_report(struct bregs *regs)
{
    int active = CDEmu.media || CDEmu.emulated_drive >= EXTSTART_CD;
    if (regs->al > 1 || !active
        || (regs->dl != ELTORITO_ALL_DRIVES && regs->dl != CDEmu.emulated_drive))
        return DISK_RET_EPARAM;
    struct eltorito_s *packet = MAKE_FLATPTR(regs->ds, regs->si);
    *packet = CDEmu;
    packet->chs = eltorito_reverse(CDEmu.chs);
    eltorito_name_drive(packet, emulated_drive_gf);
    if (!regs->al)
        eltorito_stop();
    return DISK_RET_SUCCESS;
}

struct catalog_packet_s {
    u8 size;
    u8 count;
    struct segoff_s buffer;
    u16 first;
} PACKED;

// 4Dh.  In: DS:SI = command packet.  The CD is the one in DL, else the one that
// was booted, else the first.
static int
eltorito_read_catalog(struct bregs *regs)
{
    struct catalog_packet_s *packet = MAKE_FLATPTR(regs->ds, regs->si);
    struct drive_s *drive = (
        (regs->dl >= EXTSTART_CD ? eltorito_nth_drive(regs->dl - EXTSTART_CD)
         : emulated_drive_gf ?: eltorito_nth_drive(0)));
    if (regs->al || packet->size < sizeof(*packet) || !drive)
        return DISK_RET_EPARAM;
    u32 catalog;
    int status = edd_read(drive, BOOT_CATALOG_RECORD_LBA, 1, EddScratch_fl);
    if (status || boot_catalog_locate(EddScratch_fl, &catalog))
        return status ?: DISK_RET_EBADTRACK;
    struct edd_request_s req = {
        .lba = catalog + (u64)packet->first,
        .buffer = (u32)SEGOFF_TO_FLATPTR(packet->buffer),
        .count = packet->count, .drive_fl = drive, .command = CMD_READ,
    };
    return edd_transfer(&req);
}

// 4Ah to 4Dh, for which DL need not be a drive.
int VISIBLE32FLAT
edd_eltorito(struct bregs *regs, struct drive_s *drive)
{
    (void)drive;
    switch (regs->ah) {
    case 0x4a: return eltorito_start(regs, 0);
    case 0x4b: return eltorito_report(regs);
    case 0x4c: return eltorito_start(regs, 1);
    default:   return eltorito_read_catalog(regs);
    }
}

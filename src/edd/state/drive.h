// What the EDD module knows of a drive, beyond 'struct drive_s'.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_DRIVE_H
#define __EDD_DRIVE_H

#include "biosvar.h" // GET_LOWFLAT
#include "block.h" // struct drive_s
#include "bregs.h" // CR0_PE
#include "edd/edd.h" // EDD_MAX_SECTOR_SIZE
#include "edd/state/path.h" // struct edd_path_s
#include "edd/state/traits.h" // BUS_IDE
#include "stacks.h" // call32
#include "x86.h" // cr0_vm86_read

#define EDD_MAX_CYLINDERS   1024
#define EDD_USUAL_REQUEST   (64*1024) // bytes that every driver can take
#define EDD_PAGED_REQUEST   (8*1024*1024) // vhost-scsi drops one that touches more pages
#define EDD_LARGE_REQUEST   (16*1024*1024)
#define EDD_COMMAND_MS      30000 // as under Linux: a disk may have to spin up

struct edd_tables_s;

// This lives in the low zone, because it changes after POST.
struct edd_drive_s {
    u64 sectors;        // the size that is reported
    u64 reach;          // the size that can be addressed; no less
    u64 medium;         // the size before any of it was withheld
    struct chs_s lchs;  // if not zero, replaces SeaBIOS's logical geometry
    struct edd_path_s path;
    struct edd_tables_s *tables_fl; // once the drive has a number
    u32 max_request;    // bytes that the driver takes at once in 32-bit mode
    u32 flags;
    u16 traits;         // its bus's, for 16-bit code; a slice has none
    u16 cylinders;      // the count that function 08h reports
    u8 misaligned;      // bits that the driver cannot take in an address
    u8 locks;

    // ATA drives
    u16 bus_master;     // the channel's DMA registers, or 0
    u8 multiple;        // sectors in a block of READ MULTIPLE, or 0
    u8 pio, best_pio;   // transfer modes, as SET FEATURES numbers them
    u8 best_dma;
    u8 strikes;         // commands in a row that only a slower mode carried out
};

// Another module checks this disk's requests, and has fixed its size.  Only
// 'reach' limits a CHS address, and it takes no raw commands.
#define EDD_GUARDED     (1<<0)
#define EDD_REMOVABLE   (1<<2)
#define EDD_CHANGED     (1<<3) // the change line, until function 49h reads it
#define EDD_READONLY    (1<<4)
#define EDD_CD_IMAGE    (1<<5) // a slice that El Torito emulates
#define EDD_IS_ATA      (1<<6) // drivers/ata/disk.c drives it
#define EDD_LBA         (1<<7)
#define EDD_LBA48       (1<<8)
#define EDD_DMA         (1<<9)
#define EDD_PIO32       (1<<10)
#define EDD_EMULATED    (1<<11) // its controller needs no settling time
#define EDD_CAN_VERIFY  (1<<12) // its READ VERIFY reaches the medium
#define EDD_HPA_ACTIVE  (1<<13)
#define EDD_NEW_MEDIUM  (1<<14) // its size has yet to be asked for
#define EDD_HAS_BUFFER  (1<<15) // READ BUFFER and WRITE BUFFER
#define EDD_HAS_TRUSTED (1<<16) // TRUSTED RECEIVE and TRUSTED SEND
#define EDD_PACKET_IRQ  (1<<17) // ATAPI: it interrupts to ask for a packet
#define EDD_UNSETTLED   (1<<18) // its next command must begin with a recovery
#define EDD_NO_VERIFY   (1<<19) // SCSI: it has refused VERIFY
#define EDD_LOCKED      (1<<20) // ATA: it awaits its password
#define EDD_CAN_FLUSH   (1<<21) // ATA: it announces FLUSH CACHE
#define EDD_FLUSH_EXT   (1<<22) // and its 48-bit form
#define EDD_NO_FLUSH    (1<<23) // SCSI: it has refused SYNCHRONIZE CACHE
#define EDD_BAD_FLUSH   (1<<24) // or hung on it, or failed it with no cause

#define GET_EDD(drive_fl, field) ({                             \
        struct edd_drive_s *__edd_fl = edd_state(drive_fl);     \
        GET_LOWFLAT(__edd_fl->field); })
#define SET_EDD(drive_fl, field, val) do {                      \
        struct edd_drive_s *__edd_fl = edd_state(drive_fl);     \
        typeof(__edd_fl->field) __edd_val = (val);              \
        SET_LOWFLAT(__edd_fl->field, __edd_val);                \
    } while (0)

// Call a VISIBLE32FLAT function, from either mode, with a flat pointer.
#define EDD_CALL32(func, arg_fl, errret) \
    (MODESEGMENT ? (int)call32(func, (arg_fl), (errret)) : func(arg_fl))
#define STACK_TO_FLAT(ptr) ((typeof(ptr))MAKE_FLATPTR(GET_SEG(SS), (ptr)))

// Is a drive, which has its EDD state, on a bus with all of these traits?
static inline int
edd_is_on(const struct drive_s *drive, u16 traits)
{
    ASSERT32FLAT();
    return (drive->edd_fl->traits & traits) == traits;
}

// Under a virtual-8086 monitor an address need not be a physical one.
static inline int
edd_is_monitored(void)
{
    return MODE16 && (cr0_vm86_read() & CR0_PE);
}

// drive.c
extern u8 *EddScratch_fl; // EDD_MAX_SECTOR_SIZE bytes in low memory, aligned
struct edd_drive_s *edd_state(struct drive_s *drive_fl);
u32 edd_flags(struct drive_s *drive_fl);
void edd_change_flags(struct drive_s *drive_fl, u32 clear, u32 set);
int edd_takes_packets(struct drive_s *drive_fl);
void edd_drive_resize(struct drive_s *drive, u64 sectors);

#endif // drive.h

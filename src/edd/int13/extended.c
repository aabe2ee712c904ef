// The INT 13h functions that address a drive by LBA.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "bregs.h" // struct bregs
#include "edd/format/address_packet.h" // edd_packet_decode
#include "edd/int13/functions.h" // edd_function
#include "edd/request/slice.h" // edd_is_slice
#include "edd/request/transfer.h" // edd_transfer
#include "std/disk.h" // DISK_RET_SUCCESS

#define EDD_VERSION_PARTIES 0x21
#define EDD_VERSION_3       0x30

#define SUBSET_FIXED_DISK   (1<<0)
#define SUBSET_LOCKING      (1<<1)
#define SUBSET_EDD          (1<<2)
#define SUBSET_64BIT        (1<<3)

#define WRITE_AND_VERIFY 2 // in AL of 43h; lower values only write

// 41h.  Out: AH = version, BX = AA55h, CX = subsets.
int
edd_check_extensions(struct bregs *regs, struct drive_s *drive_fl)
{
    regs->bx = 0xaa55;
    regs->cx = SUBSET_FIXED_DISK | SUBSET_EDD;
    if (!edd_is_slice(drive_fl))
        regs->cx |= SUBSET_LOCKING;
    else if (!(edd_flags(drive_fl) & EDD_CD_IMAGE))
        return EDD_SUCCESS_WITH(EDD_VERSION_PARTIES);
    if (CONFIG_EDD_FLAT)
        regs->cx |= SUBSET_64BIT;
    return EDD_SUCCESS_WITH(EDD_VERSION_3);
}

// In: DS:SI = address packet.  Out: its count = good blocks.
static int
lba_transfer(struct bregs *regs, struct drive_s *drive_fl, u8 command)
{
    struct edd_packet_s packet, *packet_far = (void*)(u32)regs->si;
    u8 size = GET_FARVAR(regs->ds, packet_far->size);
    packet.size = 0;
    memcpy_far(GET_SEG(SS), &packet, regs->ds, packet_far
               , MIN(size, sizeof(packet)));

    struct edd_request_s req = { .drive_fl = drive_fl, .command = command };
    enum edd_packet_form form = edd_packet_decode(
        &packet, &req.buffer, &req.count);
    if (!form || (!CONFIG_EDD_FLAT && form != PACKET_SEGMENTED)
        || (command == CMD_WRITE && regs->al > WRITE_AND_VERIFY)) {
        if (CONFIG_EDD_FLAT && form == PACKET_LONG)
            SET_FARVAR(regs->ds, packet_far->long_count, 0);
        else if (packet.size >= offsetof(struct edd_packet_s, address))
            SET_FARVAR(regs->ds, packet_far->count, 0);
        return DISK_RET_EPARAM;
    }
    req.lba = packet.lba;
    req.segmented = form == PACKET_SEGMENTED;
    if (command == CMD_SEEK)
        req.count = 0;

    int status = edd_transfer(&req);
    if (command == CMD_WRITE && regs->al == WRITE_AND_VERIFY) {
        // A block is good if it was written and can be read back from the medium.
        req.command = CMD_VERIFY;
        int verified = req.count ? edd_flush(drive_fl) : DISK_RET_SUCCESS;
        // A cache that fails may have lost any block.  Of a bridge that just cannot
        // flush, a read is the best test there is.
        if (verified && verified != DISK_RET_ENOFLUSH)
            req.count = 0;
        else
            verified = edd_transfer(&req);
        if (verified)
            status = verified;
    }
    // After a good read the packet may no longer be there to update.
    if (status && form == PACKET_LONG)
        SET_FARVAR(regs->ds, packet_far->long_count, req.count);
    else if (status)
        SET_FARVAR(regs->ds, packet_far->count, req.count);
    return status;
}

// 42h
int
edd_read_lba(struct bregs *regs, struct drive_s *drive_fl)
{
    return lba_transfer(regs, drive_fl, CMD_READ);
}

// 43h.  In: AL = 2 to verify.
int
edd_write_lba(struct bregs *regs, struct drive_s *drive_fl)
{
    return lba_transfer(regs, drive_fl, CMD_WRITE);
}

// 44h
int
edd_verify_lba(struct bregs *regs, struct drive_s *drive_fl)
{
    return lba_transfer(regs, drive_fl, CMD_VERIFY);
}

// 47h.  Every drive seeks by itself, so this only checks the address.
int
edd_seek_lba(struct bregs *regs, struct drive_s *drive_fl)
{
    return lba_transfer(regs, drive_fl, CMD_SEEK);
}

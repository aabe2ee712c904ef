// Turn a piece of a transfer into commands, making up for what its driver lacks.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_GLOBAL
#include "edd/drivers/ata/disk.h" // atadisk_configure
#include "edd/drivers/command.h" // edd_send_command
#include "edd/format/portable.h" // MIN
#include "edd/request/cache.h" // cache_flush
#include "edd/request/sense.h" // sense_explain
#include "edd/request/slice.h" // edd_slice_process_op
#include "edd/state/drive.h" // EddScratch_fl
#include "edd/state/status.h" // DISK_RET_ENOTFOUND
#include "memmap.h" // PAGE_SIZE

#define PIECE_TRIES 2
#define PIECE_UPPER_MEMORY 0xa0000

// Try a piece, and name the cause if it fails.  SeaBIOS's drivers give the same status
// for nearly everything.  A fault of the transport is worth another try; a time-out is
// not.  Our ATA driver makes that try itself.
static int
piece_try(struct disk_op_s *op)
{
    struct sense_tries_s sense = { .drive = op->drive_fl };
    u16 count = op->count;
    int status, tries = edd_flags(op->drive_fl) & EDD_IS_ATA ? 1 : PIECE_TRIES;
    do {
        op->count = count;
        status = edd_send_command(op);
        if (status == DISK_RET_EBADTRACK && (GET_EDD(op->drive_fl, traits) & BUS_SCSI))
            status = EDD_CALL32(sense_explain, STACK_TO_FLAT(&sense), status);
    } while (status == SENSE_RETRY
             || ((status == DISK_RET_ECONTROLLER || status == DISK_RET_EPARTIAL)
                 && --tries));
    int is_vague = status == DISK_RET_EBADTRACK || status == DISK_RET_EPARTIAL;
    if (op->command == CMD_WRITE)
        return (is_vague || status == DISK_RET_EUNCORRECTABLE ? DISK_RET_EWRITEFAULT
                : status);
    if (status == DISK_RET_EWRITEPROTECT)
        return DISK_RET_EREADPROTECT;
    return is_vague ? DISK_RET_ENOTFOUND : status;
}

// As memcpy_fl(), but in 16-bit mode the HMA is within reach too.
void noinline
edd_copy(void *dest_fl, const void *source_fl, u32 bytes)
{
    if (!MODESEGMENT) {
        memcpy(dest_fl, source_fl, bytes);
        return;
    }
    u16 dest = MIN((u32)dest_fl >> 4, 0xffff), source = MIN((u32)source_fl >> 4, 0xffff);
    memcpy_far(dest, dest_fl - dest * 16, source, source_fl - source * 16, bytes);
}

// A virtual-8086 monitor may have mapped upper memory anywhere, except for our own.
static int
piece_needs_scratch(struct disk_op_s *op)
{
    struct drive_s *drive_fl = op->drive_fl;
    u32 start = (u32)op->buf_fl;
    return ((start & GET_EDD(drive_fl, misaligned))
            || (MODE16 && op->buf_fl != GET_GLOBAL(EddScratch_fl)
                && start + op->count * GET_FLATPTR(drive_fl->blksize) > PIECE_UPPER_MEMORY
                && edd_is_monitored()));
}

// Move a piece through the scratch buffer; a verify leaves the data there.
static int noinline
piece_through_scratch(struct disk_op_s *op)
{
    u8 *scratch_fl = GET_GLOBAL(EddScratch_fl);
    u32 blksize = GET_FLATPTR(op->drive_fl->blksize), done, count;
    // NVMe's driver has a read that no cache answers.
    u8 command = (op->command == CMD_VERIFY && !(GET_EDD(op->drive_fl, traits) & BUS_NVME)
                  ? CMD_READ : op->command);
    for (done = 0; done < op->count; done += count) {
        count = MIN(op->count - done, EDD_MAX_SECTOR_SIZE / blksize);
        struct disk_op_s part = {
            .buf_fl = scratch_fl,
            .drive_fl = op->drive_fl,
            .command = command,
            .count = count,
            .lba = op->lba + done,
        };
        void *user_fl = op->buf_fl + done * blksize;
        if (op->command == CMD_WRITE)
            edd_copy(scratch_fl, user_fl, count * blksize);
        int status = piece_try(&part);
        if (status) {
            op->count = done;
            return status;
        }
        if (op->command == CMD_READ)
            edd_copy(user_fl, scratch_fl, count * blksize);
    }
    return DISK_RET_SUCCESS;
}

// A piece that starts within a page touches one page more than its size has.
static int
piece_has_extra_page(struct disk_op_s *op)
{
    return (!MODESEGMENT && edd_is_on(op->drive_fl, BUS_PAGED)
            && ((u32)op->buf_fl % PAGE_SIZE + op->count * op->drive_fl->blksize
                > EDD_PAGED_REQUEST));
}

static int
piece_in_two(struct disk_op_s *op)
{
    struct disk_op_s head = *op, tail = *op;
    tail.count = PAGE_SIZE / op->drive_fl->blksize;
    head.count -= tail.count;
    tail.lba += head.count;
    tail.buf_fl += head.count * op->drive_fl->blksize;
    return piece_try(&head) ?: piece_try(&tail);
}

// Only hard disks and CD drives have EDD state, and during POST not yet all of them.
int
edd_process_op(struct disk_op_s *op)
{
    struct drive_s *drive_fl = op->drive_fl;
    if (!edd_state(drive_fl))
        return MODESEGMENT ? process_driver_op(op) : edd_send_command(op);
    u32 flags = edd_flags(drive_fl);
    if ((flags & EDD_READONLY)
        && (op->command == CMD_WRITE || op->command == CMD_FORMAT))
        return DISK_RET_EWRITEPROTECT;
    if (edd_is_slice(drive_fl))
        return edd_slice_process_op(op);

    switch (op->command) {
    case CMD_READ:
    case CMD_WRITE:
        if (piece_needs_scratch(op))
            return piece_through_scratch(op);
        return piece_has_extra_page(op) ? piece_in_two(op) : piece_try(op);
    case CMD_VERIFY:
        if (flags & EDD_CAN_VERIFY)
            return piece_try(op);
        if ((GET_EDD(drive_fl, traits) & BUS_SCSI) && op->count
            && !(flags & (EDD_NO_VERIFY | EDD_READONLY)))
            return (EDD_CALL32(cache_verify_scsi, STACK_TO_FLAT(op), 0)
                    ?: piece_through_scratch(op));
        return piece_through_scratch(op);
    case CMD_FLUSH:
        return EDD_CALL32(cache_flush, drive_fl, DISK_RET_SUCCESS);
    default: ;
        int status = edd_send_command(op);
        if (CONFIG_EDD_ATA && op->command == CMD_RESET && (flags & EDD_IS_ATA))
            atadisk_configure(drive_fl);
        return status;
    }
}

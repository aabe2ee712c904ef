// The one transfer routine: check a transfer, and cut it into pieces.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// A transfer has any length.  A piece is one disk_op_s, which process_op() takes through
// the protection check to piece.c.  That sends one command or more for it, by
// drivers/command.c.

#include "biosvar.h" // GET_FLATPTR
#include "edd/format/portable.h" // extent_fits
#include "edd/request/memory.h" // memory_is_ram
#include "edd/request/transfer.h" // struct edd_request_s
#include "edd/state/drive.h" // GET_EDD
#include "std/disk.h" // DISK_RET_SUCCESS

#define REAL_MODE_END 0x100000
#define TRANSFER_UNREACHABLE -1 // no status: the buffer cannot be reached

// The most bytes that process_op() may pass to this drive's driver.
u32
edd_max_request(struct drive_s *drive_fl)
{
    if (MODESEGMENT || !drive_fl->edd_fl)
        return EDD_USUAL_REQUEST;
    return drive_fl->edd_fl->max_request;
}

// Might a shorter request at the same place succeed?
static int
transfer_hit_bad_block(u8 command, int status)
{
    // A SCSI drive refuses a read that passes the end of its medium.
    return (status == DISK_RET_ENOTFOUND || status == DISK_RET_EUNCORRECTABLE
            || status == DISK_RET_EWRITEFAULT || status == DISK_RET_EHARDWARE
            || (status == DISK_RET_EPARAM && command != CMD_WRITE));
}

static int
transfer_moves_data(const struct edd_request_s *req)
{
    return req->command == CMD_READ || req->command == CMD_WRITE;
}

static int
transfer_bounces(const struct edd_request_s *req)
{
    return (CONFIG_EDD_FLAT && !MODESEGMENT && req->buffer >> 32
            && transfer_moves_data(req));
}

// Move the next 'count' blocks.  Memory past 4 GiB is reached by a copy.
static int
transfer_piece(const struct edd_request_s *req, u32 count, u32 blksize)
{
    u64 address = req->buffer + (u64)req->count * blksize;
    int bounces = transfer_bounces(req);
    struct disk_op_s op = {
        .buf_fl = bounces ? MemoryBounce : (void*)(u32)address,
        .drive_fl = req->drive_fl,
        .command = req->command,
        .count = count,
        .lba = req->lba + req->count,
    };
    if (bounces && req->command == CMD_WRITE)
        memory_exchange(address, count * blksize, 1);
    int status = MODESEGMENT ? send_disk_op(&op) : process_op(&op);
    if (bounces && req->command == CMD_READ && !status)
        memory_exchange(address, count * blksize, 0);
    return status;
}

// Cut a transfer into pieces that its driver takes.  Few drivers can say how far a
// failed one got, so that is done again a block at a time.  Halving would be quicker,
// but each try costs a dying disk seconds, and some of its life.
static int
transfer_in_pieces(struct edd_request_s *req)
{
    u32 blksize = GET_FLATPTR(req->drive_fl->blksize), wanted = req->count;
    u32 singly_until = 0;
    u32 most = (transfer_bounces(req) ? EDD_USUAL_REQUEST
                : edd_max_request(req->drive_fl)) / blksize;
    req->count = 0;
    while (req->count < wanted) {
        u32 count = req->count < singly_until ? 1 : MIN(wanted - req->count, most);
        int status = transfer_piece(req, count, blksize);
        if (!status)
            req->count += count;
        else if (count > 1 && transfer_hit_bad_block(req->command, status))
            singly_until = req->count + count;
        else
            return (u8)status;
    }
    return DISK_RET_SUCCESS;
}

// 16-bit drivers wrap at 1 MiB, so memory past it is reached from 32-bit mode.  But only
// the caller's own mode sees the HMA as a monitor has mapped it; piece.c copies to that.
static int
transfer_passes_1mib(const struct edd_request_s *req)
{
    u64 bytes = (u64)req->count * GET_FLATPTR(req->drive_fl->blksize);
    u32 end = req->segmented && edd_is_monitored() ? EDD_HMA_END : REAL_MODE_END;
    return bytes && transfer_moves_data(req) && !extent_fits(req->buffer, bytes, end);
}

int VISIBLE32FLAT
transfer_past_1mib(struct edd_request_s *req)
{
    ASSERT32FLAT();
    u64 start = MAX(req->buffer, REAL_MODE_END);
    u64 size = (u64)req->count * req->drive_fl->blksize - (start - req->buffer);
    if (!memory_is_ram(start, size) || (start >> 32 && !MemoryBounce))
        return TRANSFER_UNREACHABLE;
    // A call through SMM leaves the gate as the caller had it.
    u8 a20 = set_a20(1);
    int status = transfer_in_pieces(req);
    if (!a20)
        set_a20(0);
    return status;
}

static int
transfer_refuse(struct edd_request_s *req)
{
    req->count = 0;
    return DISK_RET_EPARAM;
}

// Carry out a transfer and return its status.  One that passes the end of RAM is
// refused whole, and so is a write that passes the end of the drive.  A read
// brings what there is, since small loaders ask for more and ignore the status.
int
edd_transfer(struct edd_request_s *req)
{
    u64 reach = GET_EDD(req->drive_fl, reach);
    int passes_end = !extent_fits(req->lba, req->count, reach);
    if (req->lba >= reach || (passes_end && req->command == CMD_WRITE))
        return transfer_refuse(req);
    if (passes_end)
        req->count = reach - req->lba;

    int status = (transfer_passes_1mib(req)
                  ? EDD_CALL32(transfer_past_1mib, STACK_TO_FLAT(req)
                               , TRANSFER_UNREACHABLE)
                  : transfer_in_pieces(req));
    if (status == TRANSFER_UNREACHABLE)
        return transfer_refuse(req);
    return !status && passes_end ? DISK_RET_EPARAM : status;
}

static int
transfer_own(u8 command, struct drive_s *drive, u64 lba, u32 count, void *buffer)
{
    ASSERT32FLAT();
    struct edd_request_s req = {
        .lba = lba, .buffer = (u32)buffer, .count = count,
        .drive_fl = drive, .command = command,
    };
    return transfer_in_pieces(&req);
}

// Read for the firmware's own use, wherever the protection check allows.
int
edd_read(struct drive_s *drive, u64 lba, u32 count, void *buffer)
{
    return transfer_own(CMD_READ, drive, lba, count, buffer);
}

int
edd_write(struct drive_s *drive, u64 lba, u32 count, void *buffer)
{
    return transfer_own(CMD_WRITE, drive, lba, count, buffer);
}

// Have a drive write its cache to its medium.
int
edd_flush(struct drive_s *drive_fl)
{
    struct edd_request_s req = { .drive_fl = drive_fl, .command = CMD_FLUSH };
    return transfer_piece(&req, 0, 0);
}

// The one transfer routine: check a request, and cut it up for the driver.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_FLATPTR
#include "edd/drive.h" // GET_EDD
#include "edd/portable.h" // extent_fits
#include "edd/transfer.h" // struct edd_request_s
#include "stacks.h" // call32
#include "std/disk.h" // DISK_RET_SUCCESS

#define REAL_MODE_END 0x100000

// Might a shorter request at the same place succeed?
static int
transfer_hit_bad_block(int status)
{
    return status == DISK_RET_EBADTRACK;
}

// Issue driver requests until all is done.  Few drivers can say how far a
// failed one got, so narrow it down until only the bad block is left.
static int
transfer_blocks(struct edd_request_s *req)
{
    u32 blksize = GET_FLATPTR(req->drive_fl->blksize);
    u32 most = 64*1024 / blksize, wanted = req->count;
    req->count = 0;
    while (req->count < wanted) {
        u32 count = MIN(wanted - req->count, most);
        struct disk_op_s op = {
            .buf_fl = (void*)(u32)req->buffer + req->count * blksize,
            .drive_fl = req->drive_fl,
            .command = req->command,
            .count = count,
            .lba = req->lba + req->count,
        };
        int status = MODESEGMENT ? send_disk_op(&op) : process_op(&op);
        if (!status)
            req->count += count;
        else if (count > 1 && transfer_hit_bad_block(status))
            most = count / 2;
        else
            return status;
    }
    return DISK_RET_SUCCESS;
}

// 16-bit drivers wrap at 1 MiB, so memory past it is reached from here.
int VISIBLE32FLAT
edd_transfer_32(struct edd_request_s *req)
{
    ASSERT32FLAT();
    return transfer_blocks(req);
}

// Carry out a request and return its status.  One that passes the end of the
// drive is refused whole.
int
edd_transfer(struct edd_request_s *req)
{
    u64 reach = GET_EDD(req->drive_fl, reach);
    if (req->lba >= reach || !extent_fits(req->lba, req->count, reach)) {
        req->count = 0;
        return DISK_RET_EPARAM;
    }

    u32 blksize = GET_FLATPTR(req->drive_fl->blksize);
    int moves_data = req->command == CMD_READ || req->command == CMD_WRITE;
    if (!MODESEGMENT || !moves_data
        || extent_fits(req->buffer, (u64)req->count * blksize, REAL_MODE_END))
        return transfer_blocks(req);

    int status = call32(edd_transfer_32, MAKE_FLATPTR(GET_SEG(SS), req), -1);
    if (status >= 0)
        return status;
    req->count = 0;
    return DISK_RET_EPARAM;
}

// Read for the firmware's own use, wherever the protection check allows.
int
edd_read(struct drive_s *drive, u64 lba, u32 count, void *buffer)
{
    ASSERT32FLAT();
    struct edd_request_s req = {
        .lba = lba, .buffer = (u32)buffer, .count = count,
        .drive_fl = drive, .command = CMD_READ,
    };
    return transfer_blocks(&req);
}

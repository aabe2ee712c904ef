// Hand a checked request to its driver, and make up for what that lacks.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_GLOBAL
#include "edd/drive.h" // EddScratch_fl
#include "edd/edd.h" // edd_process_op
#include "edd/portable.h" // MIN
#include "edd/slice.h" // edd_slice_process_op
#include "std/disk.h" // DISK_RET_SUCCESS

// Move a request through the scratch buffer; a verify leaves the data there.
static int noinline
route_through_scratch(struct disk_op_s *op)
{
    u8 *scratch_fl = GET_GLOBAL(EddScratch_fl);
    u32 blksize = GET_FLATPTR(op->drive_fl->blksize), done, count;
    for (done = 0; done < op->count; done += count) {
        count = MIN(op->count - done, EDD_MAX_SECTOR_SIZE / blksize);
        struct disk_op_s part = {
            .buf_fl = scratch_fl,
            .drive_fl = op->drive_fl,
            .command = op->command == CMD_WRITE ? CMD_WRITE : CMD_READ,
            .count = count,
            .lba = op->lba + done,
        };
        void *user_fl = op->buf_fl + done * blksize;
        if (op->command == CMD_WRITE)
            memcpy_fl(scratch_fl, user_fl, count * blksize);
        int status = process_driver_op(&part);
        if (status) {
            op->count = done;
            return status;
        }
        if (op->command == CMD_READ)
            memcpy_fl(user_fl, scratch_fl, count * blksize);
    }
    return DISK_RET_SUCCESS;
}

int
edd_process_op(struct disk_op_s *op)
{
    u8 type = GET_FLATPTR(op->drive_fl->type);
    if (type == DTYPE_SLICE)
        return edd_slice_process_op(op);
    if (!GET_FLATPTR(op->drive_fl->edd_fl))
        return process_driver_op(op);

    // SeaBIOS's drivers answer a verify without asking the drive.
    if (op->command == CMD_VERIFY)
        return route_through_scratch(op);
    if (type == DTYPE_NVME && ((u32)op->buf_fl & 3)
        && (op->command == CMD_READ || op->command == CMD_WRITE))
        return route_through_scratch(op);
    return process_driver_op(op);
}

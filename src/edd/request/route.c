// Hand a checked request to its driver, and make up for what that lacks.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_GLOBAL
#include "edd/drivers/ata/disk.h" // atadisk_configure
#include "edd/drivers/issue.h" // edd_issue
#include "edd/format/portable.h" // MIN
#include "edd/request/sense.h" // sense_explain
#include "edd/request/slice.h" // edd_slice_process_op
#include "edd/state/drive.h" // EddScratch_fl
#include "edd/state/status.h" // DISK_RET_ENOTFOUND

#define ROUTE_TRIES 3

// Run a request, and name the cause if it fails.  SeaBIOS's drivers give the
// same status for nearly everything.  A drive's news and a fault of the
// transport are worth another try; a time-out is not.
static int
route_request(struct disk_op_s *op)
{
    u16 count = op->count;
    int status, tries = ROUTE_TRIES;
    do {
        op->count = count;
        status = edd_issue(op);
        if (status == DISK_RET_EBADTRACK
            && (GET_EDD(op->drive_fl, flags) & EDD_IS_SCSI))
            status = EDD_CALL32(sense_explain, STACK_TO_FLAT(op), status);
    } while ((status == SENSE_RETRY || status == DISK_RET_ECONTROLLER) && --tries);
    if (op->command == CMD_WRITE)
        return (status == DISK_RET_EBADTRACK || status == SENSE_RETRY
                || status == DISK_RET_EUNCORRECTABLE
                ? DISK_RET_EWRITEFAULT : status);
    if (status == DISK_RET_EWRITEPROTECT)
        return DISK_RET_EREADPROTECT;
    return (status == DISK_RET_EBADTRACK || status == SENSE_RETRY
            ? DISK_RET_ENOTFOUND : status);
}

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
        int status = route_request(&part);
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
    struct drive_s *drive_fl = op->drive_fl;
    if (!GET_FLATPTR(drive_fl->edd_fl))
        return edd_issue(op);
    u32 flags = GET_EDD(drive_fl, flags);
    if ((flags & EDD_READONLY)
        && (op->command == CMD_WRITE || op->command == CMD_FORMAT))
        return DISK_RET_EWRITEPROTECT;
    if (GET_FLATPTR(drive_fl->type) == DTYPE_SLICE)
        return edd_slice_process_op(op);

    switch (op->command) {
    case CMD_READ:
    case CMD_WRITE:
        if ((u32)op->buf_fl & GET_EDD(drive_fl, misaligned))
            return route_through_scratch(op);
        return route_request(op);
    case CMD_VERIFY:
        if (flags & EDD_CAN_VERIFY)
            return route_request(op);
        return route_through_scratch(op);
    default: ;
        int status = edd_issue(op);
        if (CONFIG_EDD_ATA && op->command == CMD_RESET && (flags & EDD_IS_ATA))
            atadisk_configure(drive_fl);
        return status;
    }
}

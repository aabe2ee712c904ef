// The protection check, which every request for a disk with a record passes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drive.h" // GET_EDD
#include "edd/edd.h" // edd_process_op
#include "parties/parties.h" // parties_process_op
#include "parties/protect.h" // protect_closed_op
#include "stacks.h" // call32
#include "std/disk.h" // DISK_RET_EPARAM

// Run a function on a request in 32-bit mode, where high memory can be read.
#define GUARD_CALL32(func, op, errret)                                  \
    (MODESEGMENT ? (int)call32(func, MAKE_FLATPTR(GET_SEG(SS), (op)), (errret)) \
     : func(op))

int VISIBLE32FLAT
guard_check_write(struct disk_op_s *op)
{
    ASSERT32FLAT();
    const struct extent_s *extent = op->drive_fl->parties_fl->readonly;
    for (; extent->count; extent++)
        if (extents_overlap(op->lba, op->count, extent->start, extent->count))
            return DISK_RET_EWRITEPROTECT;
    return DISK_RET_SUCCESS;
}

// Lay a generated record over what was read from the medium.
int VISIBLE32FLAT
guard_show_generated(struct disk_op_s *op)
{
    ASSERT32FLAT();
    const struct parties_disk_s *disk = op->drive_fl->parties_fl;
    u32 size = disk->layout.sector_size;
    u64 lba = MAX(op->lba, disk->layout.record_start);
    for (; lba < op->lba + op->count; lba++)
        memcpy(op->buf_fl + (u32)(lba - op->lba) * size
               , disk->generated + (u32)(disk->layout.sectors - 1 - lba) * size
               , size);
    return DISK_RET_SUCCESS;
}

// A request by the disk's own number that may, and does, reach into the area.
static int noinline
guard_open_area_op(struct parties_disk_s *disk_fl, struct disk_op_s *op)
{
    // On a stale disk the user's system has a claim to these sectors too.
    u8 trusted = GET_FLATPTR(disk_fl->trusted);
    if (!trusted && GET_FLATPTR(disk_fl->stale))
        return edd_process_op(op);

    int status;
    if (op->command == CMD_WRITE && GET_FLATPTR(disk_fl->readonly)) {
        status = GUARD_CALL32(guard_check_write, op, DISK_RET_EWRITEPROTECT);
        if (status)
            return status;
    }
    status = edd_process_op(op);
    if (CONFIG_PARTIES_GENERATED && !status && op->command == CMD_READ
        && trusted && GET_FLATPTR(disk_fl->generated)
        && op->lba + op->count > GET_FLATPTR(disk_fl->layout.record_start))
        status = GUARD_CALL32(guard_show_generated, op, DISK_RET_EPARAM);
    return status;
}

// A request from one of the disk's service drives.
static int
guard_service_op(struct parties_disk_s *disk_fl, struct disk_op_s *op)
{
    if (op->lba < GET_FLATPTR(disk_fl->layout.hpa_start)
        || !extent_fits(op->lba, op->count
                        , GET_FLATPTR(disk_fl->layout.record_start)))
        return DISK_RET_EPARAM;
    op->drive_fl = GET_FLATPTR(disk_fl->drive_fl);
    int status;
    if (CONFIG_PARTIES_HPA && !GET_FLATPTR(disk_fl->trusted)
        && op->lba + op->count > GET_FLATPTR(disk_fl->closed_sectors))
        status = GUARD_CALL32(protect_closed_op, op, DISK_RET_EPARAM);
    else
        status = edd_process_op(op);
    op->drive_fl = &disk_fl->area;
    return status;
}

int
parties_process_op(struct disk_op_s *op)
{
    struct parties_disk_s *disk_fl = GET_FLATPTR(op->drive_fl->parties_fl);
    if (op->command == CMD_RESET || op->command == CMD_ISREADY)
        return edd_process_op(op);
    // There is no telling which sectors a raw command would touch.
    if (op->command == CMD_SCSI)
        return DISK_RET_EPARAM;

    if (op->drive_fl == &disk_fl->area)
        return guard_service_op(disk_fl, op);
    if (extent_fits(op->lba, op->count, GET_FLATPTR(disk_fl->layout.hpa_start)))
        return edd_process_op(op);
    if (!extent_fits(op->lba, op->count, GET_EDD(op->drive_fl, reach)))
        return DISK_RET_EPARAM;
    return guard_open_area_op(disk_fl, op);
}

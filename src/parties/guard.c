// The protection check, which every request for a disk with a record passes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_GLOBAL
#include "edd/drive.h" // GET_EDD
#include "parties/parties.h" // parties_process_op
#include "parties/protect.h" // protect_begin_access
#include "std/disk.h" // DISK_RET_EPARAM

// The tables are in high memory, and SET MAX is 32-bit code.  The data itself
// moves in the caller's mode, where its buffer may not be physical.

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

// Put one sector of a generated record into the scratch buffer.
int VISIBLE32FLAT
guard_fetch_generated(struct disk_op_s *op)
{
    ASSERT32FLAT();
    const struct parties_disk_s *disk = op->drive_fl->parties_fl;
    u32 size = disk->layout.sector_size;
    memcpy(EddScratch_fl
           , disk->generated + (u32)(disk->layout.sectors - 1 - op->lba) * size
           , size);
    return DISK_RET_SUCCESS;
}

// Lay a generated record over what was read from the medium.
static int
guard_show_generated(struct parties_disk_s *disk_fl, struct disk_op_s *op)
{
    u32 size = GET_FLATPTR(disk_fl->layout.sector_size);
    u64 first = GET_FLATPTR(disk_fl->layout.record_start);
    struct disk_op_s part = *op;
    for (part.lba = MAX(op->lba, first); part.lba < op->lba + op->count
             ; part.lba++) {
        if (EDD_CALL32(guard_fetch_generated, STACK_TO_FLAT(&part), -1))
            return DISK_RET_EPARAM;
        memcpy_fl(op->buf_fl + (u32)(part.lba - op->lba) * size
                  , GET_GLOBAL(EddScratch_fl), size);
    }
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
        status = EDD_CALL32(guard_check_write, STACK_TO_FLAT(op)
                            , DISK_RET_EWRITEPROTECT);
        if (status)
            return status;
    }
    status = edd_process_op(op);
    if (CONFIG_PARTIES_GENERATED && !status && op->command == CMD_READ
        && trusted && GET_FLATPTR(disk_fl->generated))
        status = guard_show_generated(disk_fl, op);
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
    // Drive B: on a drive that hides it, which is open for just this long.
    int closed = (CONFIG_PARTIES_HPA && !GET_FLATPTR(disk_fl->trusted)
                  && op->lba + op->count > GET_FLATPTR(disk_fl->closed_sectors));
    int status = (closed ? EDD_CALL32(protect_begin_access, disk_fl
                                      , DISK_RET_EPARAM) : DISK_RET_SUCCESS);
    op->drive_fl = GET_FLATPTR(disk_fl->drive_fl);
    status = status ?: edd_process_op(op);
    op->drive_fl = &disk_fl->area;
    if (closed)
        (void)EDD_CALL32(protect_end_access, disk_fl, 0);
    return status;
}

int
parties_process_op(struct disk_op_s *op)
{
    struct parties_disk_s *disk_fl = GET_FLATPTR(op->drive_fl->parties_fl);
    if (op->command == CMD_RESET || op->command == CMD_ISREADY)
        return edd_process_op(op);
    // There is no telling which sectors a raw command would touch.
    if (op->command == CMD_SCSI || op->command == CMD_SCSI_OUT)
        return DISK_RET_EPARAM;

    if (op->drive_fl == &disk_fl->area)
        return guard_service_op(disk_fl, op);
    if (extent_fits(op->lba, op->count, GET_FLATPTR(disk_fl->layout.hpa_start)))
        return edd_process_op(op);
    if (!extent_fits(op->lba, op->count, GET_EDD(op->drive_fl, reach)))
        return DISK_RET_EPARAM;
    return guard_open_area_op(disk_fl, op);
}

// The filter that every request for a disk with a protected area passes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_GLOBAL
#include "edd/request/sense.h" // sense_check_medium
#include "edd/request/transfer.h" // DISK_RET_ENOMEDIUM
#include "edd/state/drive.h" // GET_EDD
#include "parties/parties.h" // parties_process_op
#include "parties/protect/state.h" // state_lend
#include "std/disk.h" // DISK_RET_EPARAM

// The tables are in high memory, and SET MAX is 32-bit code.  The data itself
// moves in the caller's mode, where its buffer may not be physical.

// Does the request touch any of a list of extents?
static int noinline
filter_touches(struct extent_s *extent_fl, const struct disk_op_s *op)
{
    u64 count;
    for (; extent_fl && (count = GET_LOWFLAT(extent_fl->count)); extent_fl++)
        if (extents_overlap(op->lba, op->count, GET_LOWFLAT(extent_fl->start), count))
            return 1;
    return 0;
}

static int noinline
filter_touches_partition(struct parties_disk_s *disk_fl, const struct disk_op_s *op)
{
    return (CONFIG_PARTIES_PARTITIONS
            && filter_touches(GET_LOWFLAT(disk_fl->partitions_fl), op));
}

int VISIBLE32FLAT
filter_check_write(struct disk_op_s *op)
{
    ASSERT32FLAT();
    const struct parties_disk_s *disk = op->drive_fl->parties_fl;
    return (filter_touches(disk->state == AREA_TRUSTED ? disk->readonly
                           : disk->withheld, op)
            ? DISK_RET_EWRITEPROTECT : DISK_RET_SUCCESS);
}

// A write to a service partition, by the disk's own number.
int VISIBLE32FLAT
filter_check_partition_write(struct disk_op_s *op)
{
    ASSERT32FLAT();
    const struct parties_disk_s *disk = op->drive_fl->parties_fl;
    struct readonly_list_s *list = disk->readonly_in_partitions;
    while (list && !filter_touches(list->extents, op))
        list = list->next;
    return (disk->table_is_lost
            || (!list && (disk->serving || PartiesPolicy == POLICY_OPEN))
            ? DISK_RET_SUCCESS : DISK_RET_EWRITEPROTECT);
}

// Put one sector of a generated record into the scratch buffer.
int VISIBLE32FLAT
filter_fetch_generated(struct disk_op_s *op)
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
filter_show_generated(struct parties_disk_s *disk_fl, struct disk_op_s *op)
{
    u32 size = GET_LOWFLAT(disk_fl->layout.sector_size);
    u64 first = GET_LOWFLAT(disk_fl->layout.record_start);
    struct disk_op_s part = *op;
    for (part.lba = MAX(op->lba, first); part.lba < op->lba + op->count
             ; part.lba++) {
        if (EDD_CALL32(filter_fetch_generated, STACK_TO_FLAT(&part), -1))
            return DISK_RET_EPARAM;
        edd_copy(op->buf_fl + (u32)(part.lba - op->lba) * size
                 , GET_GLOBAL(EddScratch_fl), size);
    }
    return DISK_RET_SUCCESS;
}

// A request by the disk's own number that may, and does, reach into the area.
static int noinline
filter_open_area_op(struct parties_disk_s *disk_fl, struct disk_op_s *op)
{
    int status, trusted = GET_LOWFLAT(disk_fl->state) == AREA_TRUSTED;
    if (op->command == CMD_WRITE
        && (trusted ? GET_LOWFLAT(disk_fl->readonly)
            : GET_LOWFLAT(disk_fl->withheld))) {
        status = EDD_CALL32(filter_check_write, STACK_TO_FLAT(op)
                            , DISK_RET_EWRITEPROTECT);
        if (status)
            return status;
    }
    status = edd_process_op(op);
    if (CONFIG_PARTIES_GENERATED && !status && op->command == CMD_READ
        && trusted && GET_LOWFLAT(disk_fl->generated))
        status = filter_show_generated(disk_fl, op);
    return status;
}

// A request from one of the disk's service drives.
static int
filter_service_op(struct parties_disk_s *disk_fl, struct disk_op_s *op)
{
    u8 state = GET_LOWFLAT(disk_fl->state);
    if (state >= AREA_SWAPPED)
        return DISK_RET_ENOMEDIUM;
    if ((op->lba < GET_LOWFLAT(disk_fl->layout.hpa_start)
         || !extent_fits(op->lba, op->count
                         , GET_LOWFLAT(disk_fl->layout.record_start)))
        && !filter_touches_partition(disk_fl, op))
        return DISK_RET_EPARAM;
    // Drive B: on a drive that hides it, which is open for just this long.
    int closed = (CONFIG_PARTIES_HPA && state != AREA_TRUSTED
                  && op->lba + op->count > GET_LOWFLAT(disk_fl->closed_sectors));
    int status = (closed ? EDD_CALL32(state_lend, disk_fl, DISK_RET_EPARAM)
                  : DISK_RET_SUCCESS);
    op->drive_fl = GET_LOWFLAT(disk_fl->drive_fl);
    status = status ?: edd_process_op(op);
    op->drive_fl = &disk_fl->area;
    if (closed)
        (void)EDD_CALL32(state_take_back, disk_fl, 0);
    return status;
}

int
parties_process_op(struct disk_op_s *op)
{
    struct parties_disk_s *disk_fl = GET_FLATPTR(op->drive_fl->parties_fl);
    if (!MODESEGMENT && op->command == CMD_NEW_MEDIUM)
        return state_new_medium(disk_fl);
    int for_service = op->drive_fl == &disk_fl->area;
    if (op->command == CMD_FLUSH)
        op->drive_fl = GET_LOWFLAT(disk_fl->drive_fl);
    if (op->command == CMD_FLUSH || op->command == CMD_RESET
        || op->command == CMD_ISREADY
        || (!for_service && GET_LOWFLAT(disk_fl->state) == AREA_GONE))
        return edd_process_op(op);
    // There is no telling which sectors a raw command would touch.
    if (op->command == CMD_SCSI || op->command == CMD_SCSI_OUT)
        return DISK_RET_EPARAM;
    // The drive tells of a change only once, and may have told another call.
    if (edd_flags(op->drive_fl) & EDD_NEW_MEDIUM)
        return (EDD_CALL32(sense_check_medium, GET_LOWFLAT(disk_fl->drive_fl), 0)
                ?: DISK_RET_ECHANGED);

    if (for_service)
        return filter_service_op(disk_fl, op);
    if (op->command == CMD_WRITE && filter_touches_partition(disk_fl, op)
        && EDD_CALL32(filter_check_partition_write, STACK_TO_FLAT(op), -1))
        return DISK_RET_EWRITEPROTECT;
    if (extent_fits(op->lba, op->count, GET_LOWFLAT(disk_fl->layout.hpa_start)))
        return edd_process_op(op);
    if (!extent_fits(op->lba, op->count, GET_EDD(op->drive_fl, reach)))
        return DISK_RET_EPARAM;
    return filter_open_area_op(disk_fl, op);
}

// A drive that is a run of another drive's sectors.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_GLOBAL
#include "edd/format/portable.h" // extent_fits
#include "edd/request/slice.h" // struct edd_slice_s
#include "edd/request/transfer.h" // edd_copy
#include "util.h" // diskette_param_table2

#define DISKETTE_TYPE_OTHER 0x10 // no conventional floppy

// Make 'slice' the 'count' sectors of 'parent' from 'first' on, in sectors of 512
// bytes.  A slice of a slice lies on that one's parent, which spares the stack.
void
edd_slice_init(struct edd_slice_s *slice, struct drive_s *parent
               , u64 first, u64 count, int readonly)
{
    ASSERT32FLAT();
    memset(slice, 0, sizeof(*slice));
    u8 shift = __ffs(parent->blksize / DISK_SECTOR_SIZE);
    slice->first = first << shift;
    if (edd_is_slice(parent)) {
        const struct edd_slice_s *outer = container_of(parent, struct edd_slice_s, drive);
        count = MIN(count, parent->sectors - MIN(first, parent->sectors));
        slice->first += outer->first;
        parent = outer->parent_fl;
    }
    slice->parent_fl = parent;
    slice->shift = __ffs(parent->blksize / DISK_SECTOR_SIZE);
    slice->edd.flags = readonly ? EDD_READONLY : 0;
    slice->edd.max_request = edd_max_request(parent);
    slice->drive.type = DTYPE_SLICE;
    slice->drive.floppy_type = DISKETTE_TYPE_OTHER;
    slice->drive.blksize = DISK_SECTOR_SIZE;
    slice->drive.sectors = count << shift;
    slice->drive.edd_fl = &slice->edd;
    slice->edd.sectors = slice->edd.reach = slice->drive.sectors;
}

// Give a new slice sectors of that size, and no more of them than hold 'bytes'.
void
edd_slice_cut(struct edd_slice_s *slice, u32 blksize, u64 bytes)
{
    ASSERT32FLAT();
    u64 wanted = (bytes >> __ffs(blksize)) + !!(bytes & (blksize - 1));
    slice->scale = __ffs(blksize / DISK_SECTOR_SIZE);
    slice->drive.blksize = blksize;
    slice->drive.sectors = MIN(slice->drive.sectors >> slice->scale, wanted);
    slice->edd.sectors = slice->edd.reach = slice->drive.sectors;
}

void
edd_slice_set_geometry(struct edd_slice_s *slice
                       , u16 cylinders, u16 heads, u16 sectors)
{
    ASSERT32FLAT();
    slice->drive.lchs.cylinder = slice->edd.cylinders = cylinders;
    slice->drive.lchs.head = heads;
    slice->drive.lchs.sector = sectors;
    slice->drive.pchs = slice->drive.lchs;
    slice->table = diskette_param_table2;
    slice->table.dbt.sectors = sectors;
    slice->table.max_track = MIN(cylinders - 1, 0xff);
    slice->table.drive_type = DISKETTE_TYPE_OTHER;
}

// Pass whole sectors of the parent on to it.
static int
slice_pass(struct edd_slice_s *slice_fl, u8 command, u64 sector, u16 count
           , void *buf_fl)
{
    struct disk_op_s op = {
        .buf_fl = buf_fl,
        .drive_fl = GET_LOWFLAT(slice_fl->parent_fl),
        .command = command,
        .count = count,
        .lba = sector,
    };
    return process_op(&op);
}

// Move 'bytes' at 'offset' within one of the parent's larger sectors.
static int
slice_pass_part(struct edd_slice_s *slice_fl, u8 command, u64 sector
                , u32 offset, u32 bytes, void *buf_fl)
{
    u8 *scratch_fl = GET_GLOBAL(EddScratch_fl);
    int status = slice_pass(slice_fl, CMD_READ, sector, 1, scratch_fl);
    if (status || command == CMD_VERIFY)
        return status;
    if (command == CMD_READ) {
        edd_copy(buf_fl, scratch_fl + offset, bytes);
        return DISK_RET_SUCCESS;
    }
    edd_copy(scratch_fl + offset, buf_fl, bytes);
    return slice_pass(slice_fl, CMD_WRITE, sector, 1, scratch_fl);
}

int noinline
edd_slice_process_op(struct disk_op_s *op)
{
    struct edd_slice_s *slice_fl = container_of(
        op->drive_fl, struct edd_slice_s, drive);
    u8 command = op->command;
    if (command == CMD_FLUSH)
        return slice_pass(slice_fl, command, 0, 0, NULL);
    if (command != CMD_READ && command != CMD_WRITE && command != CMD_VERIFY)
        return default_process_op(op);
    if (!extent_fits(op->lba, op->count, GET_LOWFLAT(slice_fl->drive.sectors)))
        return DISK_RET_EPARAM;

    u8 shift = GET_LOWFLAT(slice_fl->shift), scale = GET_LOWFLAT(slice_fl->scale);
    u32 per_sector = 1 << shift, total = op->count << scale, done, count;
    u64 lba = GET_LOWFLAT(slice_fl->first) + (op->lba << scale);
    for (done = 0; done < total; done += count, lba += count) {
        u32 skip = lba & (per_sector - 1), left = total - done;
        void *buf_fl = op->buf_fl + done * DISK_SECTOR_SIZE;
        int status;
        if (skip || left < per_sector) {
            count = MIN(left, per_sector - skip);
            status = slice_pass_part(slice_fl, command, lba >> shift
                                     , skip * DISK_SECTOR_SIZE
                                     , count * DISK_SECTOR_SIZE, buf_fl);
        } else {
            count = ALIGN_DOWN(left, per_sector);
            status = slice_pass(slice_fl, command, lba >> shift
                                , count >> shift, buf_fl);
        }
        if (status) {
            op->count = done >> scale;
            return status;
        }
    }
    return DISK_RET_SUCCESS;
}

// INT 13h function 48h: get drive parameters.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "bregs.h" // struct bregs
#include "edd/drive.h" // GET_EDD
#include "edd/int13.h" // edd_function
#include "std/disk.h" // struct int13dpt_s
#include "string.h" // memcpy_far

#define PARAMS_SIZE_BASIC offsetof(struct int13dpt_s, dpte)
#define PARAMS_SIZE_DPTE  offsetof(struct int13dpt_s, key)

#define PARAMS_NO_BOUNDARY      (1<<0)
#define PARAMS_GEOMETRY_VALID   (1<<1)

// 48h.  In: DS:SI = buffer, whose first word is its size.
int
edd_get_parameters(struct bregs *regs, struct drive_s *drive_fl)
{
    struct int13dpt_s *params_far = (void*)(u32)regs->si;
    u16 room = GET_FARVAR(regs->ds, params_far->size);
    if (room < PARAMS_SIZE_BASIC)
        return DISK_RET_EPARAM;

    u64 sectors = GET_EDD(drive_fl, sectors);
    if (GET_FLATPTR(drive_fl->type) != DTYPE_SLICE) {
        int status = fill_edd(SEGOFF(regs->ds, regs->si), drive_fl);
        SET_FARVAR(regs->ds, params_far->sector_count, sectors);
        return status;
    }

    struct int13dpt_s params = {
        .size = room < PARAMS_SIZE_DPTE ? PARAMS_SIZE_BASIC : PARAMS_SIZE_DPTE,
        .infos = PARAMS_NO_BOUNDARY | PARAMS_GEOMETRY_VALID,
        .cylinders = GET_FLATPTR(drive_fl->pchs.cylinder),
        .heads = GET_FLATPTR(drive_fl->pchs.head),
        .spt = GET_FLATPTR(drive_fl->pchs.sector),
        .sector_count = sectors,
        .blksize = GET_FLATPTR(drive_fl->blksize),
        .dpte.segoff = 0xffffffff,
    };
    memcpy_far(regs->ds, params_far, GET_SEG(SS), &params, params.size);
    return DISK_RET_SUCCESS;
}

// A drive that is a run of another drive's sectors.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_SLICE_H
#define __EDD_SLICE_H

#include "edd/state/drive.h" // struct edd_drive_s
#include "std/disk.h" // struct floppy_ext_dbt_s

// A slice has sectors of its own size, whatever its parent has.  It must live in
// the low zone.
struct edd_slice_s {
    struct drive_s drive;
    struct edd_drive_s edd;
    struct drive_s *parent_fl;
    u64 first;      // in units of 512 bytes
    u8 shift;       // log2 of the units in one of the parent's sectors,
    u8 scale;       // and in one of ours
    union {
        struct floppy_ext_dbt_s table;
        struct fdpt_s disk_table;
    };
};

static inline int
edd_is_slice(struct drive_s *drive_fl)
{
    return GET_FLATPTR(drive_fl->type) == DTYPE_SLICE;
}

// slice.c
void edd_slice_init(struct edd_slice_s *slice, struct drive_s *parent
                    , u64 first, u64 count, int readonly);
void edd_slice_cut(struct edd_slice_s *slice, u32 blksize, u64 bytes);
void edd_slice_set_geometry(struct edd_slice_s *slice
                            , u16 cylinders, u16 heads, u16 sectors);
int edd_slice_process_op(struct disk_op_s *op);

#endif // slice.h

// What SeaBIOS calls in the EDD module.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_EDD_H
#define __EDD_EDD_H

#include "block.h" // struct drive_s
#include "config.h" // CONFIG_EDD_LARGE_DISKS

#define EDD_MAX_SECTOR_SIZE 4096

// Can a disk with sectors of this size be driven?
static inline int
edd_sector_size_ok(u32 size)
{
    u32 largest = (CONFIG_EDD_LARGE_DISKS ? EDD_MAX_SECTOR_SIZE
                   : DISK_SECTOR_SIZE);
    return size >= DISK_SECTOR_SIZE && size <= largest && !(size & (size - 1));
}

// Log2 of the 512-byte units in a sector of such a disk.
static inline int
edd_sector_shift(const struct drive_s *drive)
{
    if (!CONFIG_EDD_LARGE_DISKS)
        return 0;
    return __builtin_ctz(drive->blksize / DISK_SECTOR_SIZE);
}

// drive.c
int edd_disk_priority(struct drive_s *drive, int prio);
void edd_map_disk(struct drive_s *drive);

// int13.c
void edd_handle_13(struct bregs *regs);
void edd_handle_40(struct bregs *regs);

// route.c
int edd_process_op(struct disk_op_s *op);

// scsi.c
int edd_scsi_fill_cmd(struct disk_op_s *op, void *cdb, int maxcdb);
int edd_scsi_cdb_size(const u8 *cdb);
void edd_scsi_read_capacity(struct drive_s *drive);

#endif // edd.h

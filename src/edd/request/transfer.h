// The road of a request, from an INT 13h function to a driver.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_TRANSFER_H
#define __EDD_TRANSFER_H

#include "edd/state/status.h" // DISK_RET_SUCCESS
#include "types.h" // u32

struct disk_op_s;
struct drive_s;

// A transfer of any length.
struct edd_request_s {
    u64 lba;
    u64 buffer;     // physical address
    u32 count;      // in: blocks wanted; out: good blocks
    struct drive_s *drive_fl;
    u8 command;     // CMD_READ, CMD_WRITE, CMD_VERIFY or CMD_SEEK
    u8 segmented;   // 'buffer' was segment:offset, which a monitor may have remapped
};

#define EDD_HMA_END 0x10fff0 // of what segment:offset reaches

// piece.c
void edd_copy(void *dest_fl, const void *source_fl, u32 bytes);

// transfer.c
int edd_transfer(struct edd_request_s *req);
int edd_read(struct drive_s *drive, u64 lba, u32 count, void *buffer);
int edd_write(struct drive_s *drive, u64 lba, u32 count, void *buffer);
int edd_flush(struct drive_s *drive_fl);

#endif // transfer.h

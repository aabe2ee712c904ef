// An ATA command, and the time that it may take.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_TASKFILE_H
#define __EDD_TASKFILE_H

#include "block.h" // struct drive_s

#define ATAPI_CDB_SIZE 12
#define DISK_RET_EDRIVE 0x0c // the drive gave an error: see the taskfile

struct taskfile_s {
    u64 lba;            // in; and out after TF_RESULT or an error
    void *buf_fl;
    void (*tick)(void); // if set, called each second of a wait (32-bit only)
    const u8 *cdb;      // if set, the 12 bytes of a PACKET (32-bit only)
    u32 bytes;          // of data to move
    u16 count;          // the count register
    u16 seconds;        // how long the drive may take
    u8 command;
    u8 feature;
    u8 flags;
    u8 status, error;   // out
};

#define TF_LBA48    (1<<0)
#define TF_WRITE    (1<<1)
#define TF_RESULT   (1<<2) // the answer is in the LBA registers
#define TF_DMA      (1<<3)
#define TF_CHS      (1<<4) // 'lba' holds a CHS address

// Transfer modes, as SET FEATURES numbers them
#define ATA_MODE_DEFAULT_PIO    0x00
#define ATA_MODE_PIO            0x08
#define ATA_MODE_MWDMA          0x20
#define ATA_MODE_UDMA           0x40
#define ATA_MODE_NUMBER(mode)   ((mode) & 7)

// Bounds a wait.  The clock is only read once there is something to wait for.
struct deadline_s {
    u32 next;           // when the current second ends
    u16 elapsed;        // seconds begun
    u8 polls;
};

// taskfile.c
int taskfile_expired(struct taskfile_s *tf, struct deadline_s *deadline);

#endif // taskfile.h

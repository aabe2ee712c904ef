// The state of a drive that takes SCSI commands, and of its medium.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_SENSE_H
#define __EDD_SENSE_H

#include "edd/drivers/scsi.h" // struct sense_s

struct disk_op_s;
struct drive_s;

#define SENSE_NONE              0x0
#define SENSE_NOT_READY         0x2
#define SENSE_MEDIUM_ERROR      0x3
#define SENSE_HARDWARE_ERROR    0x4
#define SENSE_ILLEGAL_REQUEST   0x5
#define SENSE_UNIT_ATTENTION    0x6
#define SENSE_DATA_PROTECT      0x7

#define SENSE_RETRY 0x100 // the drive only had news, which is now noted

// sense.c
int sense_ask(struct drive_s *drive, u8 *cdb, void *data, u16 size
              , struct sense_s *sense);
int sense_explain(struct disk_op_s *op);
int sense_check_medium(struct drive_s *drive);
int sense_apply_lock(struct drive_s *drive);
int sense_eject(struct drive_s *drive);

#endif // sense.h

// SCSI sense data, and what a driver has learnt with the status of a failure.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_SENSE_DATA_H
#define __EDD_SENSE_DATA_H

#include "types.h" // u8

struct disk_op_s;
struct drive_s;

// Why a command failed.
struct sense_s {
    u8 key, code, qualifier;
};

// sense_data.c
struct sense_s sense_data_decode(const u8 *bytes);
int sense_data_intercept(struct disk_op_s *op);
int sense_data_moved_all(const struct drive_s *drive);

#endif // sense_data.h

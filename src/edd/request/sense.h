// The state of a drive that takes SCSI commands, and of its medium.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_SENSE_H
#define __EDD_SENSE_H

struct disk_op_s;
struct drive_s;

#define SENSE_RETRY 0x100 // the drive only had news, which is now noted

// sense.c
int sense_explain(struct disk_op_s *op);
int sense_check_medium(struct drive_s *drive);
int sense_apply_lock(struct drive_s *drive);
int sense_eject(struct drive_s *drive);

#endif // sense.h

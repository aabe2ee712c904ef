// The state of a drive that takes SCSI commands, and of its medium.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_SENSE_H
#define __EDD_SENSE_H

#include "edd/drivers/sense_data.h" // struct sense_s

#define SENSE_NONE              0x0
#define SENSE_RECOVERED         0x1
#define SENSE_NOT_READY         0x2
#define SENSE_MEDIUM_ERROR      0x3
#define SENSE_HARDWARE_ERROR    0x4
#define SENSE_ILLEGAL_REQUEST   0x5
#define SENSE_UNIT_ATTENTION    0x6
#define SENSE_DATA_PROTECT      0x7

#define SENSE_RETRY 0x200 // the drive did not try, and may now be ready to

// The failures of one command.  It starts with only 'drive' set.
struct sense_tries_s {
    struct drive_s *drive;
    struct sense_s sense;   // of the last one, or zeros
    u8 news, waits;
};

// sense.c
int sense_explain(struct sense_tries_s *tries);
int sense_ask(struct drive_s *drive, u8 *cdb, void *data, u16 size
              , struct sense_s *sense);
int sense_check_medium(struct drive_s *drive);
int sense_apply_lock(struct drive_s *drive);
int sense_eject(struct drive_s *drive);

#endif // sense.h

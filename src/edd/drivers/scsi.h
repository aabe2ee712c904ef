// SCSI sense data.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_SCSI_H
#define __EDD_SCSI_H

#include "types.h" // u8

// Why a command failed.
struct sense_s {
    u8 key, code;
};

// scsi.c
extern struct sense_s ScsiSense;
struct sense_s sense_decode(const u8 *bytes);

#endif // scsi.h

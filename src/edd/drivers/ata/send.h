// Send any ATA command, on IDE or AHCI.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_SEND_H
#define __EDD_SEND_H

#include "edd/drivers/ata/taskfile.h" // struct taskfile_s

// send.c
int taskfile_send(struct drive_s *drive_fl, struct taskfile_s *tf);

#endif // send.h

// Send any ATA command, on IDE or AHCI.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_SUBMIT_H
#define __EDD_SUBMIT_H

#include "edd/drivers/ata/taskfile.h" // struct taskfile_s

// submit.c
int taskfile_run(struct drive_s *drive_fl, struct taskfile_s *tf);
int taskfile_end_command(struct drive_s *drive_fl);

#endif // submit.h

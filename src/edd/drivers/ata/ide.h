// The ATA command protocols on an IDE channel.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_IDE_H
#define __EDD_IDE_H

#include "edd/drivers/ata/taskfile.h" // struct taskfile_s
#include "edd/state/path.h" // struct edd_path_s

// ide.c
int ide_send(struct drive_s *drive_fl, struct taskfile_s *tf);
int ide_end_command(struct drive_s *drive_fl);
int ide_leave(struct drive_s *drive, void *(*take)(u32 bytes));
struct edd_path_s ide_locate(struct drive_s *drive);

#endif // ide.h

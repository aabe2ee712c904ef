// Send one command to a driver, and see that it is over on return.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_COMMAND_H
#define __EDD_COMMAND_H

struct disk_op_s;
struct drive_s;

// command.c
void edd_settle(struct drive_s *drive_fl);
int edd_send_command(struct disk_op_s *op);

#endif // command.h

// Send one command to a driver, and see that it is over on return.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_COMMAND_H
#define __EDD_COMMAND_H

struct disk_op_s;

// command.c
int edd_send_command(struct disk_op_s *op);

#endif // issue.h

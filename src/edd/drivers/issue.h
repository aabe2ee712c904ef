// Give one command to a driver, and see that it is over on return.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_ISSUE_H
#define __EDD_ISSUE_H

struct disk_op_s;

// issue.c
int edd_issue(struct disk_op_s *op);

#endif // issue.h

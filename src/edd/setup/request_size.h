// How much a disk takes in one command.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_REQUEST_SIZE_H
#define __EDD_REQUEST_SIZE_H

struct drive_s;

// request_size.c
void request_size_setup(struct drive_s *drive);

#endif // request_size.h

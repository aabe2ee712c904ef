// Find services on the disks that a strict boot order leaves out.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_UNLISTED_H
#define __PARTIES_UNLISTED_H

#include "block.h" // struct drive_s

// unlisted.c
int unlisted_add(struct drive_s *drive, int may_boot);
struct drive_s *unlisted_next(int *may_boot);

#endif // unlisted.h

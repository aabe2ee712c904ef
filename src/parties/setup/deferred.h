// Disks that a strict boot order omits, unread until a service is wanted.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_DEFERRED_H
#define __PARTIES_DEFERRED_H

#include "types.h" // u32

struct drive_s;

// deferred.c
int deferred_add(struct drive_s *drive);
void deferred_setup(u32 first_number);
void deferred_prepboot(void);

#endif // deferred.h

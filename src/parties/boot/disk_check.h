// The screen from which any disk can be checked.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_DISK_CHECK_H
#define __PARTIES_DISK_CHECK_H

#include "types.h" // u32

#define MENU_SETTING "etc/show-boot-menu"
#define DISK_CHECK_LABEL "Check a disk"

struct drive_s;

// disk_check.c
extern u32 DiskCheckCount;
void disk_check_add(struct drive_s *drive);
void disk_check_run(const char *escape, void *buffer, u32 bytes);

#endif // disk_check.h

// Open and close a disk's protected area after POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_PROTECT_H
#define __PARTIES_PROTECT_H

#include "parties/area.h" // struct parties_disk_s

// protect.c
int protect_enter_trusted(struct parties_disk_s *disk);
void protect_leave_trusted(struct parties_disk_s *disk);
int protect_begin_access(struct parties_disk_s *disk);
int protect_end_access(struct parties_disk_s *disk);

#endif // protect.h

// Find the protected area and the service partitions of a hard disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_DISCOVER_H
#define __PARTIES_DISCOVER_H

#include "parties/setup/record.h" // struct record_s

#define DISCOVER_MAX_DISKS 255

// discover.c
int discover_disk(struct record_s *record, struct drive_s *drive, u8 number, int listed);

#endif // discover.h

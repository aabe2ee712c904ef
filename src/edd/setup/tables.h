// Build the device paths and the DPTE that function 48h gives.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_SETUP_TABLES_H
#define __EDD_SETUP_TABLES_H

struct drive_s;

// tables.c
void tables_fill(struct drive_s *drive);

#endif // tables.h

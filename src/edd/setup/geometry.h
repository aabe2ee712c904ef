// Settle a hard disk's geometry, and the tables that describe it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_GEOMETRY_H
#define __EDD_GEOMETRY_H

struct drive_s;

// geometry.c
void geometry_settle(struct drive_s *drive);
void geometry_choose_tables(void);
void geometry_write_tables(void);

#endif // geometry.h

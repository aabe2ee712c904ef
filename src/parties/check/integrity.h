// The Built In Boot Device Integrity Check (PARTIES clause 5.1).
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_INTEGRITY_H
#define __PARTIES_INTEGRITY_H

struct drive_s;

// integrity.c
int integrity_check(struct drive_s *drive);

#endif // integrity.h

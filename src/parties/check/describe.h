// A disk in words.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_DESCRIBE_H
#define __PARTIES_DESCRIBE_H

#include "parties/format/health.h" // struct health_s

#define DESCRIBE_SIZE 76

struct drive_s;

// describe.c
char *describe_disk(char *dest, struct drive_s *drive);
void describe_health(const struct health_s *health);

#endif // describe.h

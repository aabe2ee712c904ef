// Reach an ATA drive during a resume from S3.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_WAKE_H
#define __EDD_WAKE_H

#include "types.h" // u32

struct drive_s;
struct wake_s;

// wake.c
struct wake_s *wake_prepare(struct drive_s *drive, void *(*take)(u32 bytes));
int wake_begin(struct wake_s *wake);
void wake_end(struct wake_s *wake);

#endif // wake.h

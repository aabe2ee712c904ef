// A progress bar.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_PROGRESS_H
#define __BEERTOOL_PROGRESS_H

#include "edd/format/portable.h" // u64

// progress.c
void progress_start(const char *label, u64 bytes);
void progress_advance(u64 bytes);
void progress_stop(void);

#endif // progress.h

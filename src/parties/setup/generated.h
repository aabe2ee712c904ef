// Records that the host or the flash image supplies, as settings.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_GENERATED_H
#define __PARTIES_GENERATED_H

#include "types.h" // u32

struct record_s;

// generated.c
int generated_any(void);
u32 generated_fetch(struct record_s *record);
void generated_report_unused(u32 disks);

#endif // generated.h

// A read of every sector of a disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_SURFACE_H
#define __PARTIES_SURFACE_H

#include "types.h" // u32

// A larger buffer would gain no speed, and make Esc slow.
#define SURFACE_BUFFER_BYTES (4*1024*1024)

struct drive_s;

// surface.c
void surface_read(struct drive_s *drive, void *buffer, u32 bytes);

#endif // surface.h

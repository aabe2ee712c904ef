// The size of a file system that starts at sector 0.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_SUPERBLOCK_H
#define __BEERTOOL_SUPERBLOCK_H

#include "edd/portable.h" // u64

#define SUPERBLOCK_BYTES 2048

// superblock.c
u64 superblock_size(const u8 *head, const char **type);

#endif // superblock.h

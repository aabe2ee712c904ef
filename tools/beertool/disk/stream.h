// Standard input and output, in place of a file.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_STREAM_H
#define __BEERTOOL_STREAM_H

#include "beertool/disk/disk.h" // struct disk_s

static inline int
stream_is_named(const char *path)
{
    return !strcmp(path, "-");
}

// stream.c
void stream_open_input(struct disk_s *file, const char *path);
int stream_reserve_output(void);
void stream_open_output(struct disk_s *file, u64 bytes);
void stream_close_output(struct disk_s *file);

#endif // stream.h

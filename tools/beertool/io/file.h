// The files that a command reads and makes, beside its disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_FILE_H
#define __BEERTOOL_FILE_H

#include <string.h> // strcmp
#include "beertool/io/disk.h" // struct disk_s

// A file that appears whole or not at all; or a stream.
struct output_s {
    struct disk_s *file;
    int is_stream;
    u64 sent;           // of a stream
    const char *target; // with symbolic links followed
    const char *draft;  // its name meanwhile
    int is_named;       // it has that name, and is ours to remove
};

// file.c
const struct disk_s *input_open(struct context_s *context, const char *path);
int input_require_unchanged(struct context_s *context);
int output_is_as_made(const struct disk_s *file);
int output_put(void *owner, u64 offset, const u8 *data, size_t size);
void output_copy(struct output_s *output, struct body_s body);
int output_check(struct context_s *context, const char *path);
struct output_s *output_open(struct context_s *context, const char *path, int fd
                             , int needs_name);
struct output_s *output_open_image(const struct disk_s *blank);
int output_commit(struct output_s *output, int is_image);

static inline int
file_is_standard(const char *path)
{
    return !strcmp(path, "-");
}

#endif // file.h

// The file formats that wrap a disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_FORMAT_H
#define __BEERTOOL_FORMAT_H

#include <string.h> // memcmp
#include "edd/format/portable.h" // u8

#define FORMAT_HEAD_SIZE (21*512) // as far as QEMU reads a VMDK's descriptor
#define FORMAT_TAIL_SIZE 512

// What zeros in the place of data do to the room that an image takes.
enum zero_effect { ZERO_FREES, ZERO_FREES_NOTHING, ZERO_TAKES_ROOM };

struct format_s {
    const char *name;   // QEMU's, if QEMU reads it
    int resizable;
    int only_grows;
    const char *remedy; // if it cannot be opened: what to do instead
    // Might QEMU open other files that the image names?
    int (*names_files)(const u8 *head);
    // Why QEMU will not write the image, or give it another size; or NULL.
    const char *(*write_error)(const u8 *head);
    const char *(*resize_error)(const u8 *head, u64 old_bytes, u64 bytes);
};

extern const struct format_s FormatRaw;

// format.c
const struct format_s *format_by_name(const char *name);
const struct format_s *format_probe(const u8 *head, const u8 *tail);
int format_has_bitmaps(const struct format_s *format, const u8 *head);
enum zero_effect format_zero_effect(const struct format_s *format, const u8 *head);

static inline int
all_zero(const u8 *data, size_t size)
{
    return !size || (!data[0] && !memcmp(data, data + 1, size - 1));
}

#endif // format.h

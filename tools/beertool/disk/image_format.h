// The file formats that wrap a disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_IMAGE_FORMAT_H
#define __BEERTOOL_IMAGE_FORMAT_H

#include "edd/format/portable.h" // u8

#define FORMAT_HEAD_SIZE (21*512) // as far as QEMU reads a VMDK's descriptor
#define FORMAT_TAIL_SIZE 512

struct format_s {
    const char *name;   // QEMU's, if QEMU reads it
    int resizable;
    const char *remedy; // if it cannot be opened: what to do instead
    // Might QEMU open other files that the image names?
    int (*names_files)(const u8 *head);
    // Why QEMU will not write the image, or give it another size; or NULL.
    const char *(*write_obstacle)(const u8 *head);
    const char *(*resize_obstacle)(const u8 *head, u64 old_bytes, u64 bytes);
};

// image_format.c
extern const struct format_s FormatRaw;
const struct format_s *format_by_name(const char *name);
const struct format_s *format_probe(const u8 *head, const u8 *tail);
int format_has_bitmaps(const struct format_s *format, const u8 *head);

#endif // image_format.h

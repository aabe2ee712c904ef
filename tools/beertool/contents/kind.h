// The kinds of service, and what a file of each must have.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_KIND_H
#define __BEERTOOL_KIND_H

#include "beertool/disk/disk.h" // struct body_s
#include "parties/format/details.h" // enum service_kind

// kind.c
const char *kind_name(u32 kind);
int kind_by_name(const char *name);
enum service_kind kind_guess(struct body_s body);
int kind_starts_as_floppy(struct body_s body, u64 area_bytes);
struct extent_s kind_first_code(struct body_s body, enum service_kind kind);
const char *kind_obstacle(struct body_s body, enum service_kind kind);
void kind_require_arguments(struct body_s kernel, const char *arguments);

#endif // kind.h

// The names of the flags, for options, tables and JSON alike.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_FLAGS_H
#define __BEERTOOL_FLAGS_H

#include "edd/portable.h" // u16

#define ENTRY_FLAGS     7
#define HEADER_FLAGS    8

struct flag_s {
    u16 mask;
    const char *name;
};

// flags.c; each list ends in a mask of zero
extern const struct flag_s EntryFlags[ENTRY_FLAGS + 1];
extern const struct flag_s HeaderFlags[HEADER_FLAGS + 1];

#endif // flags.h

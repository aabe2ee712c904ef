// The command line.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_OPTIONS_H
#define __BEERTOOL_OPTIONS_H

#include "edd/portable.h" // u64

#define OPTIONS_MAX_OPERANDS 3

enum option_id {
    OPT_HELP,
    OPT_SECTOR_SIZE,
    OPT_JSON,
    OPT_GROW,
    OPT_NAME,
    OPT_SIZE,
    OPT_LOAD_SECTORS,
    OPT_LOAD_ADDRESS,
    OPT_VENDOR_ID,
    OPT_ENTRY_FLAG, // any of EntryFlags, with or without "no-"
};

#define OPT(id) (1u << OPT_##id)

// The options that describe a service.
#define OPTS_ENTRY (OPT(NAME) | OPT(SIZE) | OPT(LOAD_SECTORS) \
                    | OPT(LOAD_ADDRESS) | OPT(VENDOR_ID) | OPT(ENTRY_FLAG))

// What a command accepts.
struct syntax_s {
    const char *name;
    const char *synopsis;
    int operands;
    u32 allowed;        // OPT() bits
    u32 required;
};

struct options_s {
    const char *operands[OPTIONS_MAX_OPERANDS];
    u32 given;          // OPT() bits; a value that was not given is zero
    u32 sector_size;
    u64 grow;           // bytes
    const char *name;
    u64 size;           // bytes
    u32 load_sectors;
    int load_all;
    u32 load_address;
    u16 vendor;
    u8 flags_on, flags_off;
};

// options.c
void options_parse(struct options_s *options, const struct syntax_s *syntax
                   , int argc, char **argv);

#endif // options.h

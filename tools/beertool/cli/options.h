// The command line.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_OPTIONS_H
#define __BEERTOOL_OPTIONS_H

#include "edd/format/portable.h" // u64

#define OPTIONS_MAX_OPERANDS 3

// In the order in which --help lists them.
enum option_id {
    OPT_GROW, OPT_RESERVE, OPT_SHRINK, OPT_PARTITION, OPT_MOVE, OPT_AT_END,
    // A service
    OPT_NAME, OPT_KIND, OPT_INITRD, OPT_APPEND, OPT_SIZE, OPT_REHASH,
    OPT_LOAD_SECTORS, OPT_LOAD_ADDRESS, OPT_VENDOR_ID,
    OPT_BOOTABLE, OPT_DIAGNOSTIC, OPT_THIS_BOOT, OPT_DRIVE_B, OPT_HIDDEN,
    OPT_EMPTY, OPT_READ_ONLY,
    // The header
    OPT_DEVICE_NAME, OPT_DEVICE_INDEX, OPT_REVISION, OPT_HPA_START,
    OPT_REPORTED_GEOMETRY, OPT_FORMATTED_GEOMETRY, OPT_TIME_STAMP, OPT_RABCA,
    OPT_DIRECTORY, OPT_LBA, OPT_GENERATED,
    // The CCM sector
    OPT_GEOMETRY, OPT_MODEL, OPT_SERIAL, OPT_CONTROLLER, OPT_INTERFACE,
    OPT_DEVICE_TYPE, OPT_CLEAR,
    // Many commands
    OPT_FROM, OPT_JSON, OPT_FORCE, OPT_DRY_RUN, OPT_FORMAT, OPT_SECTOR_SIZE,
    OPT_HELP,
    OPT_COUNT
};

#define OPT(id)             (1ULL << OPT_##id)
#define OPTS(first, last)   (2 * OPT(last) - OPT(first))
#define GIVEN(options, id)  (!!((options)->given & OPT(id)))

#define OPTS_AREA   OPTS(GROW, RESERVE)
#define OPTS_PARTITION OPTS(PARTITION, AT_END)
#define OPTS_HOME   (OPTS_AREA | OPTS_PARTITION)
#define OPTS_ENTRY  OPTS(NAME, READ_ONLY)
#define OPTS_LINUX  OPTS(INITRD, APPEND)
#define OPTS_FLOPPY (OPTS(LOAD_SECTORS, LOAD_ADDRESS) | OPT(DRIVE_B))
#define OPTS_HEADER OPTS(READ_ONLY, GENERATED)
#define OPTS_CCM    OPTS(GEOMETRY, DEVICE_TYPE)
#define OPTS_ALWAYS OPTS(DRY_RUN, HELP)

// What a command accepts.
struct syntax_s {
    const char *name;
    const char *synopsis;
    int least_operands, most_operands;
    u64 allowed;        // OPT() bits, beside OPTS_ALWAYS
    u64 one_of;         // at least one of these is needed
};

// What was not given is zero.
struct options_s {
    const char *operands[OPTIONS_MAX_OPERANDS];
    u64 given;          // OPT() bits
    u64 negated;        // those given as --no-NAME
    const char *texts[OPT_COUNT];
    u64 numbers[OPT_COUNT]; // sizes count bytes
};

// options.c
const char *options_name(enum option_id id);
void options_parse(struct options_s *options, const struct syntax_s *syntax
                   , int argc, char **argv);
void options_describe(const struct syntax_s *syntax);
void options_exclude(const struct options_s *options, u64 these, u64 those);
void options_get_text(const struct options_s *options, enum option_id id
                      , char *field, size_t size, size_t longest);
void options_get_geometry(const struct options_s *options, enum option_id id
                          , u64 *values, int most);

#endif // options.h

// What the user asks for: operands and options, parsed, and the files that they name.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_REQUEST_H
#define __BEERTOOL_REQUEST_H

#include <string.h> // memcpy
#include "beertool/io/disk.h" // struct disk_s
#include "parties/format/details.h" // enum service_kind

#define REQUEST_MAX_OPERANDS 3

// In the order in which --help lists them.
enum option_id {
    OPT_GROW, OPT_RESERVE, OPT_SHRINK, OPT_PARTITION, OPT_MOVE, OPT_AT_END,
    OPT_REPLACE, OPT_NO_KEEP, OPT_IF_MISSING,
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
    // The boot state
    OPT_FALLBACK, OPT_TRIES, OPT_WATCHDOG, OPT_ONCE, OPT_GOOD, OPT_OFF, OPT_WAIT,
    // Many commands
    OPT_RECORD, OPT_FROM, OPT_JSON, OPT_FORCE, OPT_VERBOSE, OPT_DRY_RUN, OPT_FORMAT,
    OPT_SECTOR_SIZE, OPT_HELP,
    OPT_COUNT
};

#define OPT(id)             (1ULL << OPT_##id)
#define OPTS(first, last)   (2 * OPT(last) - OPT(first))
#define GIVEN(request, id)  (!!((request)->given & OPT(id)))

#define OPTS_AREA   OPTS(GROW, RESERVE)
#define OPTS_PARTITION OPTS(PARTITION, AT_END)
#define OPTS_ENTRY  OPTS(NAME, READ_ONLY)
#define OPTS_LINUX  OPTS(INITRD, APPEND)
#define OPTS_FLOPPY (OPTS(LOAD_SECTORS, LOAD_ADDRESS) | OPT(DRIVE_B))
#define OPTS_HEADER OPTS(READ_ONLY, GENERATED)
#define OPTS_CCM    OPTS(GEOMETRY, DEVICE_TYPE)
#define OPTS_BOOT   OPTS(FALLBACK, ONCE) // those that make a boot state
#define OPTS_ALWAYS OPTS(DRY_RUN, HELP)

struct flag_changes_s {
    u16 set, clear;
};

// Cylinders, heads and sectors; then perhaps the size and the count of sectors.
struct geometry_values_s {
    u32 count;
    u64 values[5];
};

// What was not given is zero.
struct request_s {
    const char *operands[REQUEST_MAX_OPERANDS];
    u64 given;          // OPT() bits
    u64 negated;        // those given as --no-NAME
    const char *names[OPT_COUNT]; // of the options, for messages
    const char *texts[OPT_COUNT];
    u64 numbers[OPT_COUNT]; // sizes count bytes, and times seconds
    struct flag_changes_s entry_flags, header_flags;
    struct geometry_values_s reported_geometry, geometry;
    enum service_kind kind;
    int ignores_hpa;    // the drive is not asked whether it hides sectors
    const struct disk_s *file;
    u32 initrd_count;
    struct initrd_s { const char *path; const struct disk_s *file; } *initrds;
};

// Those of some options that were given, and not as --no-NAME.
static inline u64
request_asks(const struct request_s *request, u64 options)
{
    return request->given & ~request->negated & options;
}

// Options for one kind of service alone, of which these were given for another.
static inline u64
request_misfits(const struct request_s *request, u32 kind)
{
    return request_asks(request, ((kind == KIND_FLOPPY ? 0 : OPTS_FLOPPY)
                                  | (kind == KIND_LINUX ? 0 : OPTS_LINUX)));
}

// If the option was given, fill a field with its text, and NULs after that.
static inline void
request_get_text(const struct request_s *request, enum option_id id, char *field
                 , size_t size)
{
    const char *text = request->texts[id];
    if (text)
        memcpy(memset(field, 0, size), text, strnlen(text, size));
}

#endif // request.h

// The names of the flags.  Scripts rely on them: never change one.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "flags.h" // struct flag_s
#include "parties/beer.h" // BEER_ENTRY_BOOTABLE

const struct flag_s EntryFlags[ENTRY_FLAGS + 1] = {
    { BEER_ENTRY_BOOTABLE, "bootable" },
    { BEER_ENTRY_HIDDEN, "hidden" },
    { BEER_ENTRY_EMPTY, "empty" },
    { BEER_ENTRY_THIS_BOOT, "this-boot" },
    { BEER_ENTRY_READONLY, "read-only" },
    { BEER_ENTRY_DIAGNOSTIC, "diagnostic" },
    { BEER_ENTRY_DRIVE_B, "drive-b" },
};

const struct flag_s HeaderFlags[HEADER_FLAGS + 1] = {
    { BEER_CAP_REPORTED, "reported-geometry" },
    { BEER_CAP_FORMATTED, "formatted-geometry" },
    { BEER_CAP_DIRECTORY, "directory" },
    { BEER_CAP_LBA, "lba" },
    { BEER_CAP_TIMESTAMP, "time-stamp" },
    { BEER_CAP_RABCA, "rabca" },
    { BEER_CAP_GENERATED, "generated" },
    { BEER_CAP_READONLY, "read-only" },
};

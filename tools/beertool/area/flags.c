// Which option stands for which flag.  Scripts rely on the names.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/flags.h" // struct flag_s
#include "parties/format/beer.h" // BEER_ENTRY_BOOTABLE

const struct flag_s EntryFlags[] = {
    { BEER_ENTRY_BOOTABLE, OPT_BOOTABLE },
    { BEER_ENTRY_HIDDEN, OPT_HIDDEN },
    { BEER_ENTRY_EMPTY, OPT_EMPTY },
    { BEER_ENTRY_THIS_BOOT, OPT_THIS_BOOT },
    { BEER_ENTRY_READONLY, OPT_READ_ONLY },
    { BEER_ENTRY_DIAGNOSTIC, OPT_DIAGNOSTIC },
    { BEER_ENTRY_DRIVE_B, OPT_DRIVE_B },
    { 0 }
};

const struct flag_s HeaderFlags[] = {
    { BEER_CAP_REPORTED, OPT_REPORTED_GEOMETRY },
    { BEER_CAP_FORMATTED, OPT_FORMATTED_GEOMETRY },
    { BEER_CAP_DIRECTORY, OPT_DIRECTORY },
    { BEER_CAP_LBA, OPT_LBA },
    { BEER_CAP_TIMESTAMP, OPT_TIME_STAMP },
    { BEER_CAP_RABCA, OPT_RABCA },
    { BEER_CAP_GENERATED, OPT_GENERATED },
    { BEER_CAP_READONLY, OPT_READ_ONLY },
    { 0 }
};

u16
flags_apply(u16 flags, const struct flag_s *list, const struct options_s *options)
{
    for (; list->mask; list++)
        if (options->negated >> list->option & 1)
            flags &= ~list->mask;
        else if (options->given >> list->option & 1)
            flags |= list->mask;
    return flags;
}

// The flags of an entry and of the header, and the options that name them.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_FLAGS_H
#define __BEERTOOL_FLAGS_H

#include "beertool/cli/options.h" // enum option_id

struct flag_s {
    u16 mask;
    enum option_id option; // its name serves in tables and in JSON too
};

// flags.c; each list ends in a mask of zero
extern const struct flag_s EntryFlags[];
extern const struct flag_s HeaderFlags[];
u16 flags_apply(u16 flags, const struct flag_s *list
                , const struct options_s *options);

#endif // flags.h

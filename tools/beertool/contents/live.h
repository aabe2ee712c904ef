// How the system on an ISO finds that ISO, once its kernel runs.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_LIVE_H
#define __BEERTOOL_LIVE_H

#include "beertool/disk/disk.h" // struct body_s

enum live_family {
    LIVE_NONE,
    LIVE_CASPER,        // Ubuntu: by a UUID.  It also makes itself a partition
    LIVE_BOOT,          // Debian: any medium with an image in /live
    LIVE_ALPINE,        // any medium with a repository
    LIVE_LABELLED,      // dracut and archiso: by the label
};

struct live_s {
    enum live_family family;
    char label[32];
};

// live.c
int live_is_iso(struct body_s body);
struct live_s live_identify(struct body_s iso);
int live_is_mistaken_for(const struct live_s *one, const struct live_s *other);

#endif // live.h

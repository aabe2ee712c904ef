// The kinds of service that this firmware can start.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_KINDS_H
#define __PARTIES_KINDS_H

#include "parties/boot/load.h" // load_f

// All but 'load' may be NULL.
struct kind_s {
    // Before the area is opened: return 0 if the service can start, or say why not.
    int (*check)(const struct service_s *service);
    load_f *load;
    // The service has ended, or did not start: undo what 'load' did.
    void (*end)(void);
};

// kinds.c
const struct kind_s *kind_of(const struct service_s *service);
void kind_setup(const struct service_s *service);
void kind_setup_all(void);

#endif // kinds.h

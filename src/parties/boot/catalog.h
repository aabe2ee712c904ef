// The services of all disks, and the choice among them.  POST only.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_CATALOG_H
#define __PARTIES_CATALOG_H

#include "parties/protect/area.h" // struct service_s

struct catalog_item_s {
    struct service_s service;
    struct catalog_item_s *next;
};

// What is to happen in place of a normal boot.
struct catalog_choice_s {
    const struct service_s *service;    // NULL for none
    u8 diagnostic;                      // diagnostics were asked for
    u8 settled;                         // the user has used the menu
    struct drive_s *disk;               // the hard disk picked there
};

// catalog.c
extern struct catalog_choice_s CatalogChoice;
int catalog_add(const struct service_s *found, int index);
const struct service_s *catalog_next(const struct service_s *prev, u8 flags);
void catalog_choose_diagnostic(void);
void catalog_choose_by_setting(void);

#define CATALOG_RABCA -1 // the index of an entry that is in no directory

// Visit the services that have all of these BEER_ENTRY_* flags.
#define catalog_for_each(service, flags)                                \
    for (service = catalog_next(NULL, (flags)); service                 \
             ; service = catalog_next(service, (flags)))

#endif // catalog.h

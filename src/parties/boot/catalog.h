// The services of all disks, and the choice among them.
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
    u8 settled;                         // the menu was used, or a fallback named
    struct drive_s *disk;               // the hard disk picked there
    // If the boot state has chosen
    u8 reason;                          // an 'enum boot_reason'
    struct parties_disk_s *state_disk;  // whose state is to record the start
};

// catalog.c
extern struct catalog_choice_s CatalogChoice, CatalogFallback;
extern void (*CatalogSearch)(void); // reads the disks that are unread; NULL if none is
void catalog_complete(void);
int catalog_add(const struct service_s *found, int index);
const struct service_s *catalog_next(const struct service_s *prev, u8 flags);
u32 catalog_count(void);
const struct service_s *catalog_nth(u32 index);
void catalog_label(char *dest, u32 index);
void catalog_choose_diagnostic(struct catalog_choice_s *choice);
void catalog_choose(struct catalog_choice_s *choice, const char *source, char *name);
void catalog_choose_by_settings(void);
struct catalog_choice_s catalog_fallback(void);
int catalog_keep(int all);

#define CATALOG_DIAGNOSTICS_LABEL "Run diagnostics"
#define CATALOG_RABCA -1 // the index of an entry that is in no directory

// Visit the services that have all of these BEER_ENTRY_* flags.
#define catalog_for_each(service, flags)                                \
    for (service = catalog_next(NULL, (flags)); service                 \
             ; service = catalog_next(service, (flags)))

#endif // catalog.h

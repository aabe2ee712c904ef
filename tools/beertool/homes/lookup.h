// A service, by its name or its number.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_LOOKUP_H
#define __BEERTOOL_LOOKUP_H

#include "beertool/homes/homes.h" // struct homes_s

// lookup.c
struct service_at_s lookup_name(const struct homes_s *homes, const char *name);
struct service_at_s lookup(const struct homes_s *homes, const char *name);
struct service_at_s lookup_sound(const struct homes_s *homes, const char *name);
struct service_at_s lookup_other(const struct homes_s *homes, const char *name
                                 , const struct beer_entry_s *except);
void lookup_require_unused(const struct homes_s *homes, const char *name
                           , const struct beer_entry_s *except);

static inline struct beer_entry_s *
lookup_entry(struct service_at_s at)
{
    return &at.home->record.entries[at.index];
}

static inline u32
lookup_number(struct service_at_s at)
{
    return record_number(&at.home->record, at.index);
}

#endif // lookup.h

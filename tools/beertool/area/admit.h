// One more service in a record that exists.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_ADMIT_H
#define __BEERTOOL_ADMIT_H

#include "beertool/area/record_store.h" // struct store_s

struct newcomer_s {
    struct beer_entry_s entry;  // all but its start
    const struct details_row_s *row;
    const struct disk_s *file;
};

// admit.c
int admit_has_room(const struct store_s *store, const struct newcomer_s *new);
void admit_plan(const struct store_s *store, struct newcomer_s *new, int force);
void admit_commit(struct store_s *store, struct newcomer_s *new);

#endif // admit.h

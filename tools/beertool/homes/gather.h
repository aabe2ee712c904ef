// All of a disk's services, as one record.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_GATHER_H
#define __BEERTOOL_GATHER_H

#include "beertool/area/details_store.h" // struct draft_s
#include "beertool/homes/homes.h" // struct homes_s

// It is large, so make it static.
struct gathering_s {
    struct record_s record;     // for a disk that does not exist
    struct draft_s details;     // which the last entry claims
    struct body_s bodies[BEER_MAX_ENTRIES]; // where each service really is
};

// gather.c
void gather(struct gathering_s *all, const struct homes_s *homes);

#endif // gather.h

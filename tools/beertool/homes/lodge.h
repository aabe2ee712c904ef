// Service partitions: making them, and giving them up.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_LODGE_H
#define __BEERTOOL_LODGE_H

#include "beertool/homes/homes.h" // struct homes_s

// A service that is to get a place.
struct tenant_s {
    struct beer_entry_s entry;          // gets a start that counts from the disk's
    const struct details_row_s *row;    // NULL to take its digests from the disk
    u32 partition;                      // gets its number
};

struct party_s {
    struct tenant_s *tenants;
    u32 count;
    u64 bytes;          // what their contents may take of the host's space
    int replaces;       // the disk's service partitions go, in the same step
    // Write each tenant's whole area.
    void (*fill)(const struct party_s *party, struct disk_s *disk);
    const void *context;
};

// lodge.c
void lodge_forget_growth(struct disk_s *disk);
void lodge(struct homes_s *homes, struct party_s *party, const struct options_s *options);
void lodge_found_disk(struct disk_s *disk);
void lodge_wipe(struct store_s *home);

#endif // lodge.h

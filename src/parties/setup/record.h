// A disk's record, as it is read and judged.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_RECORD_H
#define __PARTIES_RECORD_H

#include "edd/state/drive.h" // EDD_MAX_SECTOR_SIZE
#include "parties/format/claims.h" // struct claims_s
#include "parties/format/service_partitions.h" // struct service_partitions_s
#include "parties/protect/area.h" // struct beer_record_s
#include "parties/setup/medium.h" // struct medium_s

#define RECORD_MAX_BYTES                                                \
    ALIGN(sizeof(struct beer_header_s)                                  \
          + BEER_MAX_ENTRIES * sizeof(struct beer_entry_s), EDD_MAX_SECTOR_SIZE)

struct record_s {
    struct medium_s medium;
    union {
        struct beer_record_s beer;
        u8 bytes[RECORD_MAX_BYTES];
    };
    u64 first;                          // the sector that addresses count from
    u32 partition;                      // its number; 0 for the disk's end
    struct beer_layout_s layout;
    struct beer_entry_s rabca;          // of size 0 if there is none
    u8 faults[BEER_MAX_ENTRIES];        // each entry's 'enum beer_fault'
    const struct details_s *details;    // or NULL; in temporary memory
    u32 claim;                          // the entry that claims that table, if any
    u8 details_fault;
    u8 number;                          // the disk's, in the default order
    int may_boot;                       // no strict boot order rules the disk out
    u32 (*fetch_generated)(struct record_s *record); // NULL if there are none
    u8 uses_state;                      // the setting allows a boot state
    u8 listed;                          // the disk gets a drive number
    u8 generated;
    u8 has_geometry;

    struct service_partitions_s partitions;

    // What the partition table claims of the protected area.
    enum partition_table table;
    struct claims_s claims;
};

// record.c
int record_load(struct record_s *record, struct drive_s *drive
                , struct hpa_s *hpa, u8 number);
const char *record_load_partition(struct record_s *record
                                  , const struct service_partition_s *partition);
u32 record_list_readonly(const struct record_s *record, struct extent_s *list);

#endif // record.h

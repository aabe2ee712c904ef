// A disk's record, as it is read and judged during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_RECORD_H
#define __PARTIES_RECORD_H

#include "edd/state/drive.h" // EDD_MAX_SECTOR_SIZE
#include "parties/format/claims.h" // struct claims_s
#include "parties/format/partitions.h" // struct partition_scan_s
#include "parties/protect/area.h" // struct beer_record_s
#include "parties/setup/medium.h" // struct medium_s

#define RECORD_SETTING "opt/parties/record/"
#define RECORD_MAX_BYTES                                                \
    ALIGN(sizeof(struct beer_header_s)                                  \
          + BEER_MAX_ENTRIES * sizeof(struct beer_entry_s), EDD_MAX_SECTOR_SIZE)

struct record_s {
    struct medium_s medium;
    union {
        struct beer_record_s beer;
        u8 bytes[RECORD_MAX_BYTES];
    };
    u8 sector[EDD_MAX_SECTOR_SIZE];
    struct beer_layout_s layout;
    struct beer_entry_s rabca;          // of size 0 if there is none
    u8 faults[BEER_MAX_ENTRIES];        // each entry's 'enum beer_fault'
    u8 number;                          // the disk's, in the default order
    u8 generated;
    u8 has_geometry;

    // What the partition table claims of the protected area.
    struct partition_scan_s scan;
    enum partition_table table;
    struct claims_s claims;
};

// record.c
int record_load(struct record_s *record, struct drive_s *drive
                , struct hpa_s *hpa, u8 number);

#endif // record.h

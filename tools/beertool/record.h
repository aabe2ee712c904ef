// A disk's record in memory, and the firmware's verdict on it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_RECORD_H
#define __BEERTOOL_RECORD_H

#include "disk.h" // struct disk_s
#include "parties/beer.h" // struct beer_header_s
#include "usage.h" // struct usage_s

#define RECORD_MAX_FAULTS   4
#define RECORD_FAULT_SIZE   128

struct record_s {
    // The record's sectors, header first.  Fields and bytes that have no
    // meaning here are written back as they were read.
    union {
        struct {
            struct beer_header_s header;
            struct beer_entry_s entries[BEER_MAX_ENTRIES];
        };
        u8 bytes[BEER_MAX_ENTRIES * sizeof(struct beer_entry_s)
                 + DISK_MAX_SECTOR];
    };
    struct beer_layout_s layout;
    struct beer_entry_s rabca; // of size 0 if there is none
    struct usage_s usage;
    u8 entry_faults[BEER_MAX_ENTRIES]; // each an 'enum beer_fault'
    // What is wrong with the record as a whole, in words.
    char faults[RECORD_MAX_FAULTS][RECORD_FAULT_SIZE];
    u32 fault_count;
};

// record.c
void record_seal(void *data, u32 size);
enum beer_fault record_read_header(struct record_s *record
                                   , const struct disk_s *disk);
void record_load(struct record_s *record, const struct disk_s *disk);
void record_require_writable(const struct record_s *record
                             , const struct disk_s *disk);
void record_append(struct record_s *record, struct disk_s *disk
                   , const struct beer_entry_s *entry);

#endif // record.h

// A record in memory, and the firmware's verdict on it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_RECORD_BYTES_H
#define __BEERTOOL_RECORD_BYTES_H

#include "beertool/disk/sector.h" // DISK_MAX_SECTOR
#include "parties/format/details.h" // struct beer_header_s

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
    // The header lies in the last of 'layout.sectors', which is not the disk's
    // last if the record is stranded.
    struct beer_layout_s layout;
    struct beer_entry_s rabca; // of size 0 if there is none
    enum beer_fault directory_fault, geometry_fault, rabca_fault;
    u32 numbered_from;  // the services that a disk lists before these
    u8 entry_faults[BEER_MAX_ENTRIES]; // each an 'enum beer_fault'
};

// record_bytes.c
void record_seal(void *data, u32 size);
void record_judge(struct record_s *record, u64 sectors, u32 sector_size);
void record_update(struct record_s *record);
enum beer_fault record_first_fault(const struct record_s *record, u32 *entry);
enum beer_fault record_load_fault(const struct beer_entry_s *entry
                                  , u32 sector_size);
int record_could_own(const u8 *sector, u32 size);
u32 record_leftover(const struct record_s *record);
int record_claim(const struct record_s *record);
u32 record_services_before(const struct record_s *record, u32 index);
void record_append(struct record_s *record, struct beer_entry_s entry);
void record_drop_entry(struct record_s *record, u32 index);
u32 record_area_count(const struct record_s *record);
struct extent_s record_area(const struct record_s *record, u32 index);

static inline int
record_has(const struct record_s *record, u16 capability)
{
    return !!(record->header.capabilities & capability);
}

static inline u32
record_services(const struct record_s *record)
{
    return record_services_before(record, record->layout.entries);
}

static inline u32
record_sectors(const struct record_s *record)
{
    return record->layout.sectors - record->layout.record_start;
}

// The number by which 'list' shows a service, and '#N' names it.
static inline u32
record_number(const struct record_s *record, u32 index)
{
    return record->numbered_from + record_services_before(record, index) + 1;
}

#endif // record_bytes.h

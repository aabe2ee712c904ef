// The BEER and its Directory of Services (PARTIES clauses 5.2 and 5.3).
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_BEER_H
#define __PARTIES_BEER_H

#include "edd/format/portable.h" // u32

#define BEER_SIGNATURE          0xbeef
#define BEER_MAX_ENTRIES        1024 // entries past these are never read
#define BEER_NAME_SIZE          32
#define BEER_DEVICE_NAME_SIZE   40
#define BEER_INDEX_DYNAMIC      0xff

// Table 1
struct beer_geometry_s {
    u32 cylinders;
    u32 heads;
    u32 sectors;
    u32 sector_size;
    u64 total;
} PACKED;

struct beer_header_s {
    u16 signature;
    u16 size;
    u16 capabilities;
    struct beer_geometry_s reported;
    struct beer_geometry_s formatted;
    u16 bcd_year;
    u16 day;
    u32 seconds;
    u8  reserved1;
    u8  device_index;
    u64 hpa_start;
    u64 rabca;
    u16 entry_count;
    u16 entry_size;
    u8  reserved2;
    u8  revision;
    char name[BEER_DEVICE_NAME_SIZE];
    u16 checksum;
} PACKED;

#define BEER_CAP_REPORTED       (1<<0)
#define BEER_CAP_FORMATTED      (1<<1)
#define BEER_CAP_DIRECTORY      (1<<2)
#define BEER_CAP_LBA            (1<<3)
#define BEER_CAP_TIMESTAMP      (1<<4)
#define BEER_CAP_RABCA          (1<<5)
#define BEER_CAP_GENERATED      (1<<6)
#define BEER_CAP_READONLY       (1<<7)

// Table 2
struct beer_entry_s {
    u8  flags;
    u8  reserved1;
    u64 start;
    u64 size;
    u32 load_sectors;
    u32 load_address;
    u16 vendor;
    char name[BEER_NAME_SIZE];
    u16 reserved2;
    u16 checksum;
} PACKED;

#define BEER_ENTRY_BOOTABLE     (1<<0)
#define BEER_ENTRY_HIDDEN       (1<<1)
#define BEER_ENTRY_EMPTY        (1<<2)
#define BEER_ENTRY_THIS_BOOT    (1<<3)
#define BEER_ENTRY_READONLY     (1<<4)
#define BEER_ENTRY_DIAGNOSTIC   (1<<5)
#define BEER_ENTRY_DRIVE_B      (1<<7)

// A record in memory.  On a disk it is cut into sectors that are stored in
// reverse: the first in the last sector, the second just below it, and so on.
struct beer_record_s {
    struct beer_header_s header;
    struct beer_entry_s entries[];
} PACKED;

// Where the parts of a record lie on one disk.
struct beer_layout_s {
    u64 sectors;        // the whole disk
    u64 hpa_start;      // first protected sector
    u64 record_start;   // lowest sector of the record; areas end below it
    u32 sector_size;
    u32 entries;        // directory entries to read
};

// Memory that a service may be loaded into.
#define BEER_LOAD_USUAL         0x7c00
#define BEER_LOAD_MIN           0x0500
#define BEER_LOAD_STACK_START   0x6000 // the loader's own stack
#define BEER_LOAD_STACK_END     0x7000
#define BEER_LOAD_MAX           0x9fc00 // the EBDA, at its highest

enum beer_fault {
    BEER_OK,
    BEER_NO_RECORD,
    // The header is unusable.
    BEER_BAD_CHECKSUM,
    BEER_BAD_SIZE,
    BEER_BAD_HPA_START,
    // One part of a usable record is dropped.
    BEER_BAD_GEOMETRY,
    BEER_BAD_RABCA,
    BEER_BAD_ENTRY_SIZE,
    BEER_DIRECTORY_TOO_LONG,
    BEER_DIRECTORY_OUTSIDE,
    // One entry is dropped (or BEER_BAD_CHECKSUM).
    BEER_AREA_NO_SECTORS,
    BEER_AREA_OUTSIDE,
    BEER_AREA_ON_DIRECTORY,
    BEER_AREA_ON_AREA,
    // A service cannot be loaded.
    BEER_LOAD_NO_SECTORS,
    BEER_LOAD_PAST_AREA,
    BEER_LOAD_TOO_LOW,
    BEER_LOAD_ON_STACK,
    BEER_LOAD_TOO_HIGH,
};

// beer.c
const char *beer_fault_text(enum beer_fault fault);
u16 beer_sum(const void *data, u32 size);
enum beer_fault beer_check_inner_header(const struct beer_header_s *header
                                        , u64 sectors);
enum beer_fault beer_check_header(const struct beer_header_s *header
                                  , u64 sectors);
enum beer_fault beer_check_geometry(const struct beer_header_s *header
                                    , u32 sector_size);
u32 beer_record_sectors(u32 entries, u32 sector_size);
enum beer_fault beer_get_layout(struct beer_layout_s *layout
                                , const struct beer_header_s *header
                                , u64 sectors, u32 sector_size);
void beer_check_entries(const struct beer_layout_s *layout
                        , const struct beer_entry_s *entries, u8 *faults);
enum beer_fault beer_get_rabca(struct beer_entry_s *entry
                               , const struct beer_header_s *header
                               , const struct beer_layout_s *layout);
enum beer_fault beer_check_load(const struct beer_entry_s *entry
                                , u32 sector_size, u32 memory_end);
int beer_entry_offers(const struct beer_entry_s *entry, u8 flags);
char *beer_printable_name(char *dest, const char *name, u32 size);

#endif // beer.h

// A record: its bytes, the firmware's verdict on them, and the room that it leaves.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_RECORD_H
#define __BEERTOOL_RECORD_H

#include <time.h> // time_t
#include "beertool/io/disk.h" // DISK_MAX_SECTOR
#include "parties/format/boot_state.h" // boot_state_is_claim

#define STAMP_TEXT_SIZE sizeof("9999-12-31T23:59:59Z")

// Nothing but an ISO lies in so much of a service partition's start, where other
// programs look for a volume.
#define SPACE_LEAD_BYTES (1024*1024)

// A name that is safe to show, which lasts until the end of the block.
#define FIELD_NAME(field) \
    beer_printable_name((char[BEER_NAME_SIZE + 1]){ 0 }, (field), BEER_NAME_SIZE)
#define ENTRY_NAME(entry) FIELD_NAME((entry)->name)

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

struct space_s {
    u64 free;           // sectors
    u64 largest;        // the longest free run
    u64 start;          // of the lowest run that holds what was asked; or 0
    u64 count;          // the length of that run
};

// The name of an entry that holds the version which a replacement has kept.  The entry
// is hidden and empty.  docs/format.md describes it.
struct kept_mark_s {
    char text[14];      // "Previous", and the id in hexadecimal
    char magic[4];
    u16 id;             // which the item of the current version has too
    u8 flags;           // that the entry had
    // In a kept partition, which lies within the one that the service had; else zeros.
    u8 shift;           // from that one's start to its own, in DETAILS_GRAIN
    u16 tail;           // sectors from its own end to that one's
    u16 head;           // sectors of the service that lie before the entry's first
    u32 slack;          // sectors of the entry that lie past the service's last
    u16 unused;
} PACKED;

#define KEPT_MAGIC "KEPT"

// Visit all entries but the metadata's.  A boot state's moves with its partition as they do.
#define record_for_each_version(record, i)                              \
    for (u32 i = 0, i##_skip = record_metadata(record)                  \
         ; i < (record)->layout.entries; i++)                           \
        if (i != i##_skip)

// Visit the entries that are services.
#define record_for_each(record, i) \
    record_for_each_version(record, i) if (entry_is_service(&(record)->entries[i]))

// record.c
void record_seal(void *data, u32 size);
void record_judge(struct record_s *record, u64 sectors, u32 sector_size);
void record_update(struct record_s *record);
enum beer_fault record_first_fault(const struct record_s *record, u32 *entry);
enum beer_fault record_load_fault(const struct beer_entry_s *entry, u32 sector_size);
int record_could_own(const u8 *sector, u32 size);
u32 record_leftover(const struct record_s *record);
int record_metadata(const struct record_s *record);
const struct kept_mark_s *entry_kept(const struct beer_entry_s *entry);
int record_dormant(const struct record_s *record);
u32 record_services_before(const struct record_s *record, u32 index);
u32 record_versions(const struct record_s *record);
void record_append(struct record_s *record, struct beer_entry_s entry);
void record_drop_entry(struct record_s *record, u32 index);
u32 record_extents(const struct record_s *record);
struct extent_s record_extent(const struct record_s *record, u32 index);
int entry_is_named(const struct beer_entry_s *entry, const char *name);
struct record_s *record_begin(const struct disk_s *disk, u64 start, u64 sectors);
enum beer_fault record_check_header(const struct disk_s *disk
                                    , const struct beer_header_s *header, u64 lba);
int record_is_inner(const struct beer_header_s *header, u32 sector_size);
void record_read_directory(struct record_s *record, const struct disk_s *disk);
enum beer_fault record_read(struct record_s *record, const struct disk_s *disk, u64 lba);
void stamp_set(struct beer_header_s *header, time_t time);
const char *stamp_text(char *dest, const struct beer_header_s *header);

// space.c
int space_blocker(const struct record_s *record);
struct space_s space_survey(const struct record_s *record, u64 wanted);
struct extent_s space_next(const struct record_s *record, struct extent_s after);
u64 relocate_least_sectors(const struct record_s *old, u32 sector_size);
int relocate_to_disk(struct record_s *new, const struct record_s *old, u64 hpa_start
                     , u64 sectors, u32 sector_size);
void relocate_to_end(struct record_s *new, const struct record_s *old, u64 sectors);

// geometry.c
struct beer_geometry_s geometry_formatted(const void *mbr, u64 old_sectors
                                          , u64 user_sectors, u32 sector_size);
void geometry_follow(struct beer_header_s *header, u32 sector_size);

// But for the metadata's, that is.
static inline int
entry_is_service(const struct beer_entry_s *entry)
{
    return !entry_kept(entry) && !boot_state_is_claim(entry);
}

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

#endif // record.h

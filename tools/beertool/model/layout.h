// A layout: everything that was read from a disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_LAYOUT_H
#define __BEERTOOL_LAYOUT_H

#include "beertool/model/metadata.h" // struct metadata_s
#include "beertool/model/table.h" // struct table_s
#include "beertool/model/usage.h" // struct usage_s
#include "edd/format/ccm.h" // struct ccm_s
#include "parties/format/service_partitions.h" // struct service_partitions_s

#define LAYOUT_AT_END (~0ULL) // in place of the sector of a header

#define READ_ONLY_TEXT "the record on %s is flagged read-only; 'beertool set DISK" \
    " --no-read-only' lifts that"
#define CASPER_DANGER "once the disk has 100 MiB to spare, casper, on an Ubuntu ISO," \
    " would add a partition and format partition %u in its place"
#define CASPER_REMEDY "put that ISO on a read-only disk of services"

// How many bytes of data a search may read.  Holes cost nothing.
#define SEARCH_QUICK    (256ULL << 20)
#define SEARCH_ALL      (~0ULL)

// A record and its services: at the end of a disk, or in a service partition.
struct area_s {
    const struct disk_s *disk;  // a partition is a window on its disk
    const struct usage_s *usage; // of that; nothing in a partition is the user's
    struct metadata_s metadata;
    struct record_s record;
};

struct layout_s {
    const struct disk_s *disk;
    u64 from;                   // the one header that was asked for, or LAYOUT_AT_END
    struct area_s end;
    enum beer_fault fault;      // of its header
    struct usage_s usage;
    struct signature_s volume;  // after layout_probe()
    struct service_partitions_s partitions;
    // For each of those, why it is ours but not usable; or NULL.
    const char *errors[SERVICE_PARTITIONS_MAX];
    u32 unusable;
    // The usable ones: the disk's end first, then partitions in the table's order.
    u32 count;
    struct area_s *areas[1 + SERVICE_PARTITIONS_MAX];
};

struct service_at_s {
    const struct area_s *area;  // NULL for none
    u32 index;
};

// One version of a service: as it is found, or as it is to be stored.
struct service_s {
    struct beer_entry_s entry;
    const struct details_row_s *item; // may be NULL
    struct body_s body;
    // For one that is to get a new partition
    u32 partition;              // gets its number
    u16 kept_id;                // unless 0, it becomes a kept partition
};

// What an earlier end of the disk left behind: sectors, or 0 for none.
struct traces_s {
    u64 header;         // of a record that was made for a disk that ended there
    u64 old_gpt;        // the last backup GPT that was passed on the way
};

// A service partition that the table does not name as one.
struct lost_s {
    struct lost_s *next;
    struct extent_s extent;
    u32 number;                 // if it has only lost its type; else 0
};

struct fault_s {
    struct fault_s *next;
    const char *text, *remedy;
};

union ccm_sector_u {
    struct ccm_s ccm;
    u8 bytes[DISK_MAX_SECTOR];
};

#define layout_for_each(layout, area)                                           \
    for (const struct area_s * const *area##_at = (void *)(layout)->areas, *area \
         ; area##_at < (const struct area_s * const *)(layout)->areas + (layout)->count \
         && (area = *area##_at); area##_at++)

// A disk's boot state, as the firmware finds it.
struct boot_s {
    struct service_at_s claim;  // its area is NULL if there is none
    int copy;                   // that counts; or BOOT_STATE_ABSENT, or BOOT_STATE_NEWER
    struct boot_state_s state;  // zeros if none does
};

// boot.c
u64 boot_copy_lba(struct service_at_s claim, u32 copy);
struct boot_s boot_load(const struct layout_s *layout);

// verify.c
struct fault_s *verify_layout(const struct layout_s *layout);

// kept.c
struct service_s area_service(const struct area_s *area, u32 index);
struct details_row_s *item_bind(const struct disk_s *disk, const struct details_row_s *old
                                , const struct beer_entry_s *entry);
struct service_s kept_wrap(const struct disk_s *disk, struct service_s service
                           , struct kept_mark_s mark, struct extent_s extent);
struct service_s kept_unwrap(const struct disk_s *disk, struct service_s service
                             , const char *name);
const struct kept_mark_s *kept_partition(const struct area_s *area);
struct extent_s kept_outer(const struct layout_s *layout, const struct area_s *area);
struct service_at_s kept_find(const struct layout_s *layout, struct service_at_s at);
struct service_s kept_service(struct service_at_s kept, const char *name);
struct service_at_s kept_owner(const struct layout_s *layout, struct service_at_s kept);
struct service_at_s kept_lookup(const struct layout_s *layout, const char *name);
u16 kept_new_id(const struct layout_s *layout, const char *name);
int service_is_changed(const struct service_s *service);

// lookup.c
struct service_at_s lookup_other(const struct layout_s *layout, const char *name
                                 , const struct beer_entry_s *except);
struct service_at_s lookup_name(const struct layout_s *layout, const char *name);
struct service_at_s lookup_by_number(const struct layout_s *layout, u64 number);
struct service_at_s lookup(const struct layout_s *layout, const char *name);
struct service_at_s lookup_sound(const struct layout_s *layout, const char *name);
int lookup_require_unused(const struct layout_s *layout, const char *name
                          , const struct beer_entry_s *except);

// faults.c
const char *faults_remedy(enum beer_fault fault);
void faults_add(struct context_s *context, struct fault_s **list, const char *remedy
                , const char *format, ...) PRINTF_LIKE(4);
struct fault_s *faults_of_record(const struct area_s *area);
const char *faults_of_entry(const struct area_s *area, u32 index);
const char *faults_entry_remedy(const struct area_s *area, u32 index);
const char *faults_damaged(const struct disk_s *disk, enum beer_fault fault);
const char *faults_stranded(const struct disk_s *disk, u64 lba);
const char *faults_lost_remedy(const struct table_s *table, struct extent_s run);
const char *faults_ccm_text(enum ccm_fault fault);
int refuse_header(const struct layout_s *layout);
int refuse_no_ccm(const struct disk_s *disk);
int refuse_if_hidden(const struct disk_s *disk);
int refuse_if_stale(const struct area_s *area);
int refuse_if_read_only(const struct area_s *area);
int refuse_if_unreadable(const struct area_s *area);
int refuse_if_damaged(const struct area_s *area);
int refuse_if_metadata_is_unusable(const struct area_s *area, int damage_too);
int refuse_if_empty(const struct layout_s *layout);

// search.c
struct traces_s search_stranded(const struct area_s *area, u64 budget);
u64 search_under_volume(const struct layout_s *layout);
struct area_s *search_in_partition(const struct layout_s *layout, u32 index);
struct lost_s *search_lost_partitions(const struct layout_s *layout, u64 budget);

// layout.c
int layout_set_sector_size(struct disk_s *disk, u32 wanted, int will_write);
enum ccm_fault layout_read_ccm(const struct disk_s *disk, union ccm_sector_u *sector);
enum beer_fault area_read(struct area_s *area, const struct disk_s *disk, u64 lba);
int area_has_removed_iso(const struct area_s *area);
int area_is_partition(const struct area_s *area);
struct extent_s area_find_partition(const struct disk_s *disk
                                    , const struct beer_header_s *header, u64 lba);
struct layout_s *layout_read(const struct disk_s *disk, u64 from, int with_partitions);
struct layout_s *layout_probe(struct layout_s *layout);
int layout_volume_reaches(const struct layout_s *layout, const struct area_s *area);
u32 layout_casper_victim(const struct layout_s *layout);
u32 layout_services(const struct layout_s *layout);

static inline int
layout_has_end(const struct layout_s *layout)
{
    return !layout->fault;
}

static inline int
layout_has_partitions(const struct layout_s *layout)
{
    return layout->count > (u32)layout_has_end(layout) || layout->unusable;
}

static inline int
layout_is_disk_of_services(const struct layout_s *layout)
{
    return service_partitions_only(&layout->partitions);
}

static inline u64
layout_user_sectors(const struct layout_s *layout)
{
    return layout->fault ? layout->disk->sectors : layout->end.record.layout.hpa_start;
}

// Was the disk partitioned without regard to the record?
static inline int
area_is_stale(const struct area_s *area)
{
    return area->usage->end > area->record.layout.hpa_start;
}

static inline struct body_s
area_body(const struct area_s *area, const struct beer_entry_s *entry)
{
    return body_of_sectors(area->disk, entry->start, entry->size);
}

static inline const struct details_row_s *
area_item(const struct area_s *area, u32 index)
{
    return metadata_find(&area->metadata, &area->record, index);
}

static inline u32
area_kind(const struct area_s *area, u32 index)
{
    return area_item(area, index) ? area_item(area, index)->kind : KIND_FLOPPY;
}

static inline const struct beer_entry_s *
lookup_entry(struct service_at_s at)
{
    return &at.area->record.entries[at.index];
}

static inline u32
lookup_number(struct service_at_s at)
{
    return record_number(&at.area->record, at.index);
}

#endif // layout.h

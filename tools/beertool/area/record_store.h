// A record on its disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_RECORD_STORE_H
#define __BEERTOOL_RECORD_STORE_H

#include "beertool/area/record_bytes.h" // struct record_s
#include "beertool/contents/disk_usage.h" // struct usage_s
#include "parties/format/service_partitions.h" // struct service_partitions_s

// The record's table of details.
struct details_held_s {
    struct details_s *table;    // NULL if there is none, or none that can be used
    enum details_fault fault;
    int is_first;               // it is the first copy
    int untouched;              // the copies that hold a table and nothing else
};

// What nearly every command works on.  It is large, so make it static.
struct store_s {
    struct disk_s disk;
    struct record_s record;
    struct usage_s usage;
    struct details_held_s details;      // after details_load()
    struct service_partitions_s partitions;
};

// record_store.c
enum beer_fault store_check_header(const struct disk_s *disk
                                   , const struct beer_header_s *header, u64 lba);
void store_read_directory(struct record_s *record, const struct disk_s *disk);
enum beer_fault store_read_record(struct record_s *record
                                  , const struct disk_s *disk, u64 lba);
enum beer_fault store_read(struct store_s *store, u64 lba);
const struct details_row_s *store_row(const struct store_s *store, u32 index);
u32 store_kind(const struct store_s *store, u32 index);
int store_is_stale(const struct store_s *store);
void store_commit_header(struct store_s *store);
void store_commit(struct store_s *store, u32 first_entry);
void store_commit_entry(struct store_s *store, u32 index);
void store_remove_entry(struct store_s *store, u32 index);

// Is it known to be a service partition?  Then no sector of it is the user's.
// One that is named by its device node passes for a disk, unless it has an ISO.
static inline int
store_is_partition(const struct store_s *store)
{
    const struct beer_layout_s *layout = &store->record.layout;
    return store->disk.whole || (layout->sectors && !layout->hpa_start);
}

#endif // record_store.h

// A record on its disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_RECORD_STORE_H
#define __BEERTOOL_RECORD_STORE_H

#include "beertool/area/record_bytes.h" // struct record_s
#include "beertool/contents/disk_usage.h" // struct usage_s

// What nearly every command works on.  It is large, so make it static.
struct store_s {
    struct disk_s disk;
    struct record_s record;
    struct usage_s usage;
};

// record_store.c
void store_read_directory(struct record_s *record, const struct disk_s *disk);
enum beer_fault store_read_record(struct record_s *record
                                  , const struct disk_s *disk, u64 lba);
enum beer_fault store_read(struct store_s *store, u64 lba);
int store_is_stale(const struct store_s *store);
void store_commit_header(struct store_s *store);
void store_commit(struct store_s *store, u32 first_entry);
void store_commit_entry(struct store_s *store, u32 index);
void store_remove_entry(struct store_s *store, u32 index);

#endif // record_store.h

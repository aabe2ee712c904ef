// A disk's partition table, in memory.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_TABLE_H
#define __BEERTOOL_TABLE_H

#include "beertool/contents/gpt.h" // struct gpt_s

// Partitions start at a multiple of this, and the last of a disk is left free.
#define TABLE_GRAIN_BYTES (1024*1024)

// It is large, so make it static.  Slots count from 0.
struct table_s {
    struct disk_s *disk;
    enum partition_table kind;
    struct gpt_s gpt;           // of which an MBR uses only 'protective'
    u32 slots;
};

// table.c
const char *table_load(struct table_s *table, struct disk_s *disk);
void table_begin_gpt(struct table_s *table, struct disk_s *disk);
struct extent_s table_usable(const struct table_s *table, u64 end);
u64 table_own_end(const struct table_s *table, u64 end);
struct extent_s table_get(struct table_s *table, u32 slot);
int table_is_service(struct table_s *table, u32 slot);
int table_find_free(struct table_s *table, u32 from);
int table_find_last(struct table_s *table);
void table_move(struct table_s *table, u32 slot, u64 start);
void table_add(struct table_s *table, u32 slot, struct extent_s run
               , const char *name);
void table_drop(struct table_s *table, u32 slot);

static inline u64
table_grain(const struct disk_s *disk)
{
    return TABLE_GRAIN_BYTES / disk->sector_size;
}

static inline u64
table_align(const struct disk_s *disk, u64 sector)
{
    return sector + -sector % table_grain(disk);
}

#endif // table.h

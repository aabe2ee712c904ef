// A disk's partition table, in memory.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_TABLE_H
#define __BEERTOOL_TABLE_H

#include "beertool/io/disk.h" // DISK_MIN_SECTOR

// Partitions start at a multiple of this, and the last of a disk is left free.
#define TABLE_GRAIN_BYTES (1024*1024)
#define GPT_SERVICE_TEXT "338158DB-C66E-4755-B3CB-89353B9CAAA4"

#define MBR_SLOTS       4
#define MBR_SIGNATURE   0xaa55
#define MBR_ACTIVE      0x80
#define MBR_DYNAMIC     0x42 // Windows keeps a database in the disk's last MiB
#define MBR_PROTECTIVE  0xee

struct mbr_chs_s {
    u8 head;
    u8 sector;          // and, in the top two bits, those of the cylinder
    u8 cylinder;
} PACKED;

struct mbr_s {
    u8 code[446];
    struct mbr_slot_s {
        u8 status;
        struct mbr_chs_s first;
        u8 type;
        struct mbr_chs_s last;
        u32 start;
        u32 count;
    } PACKED slots[MBR_SLOTS];
    u16 signature;
} PACKED;

enum gpt_state {
    GPT_ABSENT,
    GPT_SOUND,
    GPT_UNSETTLED,      // a write was cut short: the header names the backup's entries
    GPT_UNUSABLE,       // the main copy is damaged, or too large to be judged
};

union gpt_sector_u {
    struct mbr_s mbr;
    struct gpt_header_s header;
    // An unsettled header says here where its entries belong, unless that is LBA 2.
    struct { u8 unused[DISK_MIN_SECTOR - sizeof(u64)]; u64 home_lba; };
    u8 bytes[DISK_MAX_SECTOR];
};

// Slots count from 0.
struct table_s {
    const struct disk_s *disk;
    enum gpt_state gpt;
    const char *error;          // why its partitions cannot be changed, or NULL
    u32 slots;
    union gpt_sector_u first, main, backup; // an MBR has only the first
    u32 array_sectors;
    u8 array[PARTITIONS_MAX_GPT_BYTES];
};

// What stands in an image's last sector while its last partition, or the area at its
// end, is being moved.
#define MOVE_MAGIC "BEERMOVE"

struct move_s {
    char magic[8];
    u32 crc;            // of all that follows
    u32 partition;      // the one that moves, from 1; or 0 for none
    u64 start, count;   // its sectors before
    u64 old_sectors;    // of the disk
    u64 area;           // the sectors of an area at its end, which moves too
    u64 distance;
    u32 copied;         // the spare copies are whole
} PACKED;

// The places of such a move, in sectors.
struct move_places_s {
    u64 final;          // the size of the disk afterwards
    u64 spare;          // the partition's spare copy,
    u64 spare_area;     // and the area's
    u64 table_end;      // meanwhile
    u64 sectors;        // of the disk meanwhile
};

// table.c
u64 gpt_least_sectors(const struct table_s *table, u64 partitions_end);
void gpt_seal(union gpt_sector_u *sector);
void gpt_end_at(struct table_s *table, u64 sectors);
struct table_s *gpt_begin(const struct disk_s *disk);
struct table_s *table_load(const struct disk_s *disk);
struct extent_s table_usable(const struct table_s *table, u64 end);
u64 table_own_end(const struct table_s *table, u64 end);
struct extent_s table_get(const struct table_s *table, u32 slot);
int table_is_service(const struct table_s *table, u32 slot);
int table_find_free(const struct table_s *table, u32 from);
int table_find_last(const struct table_s *table);
void table_set(struct table_s *table, u32 slot, struct extent_s run);
void table_drop(struct table_s *table, u32 slot);
void table_add(struct table_s *table, u32 slot, struct extent_s run, const char *name);
struct move_places_s move_places(const struct move_s *move, const struct disk_s *disk);
u32 move_crc(const struct move_s *move);
int move_read(struct move_s *move, const struct table_s *table);

// A file system's boot sector has the signature too, with code in the slots.
static inline int
mbr_is_table(const struct mbr_s *mbr)
{
    for (int i = 0; i < MBR_SLOTS; i++)
        if (mbr->slots[i].status & ~MBR_ACTIVE)
            return 0;
    return mbr->signature == MBR_SIGNATURE;
}

static inline int
mbr_is_extended(const struct mbr_slot_s *slot)
{
    return slot->type == 0x05 || slot->type == 0x0f || slot->type == 0x85;
}

// The first slot of that type, or NULL.
static inline struct mbr_slot_s *
mbr_find(struct mbr_s *mbr, u8 type)
{
    for (int i = 0; i < MBR_SLOTS && mbr_is_table(mbr); i++)
        if (mbr->slots[i].type == type)
            return &mbr->slots[i];
    return NULL;
}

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

// What the user's own partitions and volumes take up, and whether they may move.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_USAGE_H
#define __BEERTOOL_USAGE_H

#include "beertool/io/disk.h" // struct disk_s

#define SUPERBLOCK_MAX_BYTES (1ULL << 62)

// A partition, or a volume that no table names.
struct run_s {
    struct extent_s extent;     // with any volume that is larger than its partition
    u64 listed;                 // the sectors that its table gives it
    u32 number;                 // as Linux has it, or 0
    int is_service;             // by its type
    const char *volume;         // the type of a measured one, or NULL
};

struct usage_s {
    enum partition_table table;
    u32 table_sector_size; // if an MBR's is not the disk's; else 0
    const char *volume; // its type, if one is measured on a disk with no table
    const char *owner;  // what it is that ends at 'end', for messages
    u64 end;            // the sector after the highest run, or 0
    u64 table_end;      // the same for the partitions alone
    u32 count;
    struct run_s *runs;
};

// The size that a volume states for itself.
struct superblock_s {
    const char *type;   // starts as libblkid's name does; NULL if there is none
    u64 bytes;
};

// A volume whose size is not certain, so that it may fill the disk.
struct signature_s {
    char type[32];      // empty if there is none
    int at_end;         // it has metadata that must stay at the disk's end
    // The sector after its last is at least the one, and at most the other.
    u64 least_end, most_end;
};

// The size of the sectors that an MBR counts.  Both are 0 if nothing speaks for any
// size, or for any but 512 by default.
struct sectorsize_s {
    u32 sure;
    u32 rival;          // a size above 512 that cannot be ruled out
};

enum move_risk {
    MOVE_SAFE,
    MOVE_UNKNOWN,       // it cannot be judged, and moves only on the user's word
    MOVE_DANGEROUS,
};

struct verdict_s {
    enum move_risk risk;
    const char *why;    // it follows "partition N, which"
};

// usage.c
struct usage_s usage_scan(const struct disk_s *disk, u64 user_sectors, int measures);
struct run_s usage_find_lost(const struct disk_s *disk, struct extent_s within);
int usage_covers(const struct usage_s *usage, u64 start, u64 count);
const struct run_s *usage_find(const struct usage_s *usage, u32 number);
int usage_explains_data(const struct usage_s *usage);

// signature.c
struct signature_s signature_find(const struct disk_s *disk, const struct usage_s *usage);

// sectorsize.c
struct sectorsize_s sectorsize_infer(const struct disk_s *disk);

// superblock.c
struct superblock_s superblock_measure(struct partition_scan_s *scan);

// movable.c
struct verdict_s movable_judge(const struct disk_s *disk, struct extent_s partition
                               , int look_inside);

#endif // usage.h

// The extents of a disk's MBR, logical and GPT partitions.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_PARTITIONS_H
#define __PARTIES_PARTITIONS_H

#include "edd/format/portable.h" // u32

// These bound the work that any table can cause.
#define PARTITIONS_MAX_LOGICAL   128
#define PARTITIONS_MAX_GPT_BYTES (128*1024)

enum partition_table {
    PARTITIONS_NONE,
    PARTITIONS_MBR,
    PARTITIONS_GPT,
};

enum partition_role {
    ROLE_USER,
    ROLE_SERVICE,       // by its type, it may hold services
    ROLE_HYBRID,        // an MBR's slot beside a GPT, which should have it too
};

// Which copy of a GPT was read.
enum gpt_copy { GPT_COPY_NO_GPT, GPT_COPY_MAIN, GPT_COPY_BACKUP, GPT_COPY_NONE };

#define DOS_TABLE_OFFSET    446
#define DOS_SLOTS           4
#define DOS_SIGNATURE       0xaa55
#define DOS_STATUS_ACTIVE   0x80
#define DOS_TYPE_PROTECTIVE 0xee
#define DOS_TYPE_SERVICE    0xda

struct dos_table_s {
    struct dos_slot_s {
        u8  status;
        u8  first_chs[3];
        u8  type;
        u8  last_chs[3];
        u32 start;
        u32 count;
    } PACKED slots[DOS_SLOTS];
    u16 signature;
} PACKED;

// 338158DB-C66E-4755-B3CB-89353B9CAAA4
#define GPT_TYPE_SERVICE { 0x4755c66e338158dbULL, 0xa4aa9c3b3589cbb3ULL }

struct partition_scan_s {
    u64 sectors;        // the whole disk; nothing past it is read
    u64 user_sectors;   // a backup GPT is also sought just below this
    u32 sector_size;
    u8 *buffer;         // room for one sector
    // Fill 'buffer' with one sector; return 0 on success.
    int (*read)(struct partition_scan_s *scan, u64 lba);
    // Take note of a partition.  'start + count' does not wrap, but may lie
    // past the end of the disk.
    void (*found)(struct partition_scan_s *scan, u64 start, u64 count);
    void *context;      // for the caller
    u8 seeks_lost;      // with no signature in sector 0, a GPT is still reported
    // More about the partition that 'found' is given.
    u32 number;         // from 1; 0 for a logical one
    enum partition_role role;
    struct extent_s usable; // what its table leaves for partitions
    // Out: the last sector that a GPT counts on, or 0.  Readers reject a GPT
    // on a disk that ends sooner.
    u64 gpt_last;
    enum gpt_copy gpt;
};

#define GPT_SIGNATURE   0x5452415020494645ULL // "EFI PART"
#define GPT_HEADER_LBA  1

struct gpt_header_s {
    u64 signature;
    u32 revision;
    u32 size;
    u32 crc;
    u32 reserved;
    u64 own_lba;
    u64 other_lba;
    u64 first_usable;
    u64 last_usable;
    u8  guid[16];
    u64 entries_lba;
    u32 entry_count;
    u32 entry_size;
    u32 entries_crc;
} PACKED;

// The first 128 bytes of an entry, which may be larger.
struct gpt_entry_s {
    u64 type[2];
    u64 guid[2];
    u64 first;
    u64 last;
    u64 attributes;
    u16 name[36];
} PACKED;

// partitions.c
int dos_is_table(const struct dos_table_s *table);
int gpt_is_service(const struct gpt_entry_s *entry);
u32 gpt_crc32(u32 crc, const void *data, u32 size);
int gpt_read(struct partition_scan_s *scan, u64 lba, struct gpt_header_s *gpt);
enum partition_table partitions_scan(struct partition_scan_s *scan);

#endif // partitions.h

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
    // Out: the last sector that a GPT counts on, or 0.  Readers reject a GPT
    // on a disk that ends sooner.
    u64 gpt_last;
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

// partitions.c
u32 gpt_crc32(u32 crc, const void *data, u32 size);
int gpt_read(struct partition_scan_s *scan, u64 lba, struct gpt_header_s *gpt);
enum partition_table partitions_scan(struct partition_scan_s *scan);

#endif // partitions.h

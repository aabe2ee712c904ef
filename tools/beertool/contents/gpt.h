// A GPT in memory.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_GPT_H
#define __BEERTOOL_GPT_H

#include "beertool/contents/mbr.h" // struct mbr_s
#include "beertool/disk/disk.h" // DISK_MAX_SECTOR

enum gpt_state {
    GPT_ABSENT,
    GPT_SOUND,
    GPT_UNUSABLE,       // the main copy is damaged, or too large to be judged
};

union gpt_sector_u {
    struct mbr_s mbr;
    struct gpt_header_s header;
    u8 bytes[DISK_MAX_SECTOR];
};

struct gpt_s {
    union gpt_sector_u protective, main, backup;
    u8 array[PARTITIONS_MAX_GPT_BYTES];
    u32 array_sectors;
};

// gpt.c
enum gpt_state gpt_load(struct gpt_s *gpt, struct partition_scan_s *scan);
struct gpt_entry_s *gpt_entry(struct gpt_s *gpt, u32 index);
void gpt_seal(union gpt_sector_u *sector);
u64 gpt_least_sectors(const struct gpt_s *gpt, u64 partitions_end);
void gpt_end_at(struct gpt_s *gpt, u64 sectors);

#endif // gpt.h

// Read a disk's tables during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_MEDIUM_H
#define __PARTIES_MEDIUM_H

#include "edd/edd.h" // EDD_MAX_SECTOR_SIZE
#include "parties/format/service_partitions.h" // struct service_partitions_s

// A window on a disk.  Tables are walked a sector at a time, which is slow on
// USB and SD, so a walk in a straight line fetches as much again as it has
// covered.  Scattered sectors, such as logical partitions', cost no more.
struct medium_s {
    // These come first, since SeaBIOS packs structures and NVMe needs them aligned.
    u8 data[24*1024];                   // a usual GPT, in sectors of any size
    u8 sector[EDD_MAX_SECTOR_SIZE];     // for the caller
    struct drive_s *drive;
    u64 sectors;
    u64 first;
    u32 count;
    u64 last;
    u32 run;
    u8 downwards;
    struct partition_scan_s scan;
};

// medium.c
void medium_open(struct medium_s *medium, struct drive_s *drive, u64 sectors);
int medium_read(struct medium_s *medium, u64 lba, void *buffer);
struct partition_scan_s *medium_scan(struct medium_s *medium, u64 user_sectors);
void medium_find_partitions(struct medium_s *medium, u64 user_sectors
                            , struct service_partitions_s *found);

#endif // medium.h

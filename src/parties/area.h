// A disk that has a protected area, and the services in it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_AREA_H
#define __PARTIES_AREA_H

#include "block.h" // struct drive_s
#include "parties/beer.h" // struct beer_layout_s

enum parties_policy {
    POLICY_OFF,
    POLICY_OPEN,
    POLICY_HIDE,
};

// This lives in low memory, because the protection check reads it in 16-bit
// mode and it changes after POST.
struct parties_disk_s {
    // The parent of the disk's service drives.  It reaches the protected area
    // and nothing else, and never has a drive number.
    struct drive_s area;
    struct drive_s *drive_fl;
    struct parties_disk_s *next;
    struct beer_layout_s layout;
    // These two are in reserved high memory, or NULL.
    struct extent_s *readonly;  // ends with an empty extent
    u8 *generated;              // whole sectors of a record, its header first
    u8 number;                  // in the default order, from 0
    u8 device_index;
    u8 stale;                   // a partition reaches into the area
    u8 trusted;                 // one of this disk's services is running
};

// An entry that passed every check, or the Reserved Area Boot Code.
struct service_s {
    struct parties_disk_s *disk;
    struct beer_entry_s entry;
    char name[BEER_NAME_SIZE + 1];
    u8 is_rabca;
};

// protect.c
extern enum parties_policy PartiesPolicy;
extern struct parties_disk_s *PartiesDisks;
void protect_disk(struct parties_disk_s *disk);
const char *protect_describe(struct parties_disk_s *disk);
void protect_enter_trusted(struct parties_disk_s *disk);
void protect_leave_trusted(struct parties_disk_s *disk);

#endif // area.h

// A disk that has a protected area or service partitions, and its services.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_AREA_H
#define __PARTIES_AREA_H

#include "block.h" // struct drive_s
#include "output.h" // printf
#include "parties/format/beer.h" // struct beer_layout_s
#include "parties/format/details.h" // struct details_row_s
#include "parties/protect/hpa_set_max.h" // struct hpa_s

enum parties_policy {
    POLICY_OFF,
    POLICY_OPEN,
    POLICY_HIDE,
    POLICY_LOCK,
    POLICY_FREEZE,
};

// How a disk's area is protected at this moment.  state.c has the transitions.
enum area_state {
    AREA_CLOSED,        // the drive has its size for a normal boot
    AREA_LOCKED,        // and holds it, with our password
    AREA_FROZEN,        // or until power-off
    AREA_BARRED,        // frozen before this boot, or locked by someone else
    AREA_TRUSTED,       // open: one of the disk's services is running
    AREA_LENT,          // open for one request of drive B:
    AREA_LENT_LOCKED,   // the same, and to be locked again
    // From here on the medium has been changed, and the services have ended.
    AREA_SWAPPED,       // the new one has the same area, which is closed
    AREA_GONE,          // it has not, and nothing of it is withheld
};

// What a service partition's record has flagged read-only.
struct readonly_list_s {
    struct readonly_list_s *next;
    struct extent_s extents[];  // ends with an empty one
};

// This lives in low memory, because the protection check reads it in 16-bit
// mode and it changes after POST.  A disk that has only service partitions has
// an area of no sectors.
struct parties_disk_s {
    // The parent of the disk's service drives.  It reaches the protected area
    // and the service partitions, and never has a drive number.
    struct drive_s area;
    struct drive_s *drive_fl;
    struct parties_disk_s *next;
    struct beer_layout_s layout;
    u64 user_sectors;           // what the user's system may claim

    struct hpa_s hpa;
    u64 closed_sectors;         // what the drive shows on a normal boot
    u8 state;                   // enum area_state
    u8 goal;                    // CLOSED, LOCKED or FROZEN: for a normal boot
    u8 serving;                 // one of its services is running

    // Its service partitions, up to an empty extent; in low memory, or NULL.
    struct extent_s *partitions_fl;
    u8 table_is_lost;           // so those may be anyone's by now

    // Its boot state
    u64 state_lba;              // 0 for none
    u32 table_crc;              // of the partition table, as POST found it
    u8 state_is_fixed;          // it is not to be written
    u8 may_boot;                // a strict boot order does not rule the disk out

    // These are in reserved high memory, or NULL.
    struct extent_s *readonly;  // to a service; ends with an empty extent
    struct extent_s *withheld;  // the same, to everything else
    struct readonly_list_s *readonly_in_partitions;
    u8 *generated;              // whole sectors of a record, its header first
    struct wake_s *wake;

    u8 number;                  // in the default order, from 0
    u8 device_index;
};

// An entry that passed every check, or the Reserved Area Boot Code.
struct service_s {
    struct parties_disk_s *disk;
    struct beer_entry_s entry;  // its start counts from the disk's
    const struct details_row_s *details; // or NULL
    char name[BEER_NAME_SIZE + 1];
    u8 is_rabca;
    u8 in_partition;
    u8 details_fault;           // of its record's table: an 'enum details_fault'
};

static inline int
area_exists(const struct parties_disk_s *disk)
{
    return disk->layout.hpa_start < disk->layout.sectors;
}

// Print a line about a disk.
#define disk_printf(number, fmt, args...) \
    printf("PARTIES disk %u: " fmt "\n", (number) , ##args)

// area.c
extern enum parties_policy PartiesPolicy;
extern struct parties_disk_s *PartiesDisks;
struct parties_disk_s *area_new_disk(const struct hpa_s *hpa, struct drive_s *drive
                                     , u8 number);
int area_any_barred(void);

#define parties_for_each_disk(disk) \
    for (disk = PartiesDisks; disk; disk = disk->next)

#endif // area.h

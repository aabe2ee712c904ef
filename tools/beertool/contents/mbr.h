// The parts of an MBR that the firmware has no use for.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_MBR_H
#define __BEERTOOL_MBR_H

#include "edd/format/portable.h" // u32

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

#endif // mbr.h

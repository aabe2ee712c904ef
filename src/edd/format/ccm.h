// The sector of Novell's Common Configuration Method.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_CCM_H
#define __EDD_CCM_H

#include "edd/format/portable.h" // u32

#define CCM_LBA             2
#define CCM_SIGNATURE       0x55aa
#define CCM_SIGNATURE_SWAPPED 0xaa55

// The proposal's text states one polynomial, and its sample code uses another.
#define CCM_POLYNOMIAL_STATED   0x04c11db7
#define CCM_POLYNOMIAL_SAMPLE   0x04c11db3

struct ccm_s {
    u8  vendor[256];
    u16 signature;
    u64 blocks;
    u16 heads;
    u32 cylinders;
    u16 track_sectors;
    u64 sectors;
    u16 block_sectors;
    u16 sector_size;
    u8  support[32];
    u16 interface;
    char model[16];
    char controller[16];
    u16 device_type;
    char serial[20];
    u8  address[4];
    u32 startup_sectors[8];
    u8  reserved[98];
    u32 crc;
} PACKED;

enum ccm_fault {
    CCM_OK,
    CCM_ABSENT,
    CCM_BAD_CRC,
    CCM_BAD_SECTOR_SIZE,
    CCM_BAD_GEOMETRY,   // a zero in it, or larger than the disk
};

// ccm.c
u32 ccm_crc(const struct ccm_s *ccm, u32 polynomial);
enum ccm_fault ccm_check(const struct ccm_s *ccm, u64 sectors, u32 sector_size);

#endif // ccm.h

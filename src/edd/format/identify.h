// What an ATA drive's IDENTIFY DEVICE data says.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_IDENTIFY_H
#define __EDD_IDENTIFY_H

#include "edd/format/portable.h" // u16

#define IDENTIFY_WORDS 256

// A feature, as the word and the bit that announce it.
#define ID_FEATURE(word, bit)   ((word) << 4 | (bit))
#define ID_TRUSTED              ID_FEATURE(48, 0)
#define ID_DMA                  ID_FEATURE(49, 8)
#define ID_LBA                  ID_FEATURE(49, 9)
#define ID_PIO_WORDS            ID_FEATURE(53, 1)
#define ID_UDMA_WORD            ID_FEATURE(53, 2)
#define ID_SMART                ID_FEATURE(82, 0)
#define ID_HPA                  ID_FEATURE(82, 10)
#define ID_WRITE_BUFFER         ID_FEATURE(82, 12)
#define ID_READ_BUFFER          ID_FEATURE(82, 13)
#define ID_SET_MAX_SECURITY     ID_FEATURE(83, 8)
#define ID_LBA48                ID_FEATURE(83, 10)
#define ID_FLUSH                ID_FEATURE(83, 12)
#define ID_FLUSH_EXT            ID_FEATURE(83, 13)
#define ID_SMART_SELF_TEST      ID_FEATURE(84, 1)

// Words 48 and 82 to 84 count only if their validity bits are 01b.
static inline int
identify_has(const u16 *id, int feature)
{
    int word = feature >> 4;
    if ((word == 48 || word >= 82) && id[word == 82 ? 83 : word] >> 14 != 1)
        return 0;
    return id[word] >> (feature & 15) & 1;
}

// The sectors that the host can address now.
static inline u64
identify_sectors(const u16 *id)
{
    u64 sectors = 0;
    if (identify_has(id, ID_LBA48))
        memcpy(&sectors, &id[100], sizeof(u64));
    else
        memcpy(&sectors, &id[60], sizeof(u32));
    return sectors;
}

static inline u32
identify_sector_size(const u16 *id)
{
    int is_long = (id[106] & 0xd000) == 0x5000; // valid, and over 256 words
    return is_long ? (id[117] | (u32)id[118] << 16) * 2 : 512;
}

// Does the Security feature set keep every sector from us, for want of a password?
static inline int
identify_is_locked(const u16 *id)
{
    return (id[128] & 0xfe05) == 0x0005;
}

// Does an ATAPI device raise an interrupt when it is ready for a packet?
static inline int
identify_packet_interrupts(const u16 *id)
{
    return (id[0] >> 5 & 3) == 1;
}

static inline int
identify_has_checksum(const u16 *id)
{
    return (id[255] & 0xff) == 0xa5;
}

#endif // identify.h

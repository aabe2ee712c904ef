// Judge the bytes of a CCM sector.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/ccm.h" // struct ccm_s

_Static_assert(sizeof(struct ccm_s) == 512, "the CCM sector");

// The CRC of all that lies between the vendor's half and the CRC itself.
u32
ccm_crc(const struct ccm_s *ccm, u32 polynomial)
{
    const u8 *bytes = (const u8 *)ccm;
    u32 crc = ~0U, i, bit;
    for (i = offsetof(struct ccm_s, signature)
             ; i < offsetof(struct ccm_s, crc); i++) {
        crc ^= (u32)bytes[i] << 24;
        for (bit = 0; bit < 8; bit++)
            crc = crc << 1 ^ (crc >> 31 ? polynomial : 0);
    }
    return ~crc;
}

// Does this sector give a geometry for a disk of the given size?
enum ccm_fault
ccm_check(const struct ccm_s *ccm, u64 sectors, u32 sector_size)
{
    if (ccm->signature != CCM_SIGNATURE
        && ccm->signature != CCM_SIGNATURE_SWAPPED)
        return CCM_ABSENT;
    if (ccm->crc != ccm_crc(ccm, CCM_POLYNOMIAL_SAMPLE)
        && ccm->crc != ccm_crc(ccm, CCM_POLYNOMIAL_STATED))
        return CCM_BAD_CRC;
    if (ccm->sector_size != sector_size)
        return CCM_BAD_SECTOR_SIZE;
    u64 size = (u64)ccm->cylinders * ccm->heads * ccm->track_sectors;
    return size && size <= sectors ? CCM_OK : CCM_BAD_GEOMETRY;
}

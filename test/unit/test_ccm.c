// The CCM sector, built at the offsets that the proposal gives.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/ccm.h" // ccm_check
#include "unit.h" // TEST

#define DISK (100 * 16 * 63)

static union {
    u8 bytes[512];
    struct ccm_s ccm;
} Sector;

// The remainder of the message's bits, by long division.  The register starts
// as ones, which is the same as inverting the first 32 bits.
static u32
divide(const u8 *data, u32 size, u32 polynomial)
{
    u64 rest = 0;
    for (u32 i = 0; i < 8 * size + 32; i++) {
        u32 bit = i < 8 * size && data[i / 8] >> (7 - i % 8) & 1;
        rest = rest << 1 | (bit ^ (i < 32));
        if (rest >> 32)
            rest ^= 1ULL << 32 | polynomial;
    }
    return ~rest;
}

static void
make(u16 signature, u32 polynomial, u32 cylinders, u16 heads, u16 sectors)
{
    random_fill(Sector.bytes, sizeof(Sector.bytes));
    put_le(Sector.bytes, 0x100, 2, signature);
    put_le(Sector.bytes, 0x10a, 2, heads);
    put_le(Sector.bytes, 0x10c, 4, cylinders);
    put_le(Sector.bytes, 0x110, 2, sectors);
    put_le(Sector.bytes, 0x11c, 2, 512);
    put_le(Sector.bytes, 0x1fc, 4, divide(Sector.bytes + 0x100, 0xfc, polynomial));
}

TEST(either_signature_passes_with_either_polynomial)
{
    // The check value of CRC-32/BZIP2, which is the stated CRC.
    assert_int_equal(divide((const u8 *)"123456789", 9, 0x04c11db7), 0xfc891918);
    for (int i = 0; i < 4; i++) {
        make(i & 1 ? 0x55aa : 0xaa55, i & 2 ? 0x04c11db7 : 0x04c11db3, 100, 16, 63);
        assert_int_equal(ccm_check(&Sector.ccm, DISK, 512), CCM_OK);
    }
    make(0x55ab, 0x04c11db3, 100, 16, 63);
    assert_int_equal(ccm_check(&Sector.ccm, DISK, 512), CCM_ABSENT);
}

TEST(the_crc_covers_every_bit_but_the_vendors)
{
    make(0x55aa, 0x04c11db3, 100, 16, 63);
    for (u32 bit = 0; bit < 8 * 512; bit++) {
        u32 at = bit / 8;
        Sector.bytes[at] ^= 1 << bit % 8;
        assert_int_equal(ccm_check(&Sector.ccm, DISK, 512)
                         , at < 0x100 ? CCM_OK
                         : at < 0x102 ? CCM_ABSENT : CCM_BAD_CRC);
        Sector.bytes[at] ^= 1 << bit % 8;
    }
}

TEST(the_sector_size_must_be_the_disks)
{
    make(0x55aa, 0x04c11db3, 100, 16, 63);
    assert_int_equal(ccm_check(&Sector.ccm, DISK, 4096), CCM_BAD_SECTOR_SIZE);
}

TEST(a_geometry_passes_exactly_when_it_fits_the_disk)
{
    for (int round = 0; round < 3000; round++) {
        u32 cylinders = random_edge(100);
        u16 heads = random_edge(16), sectors = random_edge(63);
        u64 size = (u64)cylinders * heads * sectors, disk = random_edge(size);
        make(0x55aa, 0x04c11db3, cylinders, heads, sectors);
        assert_int_equal(ccm_check(&Sector.ccm, disk, 512)
                         , size && size <= disk ? CCM_OK : CCM_BAD_GEOMETRY);
    }
}

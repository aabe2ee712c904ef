// The heads and sectors that an MBR implies.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/shape.h" // shape_of_table
#include "unit.h" // TEST

#define SECTORS 131072 // whose size alone gives 16 heads of 63

static u8 Mbr[512] = { [510] = 0x55, 0xaa };

static u32
chs(u32 cylinder, u32 head, u32 sector)
{
    return head | (sector | cylinder >> 8 << 6) << 8 | (cylinder & 0xff) << 16;
}

static void
slot(int index, u8 type, u32 start, u32 count, u32 first, u32 last)
{
    put_le(Mbr, 446 + 16 * index, 8, first << 8 | (u64)type << 32 | (u64)last << 40);
    put_le(Mbr, 454 + 16 * index, 8, start | (u64)count << 32);
}

// Ten cylinders of 4 heads and 32 sectors
static void
partition(void)
{
    slot(0, 0x83, 32, 1248, chs(0, 1, 1), chs(9, 3, 32));
}

#define assert_shape(size, wanted_heads, wanted_sectors) do {   \
        struct shape_s shape = shape_of_table(Mbr, size);       \
        assert_int_equal(shape.heads, wanted_heads);            \
        assert_int_equal(shape.sectors, wanted_sectors);        \
    } while (0)

TEST(only_a_table_with_its_signature_counts)
{
    partition();
    assert_shape(SECTORS, 4, 32);
    Mbr[511] = 0;
    assert_shape(SECTORS, 16, 63);
}

TEST(empty_and_protective_slots_and_blank_addresses_say_nothing)
{
    partition();
    slot(1, 0x83, 5000, 0, chs(1, 1, 1), chs(1, 1, 1));
    slot(2, 0xee, 1, 9000, chs(1, 1, 1), chs(1, 1, 1));
    slot(3, 0x83, 5000, 100, 0, 0);
    assert_shape(SECTORS, 4, 32);
}

TEST(of_the_shapes_that_agree_the_stated_limit_wins_and_then_the_usual)
{
    slot(0, 0x83, 63, 10, chs(0, 1, 1), 0);
    assert_shape(SECTORS, 16, 63);
    slot(0, 0x83, 63, 1 << 25, chs(0, 1, 1), chs(1023, 239, 63));
    assert_shape(1 << 26, 240, 63);
}

TEST(a_disk_with_no_table_goes_by_its_bpb)
{
    put_le(Mbr, 11, 2, 512);
    put_le(Mbr, 24, 4, 8 << 16 | 17);
    put_le(Mbr, 32, 4, 13600);
    struct service_geometry_s found;
    shape_service_geometry(&found, Mbr, 13600);
    assert_int_equal(found.cylinders, 100);
    assert_int_equal(found.heads, 8);
    assert_int_equal(found.sectors, 17);
}

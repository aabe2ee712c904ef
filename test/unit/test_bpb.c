// The geometry of a service drive.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // fopen
#include "parties/format/bpb.h" // bpb_service_geometry
#include "unit.h" // TEST

static u8 Boot[512];

static void
assert_geometry(u64 size, u32 cylinders, u32 heads, u32 sectors)
{
    struct service_geometry_s chs;
    bpb_service_geometry(&chs, Boot, size);
    assert_int_equal(chs.cylinders, cylinders);
    assert_int_equal(chs.heads, heads);
    assert_int_equal(chs.sectors, sectors);
}

static void
format(const char *options, u32 kib)
{
    shell("rm -f image && mkfs.fat -C %s image %u", options, kib);
    FILE *file = fopen("image", "rb");
    assert_non_null(file);
    assert_int_equal(fread(Boot, sizeof(Boot), 1, file), 1);
    fclose(file);
}

TEST(a_bpb_gives_the_geometry_that_mkfs_was_told)
{
    format("-g 4/9", 1440);
    assert_geometry(2880, 80, 4, 9);
    format("-g 64/32", 65536); // too large for the 16-bit count
    assert_geometry(131072, 64, 64, 32);
}

TEST(the_cylinders_cover_an_area_larger_than_its_file_system)
{
    format("", 1440);
    assert_geometry(3600 + 35, 100, 2, 18);
    assert_geometry(1ULL << 32, 1024, 2, 18);
}

TEST(an_implausible_bpb_is_ignored)
{
    static const u32 cases[][2] = { // offset of a word, and its value
        { 11, 1024 }, { 19, 0 }, { 24, 0 }, { 24, 64 },
        { 26, 0 }, { 26, 256 },
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        format("-g 4/9", 1440);
        put_le(Boot, cases[i][0], 2, cases[i][1]);
        assert_geometry(2880, 80, 2, 18);
    }
}

TEST(without_a_bpb_a_floppy_size_gives_that_floppy)
{
    assert_geometry(160 * 2, 40, 1, 8);
    assert_geometry(180 * 2, 40, 1, 9);
    assert_geometry(320 * 2, 40, 2, 8);
    assert_geometry(360 * 2, 40, 2, 9);
    assert_geometry(720 * 2, 80, 2, 9);
    assert_geometry(1200 * 2, 80, 2, 15);
    assert_geometry(1440 * 2, 80, 2, 18);
    assert_geometry(1680 * 2, 80, 2, 21);
    assert_geometry(2880 * 2, 80, 2, 36);
}

TEST(an_oversized_floppy_is_known_by_its_size)
{
    assert_geometry(1722 * 2, 82, 2, 21);
    assert_geometry(1743 * 2, 83, 2, 21);
    assert_geometry(1920 * 2, 80, 2, 24);
    assert_geometry(3840 * 2, 80, 2, 48);
}

TEST(an_image_that_was_cut_short_keeps_its_tracks)
{
    assert_geometry(354 * 2, 80, 2, 18);
    assert_geometry(1, 80, 2, 18);
    assert_geometry(1440 * 2 + 1, 80, 2, 36);
    format("-g 2/15", 1200);
    assert_geometry(100, 80, 2, 15);
}

TEST(a_huge_area_gets_all_that_chs_can_reach)
{
    assert_geometry((1ULL << 32) + 2880, 1024, 255, 63);
    assert_geometry(~0ULL, 1024, 255, 63);
}

TEST(a_computed_geometry_misses_less_than_a_cylinder)
{
    for (int round = 1; round < 100000; round++) {
        u64 size = 5760 + (round < 9000 ? (u64)round : random_below(1023*255*63));
        struct service_geometry_s chs;
        bpb_service_geometry(&chs, Boot, size);
        u64 cylinder = chs.heads * chs.sectors;
        assert_in_range(size, chs.cylinders * cylinder
                        , (chs.cylinders + 1) * cylinder - 1);
    }
}

TEST(any_boot_sector_gives_a_geometry_that_08h_can_report)
{
    for (int round = 0; round < 100000; round++) {
        put_le(Boot, 11, 2, round % 4 ? 512 : random_edge(512));
        put_le(Boot, 19, 2, random_edge(0));
        put_le(Boot, 24, 2, random_edge(63));
        put_le(Boot, 26, 2, random_edge(255));
        put_le(Boot, 32, 4, random_edge(2880));
        struct service_geometry_s chs;
        bpb_service_geometry(&chs, Boot, random_edge(2880) ?: 1);
        assert_in_range(chs.cylinders, 1, 1024);
        assert_in_range(chs.heads, 1, 255);
        assert_in_range(chs.sectors, 1, 63);
    }
}

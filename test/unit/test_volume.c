// Volumes on a disk with no partition table.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <fcntl.h> // open
#include <unistd.h> // pread
#include "parties/format/volume.h" // volume_identify
#include "unit.h" // TEST

#define BYTES (8 << 20)

static int Image;

static int
read_sector(struct partition_scan_s *scan, u64 lba)
{
    assert_true(lba < scan->sectors);
    return (pread(Image, scan->buffer, scan->sector_size, lba * scan->sector_size)
            != scan->sector_size);
}

static const char *
identify(u64 bytes, u64 user_bytes, u32 sector_size)
{
    u8 buffer[sector_size];
    struct partition_scan_s scan = {
        .sectors = bytes / sector_size,
        .user_sectors = user_bytes / sector_size,
        .sector_size = sector_size,
        .buffer = buffer,
        .read = read_sector,
    };
    Image = open("image", O_RDONLY);
    assert_true(Image >= 0);
    const char *name = volume_identify(&scan);
    close(Image);
    return name ?: "none";
}

static void
blank(void)
{
    shell("rm -f image && truncate -s %d image", BYTES);
}

TEST(what_mkfs_makes_is_named_at_any_sector_size)
{
    static const char * const volumes[][2] = {
        { "true", "none" }, { "mke2fs -qF", "ext" }, { "mkfs.fat", "FAT" },
        { "mkfs.fat -F 32", "FAT" }, { "mkswap -p 4096", "swap" },
    };
    for (u32 i = 0; i < ARRAY_SIZE(volumes); i++) {
        blank();
        shell("%s image", volumes[i][0]);
        for (u32 size = 512; size <= 4096; size *= 2)
            assert_string_equal(identify(BYTES, BYTES, size), volumes[i][1]);
    }
}

// Linux RAID 0.90 keeps its superblock 64 KiB from the end, and 1.0 8 KiB.
TEST(raid_is_found_at_the_end_of_the_disk_or_of_the_user_area)
{
    for (int back = 8 << 10; back <= 64 << 10; back *= 8) {
        blank();
        shell("printf '\\374N+\\251' | dd of=image bs=1 seek=%d conv=notrunc"
              , BYTES / 2 - back);
        assert_string_equal(identify(BYTES / 2, 1 << 20, 512), "RAID");
        assert_string_equal(identify(BYTES, BYTES / 2 + 512, 512), "RAID");
        assert_string_equal(identify(BYTES, BYTES, 512), "none");
    }
}

TEST(nothing_past_a_tiny_disk_is_read)
{
    blank();
    shell("mke2fs -qF image");
    for (u32 sectors = 1; sectors < 300; sectors++)
        assert_string_equal(identify(sectors * 512, 512, 512)
                            , sectors > 2 ? "ext" : "none");
}

TEST(a_sector_that_cannot_be_read_names_nothing)
{
    shell(": >image");
    assert_string_equal(identify(BYTES, BYTES, 512), "none");
}

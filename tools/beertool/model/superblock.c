// Read the size of a file system or other volume.  The caller does the I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memcpy
#include "beertool/model/usage.h" // SUPERBLOCK_MAX_BYTES

#define BLOCK_BYTES 512 // every field that is read lies this near its start

// A superblock, and where its magic number ended.
struct block_s {
    u8 bytes[BLOCK_BYTES];
    u32 magic_end;
};

static u64
little(const struct block_s *block, u32 offset, u32 size)
{
    u64 value = 0;
    memcpy(&value, block->bytes + offset, size);
    return value;
}

static u64
big(const struct block_s *block, u32 offset, u32 size)
{
    return __builtin_bswap64(little(block, offset, size)) >> (64 - 8 * size);
}

// 0 unless the unit is one that a sector or a block could have.
static u64
times(u64 count, u64 unit)
{
    if (unit < 128 || unit > 65536 || (unit & (unit - 1)))
        return 0;
    return MIN(count, SUPERBLOCK_MAX_BYTES / unit) * unit;
}

static u64
power(u64 exponent)
{
    return exponent < 32 ? 1ULL << exponent : 0;
}


/****************************************************************
 * The kinds.  Each gives the bytes up to the volume's end, or 0.
 ****************************************************************/

static u64
measure_ext(const struct block_s *block)
{
    enum { BLOCKS = 4, LOG_KIB = 24, INCOMPAT = 96, BLOCKS_HIGH = 336,
           IS_64BIT = 0x80 };
    u64 high = block->bytes[INCOMPAT] & IS_64BIT ? little(block, BLOCKS_HIGH, 4) : 0;
    return times(high << 32 | little(block, BLOCKS, 4)
                 , power(10 + little(block, LOG_KIB, 4)));
}

static u64
measure_fat(const struct block_s *block)
{
    enum { SECTOR_SIZE = 11, TOTAL16 = 19, TOTAL32 = 32 };
    return times(little(block, TOTAL16, 2) ?: little(block, TOTAL32, 4)
                 , little(block, SECTOR_SIZE, 2));
}

static u64
measure_exfat(const struct block_s *block)
{
    enum { SECTORS = 72, LOG_SECTOR_SIZE = 108 };
    return times(little(block, SECTORS, 8), power(block->bytes[LOG_SECTOR_SIZE]));
}

// A copy of the boot sector follows the sectors that are counted.
static u64
measure_ntfs(const struct block_s *block)
{
    enum { SECTOR_SIZE = 11, SECTORS = 40 };
    return times(little(block, SECTORS, 8) + 1, little(block, SECTOR_SIZE, 2));
}

static u64
measure_xfs(const struct block_s *block)
{
    enum { BLOCK_SIZE = 4, BLOCKS = 8 };
    return times(big(block, BLOCKS, 8), big(block, BLOCK_SIZE, 4));
}

// The file system may span devices; this is the share of one.
static u64
measure_btrfs(const struct block_s *block)
{
    enum { DEVICE_BYTES = 209 };
    return little(block, DEVICE_BYTES, 8);
}

static u64
measure_f2fs(const struct block_s *block)
{
    enum { LOG_BLOCK_SIZE = 16, BLOCKS = 36 };
    return times(little(block, BLOCKS, 8), power(little(block, LOG_BLOCK_SIZE, 4)));
}

// The work space of fsck, and then the log, follow the blocks that are counted.
static u64
measure_jfs(const struct block_s *block)
{
    enum { BLOCK_SIZE = 16, LOG_EXTENT = 72, FSCK_EXTENT = 80, EXTENT_SIZE = 8 };
    u64 end = 0;
    for (u32 at = LOG_EXTENT; at <= FSCK_EXTENT; at += EXTENT_SIZE) {
        u64 start = little(block, at + 3, 1) << 32 | little(block, at + 4, 4);
        end = MAX(end, start + little(block, at, 3));
    }
    return times(end, little(block, BLOCK_SIZE, 4));
}

static u64
measure_iso(const struct block_s *block)
{
    enum { BLOCKS = 80, BLOCK_SIZE = 128 };
    return times(little(block, BLOCKS, 4), little(block, BLOCK_SIZE, 2));
}

static u64
measure_squashfs(const struct block_s *block)
{
    enum { VERSION = 28, BYTES = 40 };
    return little(block, VERSION, 2) == 4 ? little(block, BYTES, 8) : 0;
}

static u64
measure_erofs(const struct block_s *block)
{
    enum { LOG_BLOCK_SIZE = 12, BLOCKS = 36 };
    return times(little(block, BLOCKS, 4), power(block->bytes[LOG_BLOCK_SIZE]));
}

// The magic number ends the first page.
static u64
measure_swap(const struct block_s *block)
{
    enum { VERSION = 0, LAST_PAGE = 4 };
    return (little(block, VERSION, 4) != 1 ? 0
            : times(little(block, LAST_PAGE, 4) + 1, block->magic_end));
}

static u64
measure_lvm(const struct block_s *block)
{
    enum { HEADER_OFFSET = 20, UUID_SIZE = 32 };
    u64 at = little(block, HEADER_OFFSET, 4) + UUID_SIZE;
    return at + 8 <= BLOCK_BYTES ? little(block, at, 8) : 0;
}

static u64
measure_raid(const struct block_s *block)
{
    enum { VERSION = 4, DATA_START = 128, DATA_SECTORS = 136 };
    return (little(block, VERSION, 4) != 1 ? 0
            : (times(little(block, DATA_START, 8), 512)
               + times(little(block, DATA_SECTORS, 8), 512)));
}

#define MAGIC(offset, text) offset, text, sizeof(text) - 1
#define RAID_TYPE           "linux_raid_member"
#define RAID_MAGIC          "\xfc\x4e\x2b\xa9"

// Offsets count from the volume's start.  In their order, to spare reads.
static const struct kind_s {
    u32 magic_offset;
    const char *magic;
    u32 magic_size;
    u32 block_offset;
    u64 (*measure)(const struct block_s *block);
    const char *type;
} Kinds[] = {
    { MAGIC(0, "XFSB"), 0, measure_xfs, "xfs" },
    { MAGIC(0, "hsqs"), 0, measure_squashfs, "squashfs" },
    { MAGIC(0, RAID_MAGIC), 0, measure_raid, RAID_TYPE },
    { MAGIC(0, "LABELONE"), 0, measure_lvm, "LVM2_member" },
    { MAGIC(3, "NTFS    "), 0, measure_ntfs, "ntfs" },
    { MAGIC(3, "EXFAT   "), 0, measure_exfat, "exfat" },
    { MAGIC(54, "FAT"), 0, measure_fat, "vfat" },
    { MAGIC(82, "FAT"), 0, measure_fat, "vfat" },
    { MAGIC(512, "LABELONE"), 512, measure_lvm, "LVM2_member" },
    { MAGIC(1024, "LABELONE"), 1024, measure_lvm, "LVM2_member" },
    { MAGIC(1024, "\x10\x20\xf5\xf2"), 1024, measure_f2fs, "f2fs" },
    { MAGIC(1024, "\xe2\xe1\xf5\xe0"), 1024, measure_erofs, "erofs" },
    { MAGIC(1080, "\x53\xef"), 1024, measure_ext, "ext" },
    { MAGIC(1536, "LABELONE"), 1536, measure_lvm, "LVM2_member" },
    { MAGIC(4086, "SWAPSPACE2"), 1024, measure_swap, "swap" },
    { MAGIC(4096, RAID_MAGIC), 4096, measure_raid, RAID_TYPE },
    { MAGIC(16374, "SWAPSPACE2"), 1024, measure_swap, "swap" },
    { MAGIC(32768, "\1CD001"), 32768, measure_iso, "iso9660" },
    { MAGIC(32768, "JFS1"), 32768, measure_jfs, "jfs" },
    { MAGIC(65526, "SWAPSPACE2"), 1024, measure_swap, "swap" },
    { MAGIC(65600, "_BHRfS_M"), 65536, measure_btrfs, "btrfs" },
};


/****************************************************************
 * Finding them
 ****************************************************************/

// The bytes at an offset, up to the next multiple of 512; or NULL.
static const u8 *
superblock_at(struct partition_scan_s *scan, u64 offset)
{
    u64 lba = offset / scan->sector_size;
    if (lba >= scan->sectors || scan->read(scan, lba))
        return NULL;
    return scan->buffer + offset % scan->sector_size;
}

static int
superblock_has(struct partition_scan_s *scan, u64 offset, const char *magic
               , u32 size)
{
    const u8 *bytes = superblock_at(scan, offset);
    return bytes && !memcmp(bytes, magic, size);
}

// Linux RAID 0.90 and 1.0 keep their superblock near the end.
static int
superblock_ends_in_raid(struct partition_scan_s *scan, u64 bytes)
{
    return (superblock_has(scan, MAGIC((bytes & ~0xffffULL) - 0x10000, RAID_MAGIC))
            || superblock_has(scan, MAGIC((bytes - 0x2000) & ~0xfffULL, RAID_MAGIC)));
}

// Measure the volume that starts at sector 0 of 'scan', in a space of its
// 'user_sectors'.  Of several that have left their marks, give the largest.
struct superblock_s
superblock_measure(struct partition_scan_s *scan)
{
    struct superblock_s largest = { 0 };
    for (const struct kind_s *kind = Kinds; kind < Kinds + ARRAY_SIZE(Kinds); kind++) {
        struct block_s block = { .magic_end = kind->magic_offset + kind->magic_size };
        const u8 *bytes;
        if (!superblock_has(scan, kind->magic_offset, kind->magic, kind->magic_size)
            || !(bytes = superblock_at(scan, kind->block_offset)))
            continue;
        memcpy(block.bytes, bytes, sizeof(block.bytes));
        u64 size = MIN(kind->measure(&block), SUPERBLOCK_MAX_BYTES);
        if (size > largest.bytes)
            largest = (struct superblock_s){ kind->type, size };
    }
    // The first member of a striped array starts as the whole array does.
    u64 space = times(scan->user_sectors, scan->sector_size);
    if (largest.bytes > space && superblock_ends_in_raid(scan, space))
        return (struct superblock_s){ RAID_TYPE, space };
    return largest;
}

// Read the size of an ext or FAT file system.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// libblkid names many more, but before version 2.39 it gives the size of none.

#include <stdint.h> // UINT64_MAX
#include "superblock.h" // superblock_size

#define EXT_BLOCKS          1028
#define EXT_LOG_BLOCK_SIZE  1048
#define EXT_MAGIC           1080
#define EXT_INCOMPAT        1120
#define EXT_BLOCKS_HIGH     1360
#define EXT_INCOMPAT_64BIT  0x80

#define FAT_SECTOR_SIZE     11
#define FAT_TOTAL16         19
#define FAT_TOTAL32         32
#define FAT16_TYPE          54
#define FAT32_TYPE          82

static u64
superblock_field(const u8 *head, u32 offset, u32 size)
{
    u64 value = 0;
    memcpy(&value, head + offset, size);
    return value;
}

static u64
superblock_ext(const u8 *head)
{
    u64 blocks = superblock_field(head, EXT_BLOCKS, 4);
    u64 shift = 10 + superblock_field(head, EXT_LOG_BLOCK_SIZE, 4);
    if (superblock_field(head, EXT_MAGIC, 2) != 0xef53 || shift > 16)
        return 0;
    if (head[EXT_INCOMPAT] & EXT_INCOMPAT_64BIT)
        blocks |= superblock_field(head, EXT_BLOCKS_HIGH, 4) << 32;
    return MIN(blocks, UINT64_MAX >> (shift + 1)) << shift;
}

static u64
superblock_fat(const u8 *head)
{
    if (memcmp(head + FAT16_TYPE, "FAT", 3) && memcmp(head + FAT32_TYPE, "FAT", 3))
        return 0;
    return (superblock_field(head, FAT_SECTOR_SIZE, 2)
            * (superblock_field(head, FAT_TOTAL16, 2)
               ?: superblock_field(head, FAT_TOTAL32, 4)));
}

// Give the bytes of the file system in a disk's first SUPERBLOCK_BYTES, or 0.
// 'type' starts as libblkid's name for it does.
u64
superblock_size(const u8 *head, const char **type)
{
    u64 ext = superblock_ext(head), fat = superblock_fat(head);
    *type = ext > fat ? "ext" : "vfat";
    return MAX(ext, fat);
}

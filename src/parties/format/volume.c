// Recognise a volume on an unpartitioned disk.  The caller does the I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/volume.h" // volume_identify

#define MD_MAGIC "\xfc\x4e\x2b\xa9"

// No magic number here crosses a 512-byte boundary.
static const struct volume_magic_s {
    u32 offset;
    char bytes[9];
    char name[7];
} VolumeMagics[] = {
    { 0, "LUKS\xba\xbe", "LUKS" },
    { 0, "XFSB", "XFS" },
    { 0, "hsqs", "Squash" },
    { 0, MD_MAGIC, "RAID" },
    { 0, "LABELONE", "LVM" },
    { 3, "NTFS    ", "NTFS" },
    { 3, "-FVE-FS-", "NTFS" },
    { 3, "EXFAT   ", "exFAT" },
    { 32, "NXSB", "APFS" },
    { 54, "FAT", "FAT" },
    { 82, "FAT32", "FAT" },
    { 512, "LABELONE", "LVM" },
    { 1024, "LABELONE", "LVM" },
    { 1024, "\x10\x20\xf5\xf2", "F2FS" },
    { 1024, "H+", "HFS+" },
    { 1080, "\x53\xef", "ext" },
    { 1536, "LABELONE", "LVM" },
    { 4086, "SWAPSPAC", "swap" },
    { 4096, MD_MAGIC, "RAID" },
    { 4120, "\xc6\x85\x73\xf6", "bcache" },
    { 32768, "JFS1", "JFS" },
    { 32769, "CD001", "ISO" },
    { 32769, "BEA01", "UDF" },
    { 65588, "ReIsEr", "Reiser" },
    { 65600, "_BHRfS_M", "Btrfs" },
    { 66908, "\x19\x01\x54\x19", "UFS" },
    { 131072, "\x0c\xb1\xba", "ZFS" },
};

static int
volume_has(struct partition_scan_s *scan, u64 offset, const char *bytes)
{
    u64 lba = offset >> __builtin_ctz(scan->sector_size);
    return (lba < scan->sectors && !scan->read(scan, lba)
            && !memcmp(&scan->buffer[offset & (scan->sector_size - 1)], bytes
                       , strlen(bytes)));
}

// Linux RAID 0.90 and 1.0 keep their superblock near the end.
static int
volume_raid_ends_at(struct partition_scan_s *scan, u64 sectors)
{
    u64 size = sectors * scan->sector_size;
    return (volume_has(scan, (size & ~0xffffULL) - 0x10000, MD_MAGIC)
            || volume_has(scan, (size - 0x2000) & ~0xfffULL, MD_MAGIC));
}

// Name the kind of volume on the disk that 'scan' reads, or return NULL.
const char *
volume_identify(struct partition_scan_s *scan)
{
    u32 i;
    for (i = 0; i < ARRAY_SIZE(VolumeMagics); i++)
        if (volume_has(scan, VolumeMagics[i].offset, VolumeMagics[i].bytes))
            return VolumeMagics[i].name;
    if (volume_raid_ends_at(scan, scan->sectors)
        || volume_raid_ends_at(scan, scan->user_sectors))
        return "RAID";
    return NULL;
}

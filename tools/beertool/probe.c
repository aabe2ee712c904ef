// Tell from its contents what kind of image a file is.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/beer.h" // struct beer_header_s
#include "parties/partitions.h" // GPT_SIGNATURE
#include "probe.h" // probe_container

#define MAGIC_MAX_SIZE 32
#define MAGIC(text) text, sizeof(text) - 1
#define CONVERT "qemu-img convert -O raw"

static const struct container_s Containers[] = {
    { "qcow", CONVERT, 0, MAGIC("QFI\xfb\0\0\0\1") },
    { "qcow2", CONVERT, 0, MAGIC("QFI\xfb") },
    { "QED", CONVERT, 0, MAGIC("QED\0") },
    { "VMDK", CONVERT, 0, MAGIC("KDMV") },
    { "VMDK", CONVERT, 0, MAGIC("COWD") },
    { "VMDK", CONVERT, 0, MAGIC("# Disk DescriptorFile") },
    { "VDI", CONVERT, 64, MAGIC("\x7f\x10\xda\xbe") },
    { "VHDX", CONVERT, 0, MAGIC("vhdxfile") },
    { "VHD", CONVERT, 0, MAGIC("conectix") },
    { "VHD", CONVERT " -f vpc", -512, MAGIC("conectix") },
    { "Parallels", CONVERT, 0, MAGIC("WithoutFreeSpace") },
    { "Parallels", CONVERT, 0, MAGIC("WithouFreSpacExt") },
    { "Bochs", CONVERT, 0, MAGIC("Bochs Virtual HD Image") },
    { "cloop", CONVERT, 0, MAGIC("#!/bin/sh\n#V2.0 Format") },
    { "DMG", CONVERT " -f dmg", -512, MAGIC("koly\0\0\0\4") },
    { "LUKS", CONVERT, 0, MAGIC("LUKS\xba\xbe") },
    { "gzip", "gunzip", 0, MAGIC("\x1f\x8b\x08") },
    { "xz", "unxz", 0, MAGIC("\xfd" "7zXZ\0") },
    { "Zstandard", "unzstd", 0, MAGIC("\x28\xb5\x2f\xfd") },
};

// Read from an offset like a container's; return 0 if the file is too short.
static int
probe_read(const struct disk_s *disk, int offset, void *data, u32 size)
{
    u64 start = offset < 0 ? disk->bytes + offset : (u64)offset;
    if (!extent_fits(start, size, disk->bytes))
        return 0;
    disk_read(disk, start, data, size);
    return 1;
}

// Return NULL for a raw image.
const struct container_s *
probe_container(const struct disk_s *disk)
{
    for (u32 i = 0; i < ARRAY_SIZE(Containers); i++) {
        const struct container_s *container = &Containers[i];
        u8 magic[MAGIC_MAX_SIZE];
        if (probe_read(disk, container->offset, magic, container->magic_size)
            && !memcmp(magic, container->magic, container->magic_size))
            return container;
    }
    return NULL;
}

// The sector size that the record states, else that the place of a GPT header
// implies, else 0.
u32
probe_sector_size(const struct disk_s *disk)
{
    for (int size = DISK_MIN_SECTOR; size <= DISK_MAX_SECTOR; size *= 2) {
        struct beer_header_s header;
        if (probe_read(disk, -size, &header, sizeof(header))
            && header.signature == BEER_SIGNATURE
            && header.reported.sector_size == (u32)size)
            return size;
    }
    for (int size = DISK_MIN_SECTOR; size <= DISK_MAX_SECTOR; size *= 2) {
        u64 signature;
        if (probe_read(disk, GPT_HEADER_LBA * size, &signature
                       , sizeof(signature)) && signature == GPT_SIGNATURE)
            return size;
    }
    return 0;
}

// Open the disk that a command names: find its sector size, and where its record is.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/open.h" // open_disk
#include "beertool/cli/message.h" // fail
#include "beertool/contents/sectorsize.h" // sectorsize_infer
#include "beertool/disk/device.h" // device_sector_size
#include "beertool/disk/image_format.h" // FormatRaw
#include "beertool/disk/probe.h" // probe_sector_size

// For an image with neither a record nor a GPT.
static u32
open_guess_sector_size(const struct disk_s *disk, u32 wanted
                       , enum disk_access access)
{
    struct sectorsize_s guess = sectorsize_infer(disk);
    if (wanted && guess.sure && wanted != guess.sure)
        warning("the partitions of %s are laid out in sectors of %u bytes, not %u"
                , disk->path, guess.sure, wanted);
    if (!wanted && guess.rival && access == DISK_WRITE)
        fail("the partitions of %s may be laid out in sectors of 512 bytes or of"
             " %u, and what they hold does not tell; give --sector-size 512 or"
             " --sector-size %u", disk->path, guess.rival, guess.rival);
    return wanted ?: guess.sure ?: DISK_MIN_SECTOR;
}

static void
open_set_sector_size(struct disk_s *disk, u32 wanted, enum disk_access access)
{
    int is_drive = disk->is_device && disk->format == &FormatRaw;
    u32 own = is_drive ? device_sector_size(disk) : 0;
    u32 found = probe_sector_size(disk);
    if (own && found && own != found)
        fail("%s has sectors of %u bytes, but is laid out in sectors of %u;"
             " attach it as it was attached then", disk->path, own, found);
    found = found ?: own;
    if (wanted && found && wanted != found)
        fail("%s is laid out in sectors of %u bytes, not %u; leave out"
             " --sector-size", disk->path, found, wanted);
    disk->sector_size = found ?: open_guess_sector_size(disk, wanted, access);
    disk->sectors = disk->bytes / disk->sector_size;
    if (disk->bytes % disk->sector_size)
        fail("%s has %llu bytes, which is not a whole number of sectors;"
             " 'qemu-img resize' can make it %llu", disk->path, disk->bytes
             , (disk->sectors + 1) * disk->sector_size);
    if (is_drive)
        disk->hidden_sectors = device_hidden_sectors(disk);
}

void
open_disk(struct disk_s *disk, const struct options_s *options
          , enum disk_access access)
{
    attach_disk(disk, options, access);
    open_set_sector_size(disk, options->numbers[OPT_SECTOR_SIZE], access);
}

// The last sector, or the one that --from names.
u64
open_header_lba(const struct store_s *store, const struct options_s *options)
{
    const struct disk_s *disk = &store->disk;
    if (!GIVEN(options, FROM)) {
        device_require_whole(disk);
        return disk->sectors - 1;
    }
    u64 lba = options->numbers[OPT_FROM];
    if (lba >= disk->sectors)
        fail("--from %llu is past the end of %s, whose last sector is %llu"
             , lba, disk->path, disk->sectors - 1);
    return lba;
}

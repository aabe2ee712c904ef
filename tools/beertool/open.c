// Open the disk that a command names, in its format and with its sector size.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // open
#include <unistd.h> // euidaccess
#include "device.h" // device_sector_size
#include "format.h" // FormatRaw
#include "lock.h" // lock_take
#include "message.h" // fail
#include "open.h" // open_disk
#include "probe.h" // probe_format
#include "qemu.h" // qemu_attach
#include "raw.h" // raw_attach
#include "sectorsize.h" // sectorsize_infer

static void
open_file(struct disk_s *disk, const char *path, int exclusive, int dry_run)
{
    struct stat info;
    if (stat(path, &info))
        fail_errno("open", path);
    if (!S_ISREG(info.st_mode) && !S_ISBLK(info.st_mode))
        fail("%s is not a regular file or a block device; name a disk", path);
    if (exclusive && euidaccess(path, W_OK))
        fail_errno("write", path);

    // The kernel refuses O_EXCL if it uses the device, or any partition of it.
    int flags = exclusive && !dry_run ? O_RDWR : O_RDONLY;
    if (exclusive && S_ISBLK(info.st_mode))
        flags |= O_EXCL;
    int fd = open(path, flags | O_CLOEXEC);
    if (fd < 0 && errno == EBUSY)
        fail("%s is in use: mounted, or held by swap, LVM, RAID or a program;"
             " release it, or work from a rescue system", path);
    raw_attach(disk, path, fd);
    disk->dry_run = dry_run;
    if (exclusive)
        lock_take(disk);
}

static const struct format_s *
open_guess_format(const struct disk_s *disk)
{
    const char *doubt = NULL;
    const struct format_s *format = probe_format(disk, &doubt);
    if (format->remedy)
        fail("%s is in %s format, not a plain disk; %s"
             , disk->path, format->name, format->remedy);
    if (doubt)
        fail("%s looks like %s, but %s; give --format %s if it is, or --format"
             " raw if a guest wrote that header"
             , disk->path, format->name, doubt, format->name);
    return format;
}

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
    int dry_run = GIVEN(options, DRY_RUN);
    open_file(disk, options->operands[0], access == DISK_WRITE, dry_run);
    if (access == DISK_COPY && lock_is_held(disk))
        warning("%s is in use; a service that is written meanwhile will be"
                " copied torn", disk->path);
    disk->format = options->format ?: open_guess_format(disk);
    if (disk->format != &FormatRaw)
        qemu_attach(disk, access == DISK_WRITE);
    if (!disk->bytes)
        fail("%s is empty; give it a user area first, as with"
             " 'qemu-img resize'", disk->path);
    open_set_sector_size(disk, options->numbers[OPT_SECTOR_SIZE], access);
}

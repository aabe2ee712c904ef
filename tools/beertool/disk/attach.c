// Open and lock the disk that a command names, and reach it in its format.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // open
#include <unistd.h> // euidaccess
#include "beertool/cli/message.h" // fail
#include "beertool/disk/attach.h" // attach_disk
#include "beertool/disk/image_format.h" // FormatRaw
#include "beertool/disk/lock.h" // lock_take
#include "beertool/disk/probe.h" // probe_format
#include "beertool/disk/qemu.h" // qemu_attach
#include "beertool/disk/raw.h" // raw_attach

void
attach_check_options(const struct options_s *options)
{
    const char *size = options->texts[OPT_SECTOR_SIZE];
    const char *format = options->texts[OPT_FORMAT];
    if (size && !sector_size_is_valid(options->numbers[OPT_SECTOR_SIZE]))
        fail_usage("--sector-size is 512, 1024, 2048 or 4096, not %s", size);
    if (format && !format_by_name(format))
        fail_usage("--format is raw, qcow2, qcow, qed, vmdk, vdi, vhdx, vpc,"
                   " parallels, bochs, cloop or dmg, not '%s'", format);
}

static void
attach_file(struct disk_s *disk, const char *path, int exclusive, int dry_run)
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
attach_guess_format(const struct disk_s *disk)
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

// This gives the disk its bytes.  It has no sectors yet.
void
attach_disk(struct disk_s *disk, const struct options_s *options
            , enum disk_access access)
{
    const char *format = options->texts[OPT_FORMAT];
    attach_file(disk, options->operands[0], access == DISK_WRITE
                , GIVEN(options, DRY_RUN));
    if (access == DISK_COPY && lock_is_held(disk))
        warning("%s is in use; a service that is written meanwhile will be"
                " copied torn", disk->path);
    disk->format = format ? format_by_name(format) : attach_guess_format(disk);
    if (disk->format != &FormatRaw)
        qemu_attach(disk, access == DISK_WRITE);
    if (!disk->bytes)
        fail("%s is empty; give it a user area first, as with"
             " 'qemu-img resize'", disk->path);
}

// Open and lock the disk that a command names, and reach it in its format.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // open
#include <stdint.h> // INT64_MAX
#include <string.h> // strerror
#include <sys/mman.h> // memfd_create
#include <sys/stat.h> // stat
#include <unistd.h> // ftruncate
#include "beertool/io/image.h" // image_probe_sector_size
#include "beertool/io/write.h" // disk_copy
#include "parties/format/beer.h" // struct beer_header_s

// The sector size of a record that was written for a disk of just this size, or with
// 'any_disk' of any record at its end.  0 if there is none.
static u32
image_probe_record(const struct disk_s *disk, int any_disk)
{
    for (u32 size = DISK_MIN_SECTOR; size <= MIN(DISK_MAX_SECTOR, disk->bytes)
         ; size *= 2) {
        struct beer_header_s header;
        disk_read(disk, disk->bytes - size, &header, sizeof(header));
        if (header.signature == BEER_SIGNATURE && header.reported.sector_size == size
            && (any_disk || header.reported.total == disk->bytes / size))
            return size;
    }
    return 0;
}

// The sector size that the record states, else that the place of a GPT header
// implies, else 0.
u32
image_probe_sector_size(const struct disk_s *disk)
{
    u32 found = image_probe_record(disk, 1);
    for (u32 size = DISK_MIN_SECTOR; !found && size <= DISK_MAX_SECTOR; size *= 2) {
        u64 signature;
        body_read(body_of(disk), GPT_HEADER_LBA * size, &signature, sizeof(signature));
        found = signature == GPT_SIGNATURE ? size : 0;
    }
    return found;
}

const struct format_s *
image_probe_format(const struct disk_s *file)
{
    u8 head[DISK_MIN_SECTOR], tail[FORMAT_TAIL_SIZE];
    body_read(body_of(file), 0, head, sizeof(head));
    body_read(body_of(file), file->bytes - sizeof(tail), tail, sizeof(tail));
    return format_probe(head, tail);
}

// A guest can write any header to a raw disk, and name the host's files in it.  Such
// files are opened only on the user's word.
static int
image_guess_format(struct disk_s *disk)
{
    const struct format_s *format = disk->format = image_probe_format(disk);
    u8 head[FORMAT_HEAD_SIZE];
    if (format == &FormatRaw)
        return 0;
    if (format->remedy)
        return fail(disk->context, "%s is in %s format, not a plain disk; %s", disk->path
                    , format->name, format->remedy);
    body_read(body_of(disk), 0, head, sizeof(head));
    const char *doubt = (format->names_files && format->names_files(head)
                         ? "names other files" : disk->is_device ? "is a block device"
                         : image_probe_record(disk, 0)
                         ? "also ends in a record, as a raw disk does" : NULL);
    return (!doubt ? 0
            : fail(disk->context, "%s looks like %s, but %s; give --format %s if it is,"
                   " or --format raw if a guest wrote that header", disk->path
                   , format->name, doubt, format->name));
}

static struct disk_s *
image_open_file(struct context_s *context, const char *path, enum disk_access access)
{
    struct stat info = { 0 };
    if (stat(path, &info))
        fail_errno(context, "open", path);
    if (!S_ISREG(info.st_mode) && !S_ISBLK(info.st_mode))
        fail(context, "%s is not a regular file or a block device; name a disk", path);
    if (access >= DISK_PLAN && euidaccess(path, W_OK))
        fail_errno(context, "write", path);
    if (context->error)
        return NULL;
    // The kernel refuses O_EXCL if it uses the device, or any partition of it.
    int flags = access == DISK_WRITE ? O_RDWR : O_RDONLY;
    if (access >= DISK_PLAN && S_ISBLK(info.st_mode))
        flags |= O_EXCL;
    int fd = open(path, flags | O_CLOEXEC);
    int is_in_use = fd < 0 && errno == EBUSY;
    if (is_in_use)
        fd = open(path, (flags & ~O_EXCL) | O_CLOEXEC);
    struct disk_s *disk = raw_attach(context, path, fd);
    if (failed(context) || (access >= DISK_PLAN && lock_take(disk, access == DISK_PLAN))
        || (is_in_use && device_find_users(disk)))
        return NULL;
    device_drop_caches(disk);
    return disk;
}

// 'format' may be NULL.  The disk has bytes, and no sectors yet.  NULL after an error.
struct disk_s *
image_open(struct context_s *context, const char *path, const struct format_s *format
           , enum disk_access access)
{
    struct disk_s *disk = image_open_file(context, path, access);
    if (!disk)
        return NULL;
    if (access == DISK_COPY && lock_is_held(disk))
        warning(context, "%s is in use; a service that is written meanwhile will be"
                " copied torn", path);
    disk->format = format ?: &FormatRaw;
    if ((format || !image_guess_format(disk)) && disk->format != &FormatRaw)
        qemu_attach(disk, access >= DISK_PLAN);
    if (disk->is_in_use && disk->format != &FormatRaw)
        fail(context, DEVICE_IN_USE, path);
    if (!disk->bytes)
        fail(context, "%s is empty; give it a user area first, as with 'qemu-img resize'"
             , path);
    return context->error ? NULL : disk;
}

// Why the image could not go from one number of sectors to another, or NULL.
const char *
image_resize_error(const struct disk_s *disk, u64 old_sectors, u64 sectors)
{
    u64 size = disk->sector_size;
    if (!disk_is_resizable(disk))
        return "it has a fixed size";
    if (sectors > INT64_MAX / size)
        return strerror(EFBIG);
    return (disk->format != &FormatRaw
            ? qemu_resize_error(disk, old_sectors * size, sectors * size)
            : raw_is_plain(disk) ? raw_resize_error(disk, sectors * size) : NULL);
}

// libblkid needs a descriptor.  Give it the disk's own, or a sparse copy of so many
// bytes at either end.
int
image_descriptor(const struct disk_s *disk, u64 reach)
{
    if (raw_is_plain(disk))
        return disk->fd;
    struct disk_s *mirror = raw_attach(disk->context, disk->path
                                       , memfd_create("ends", MFD_CLOEXEC));
    if (ftruncate(mirror->fd, disk->bytes))
        fail(disk->context, "cannot examine %s: %s; see that 'ulimit -f' allows a file of"
             " the disk's %llu bytes", disk->path, strerror(errno), disk->bytes);
    u64 size = MIN(disk->bytes, reach), tail = disk->bytes - size;
    disk_copy(mirror, 0, size, (struct body_s){ disk, 0, size });
    disk_copy(mirror, tail, size, (struct body_s){ disk, tail, size });
    return mirror->fd;
}

// Reach the bytes of a raw image, a block device or a plain file.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // open
#include <libgen.h> // dirname
#include <limits.h> // PATH_MAX
#include <linux/fs.h> // FICLONERANGE
#include <stdlib.h> // free
#include <string.h> // memcpy
#include <sys/ioctl.h> // ioctl
#include <sys/resource.h> // getrlimit
#include <sys/stat.h> // stat
#include <sys/statvfs.h> // fstatvfs
#include <unistd.h> // fdatasync
#include "beertool/io/image.h" // raw_start_writeback

#define RAW_STREAM_SIZE (256*1024) // a write of this size is part of a long copy

static int
raw_read(const struct disk_s *disk, u64 offset, void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(disk->fd, (u8*)data + done, size - done, offset + done);
        if (got < 0)
            return -1;
        if (!got)
            return fail(disk->context, "%s shrank while it was being read", disk->path);
        done += got;
    }
    return 0;
}

static struct extent_s
raw_find_data(const struct disk_s *disk, u64 offset, u64 end)
{
    off_t data = lseek(disk->fd, offset, SEEK_DATA);
    // ENXIO is also the answer past the end, where a read must fail instead.
    if (data < 0 && errno == ENXIO && lseek(disk->fd, 0, SEEK_END) >= (off_t)end)
        return (struct extent_s){ end, 0 };
    off_t hole = data < 0 ? -1 : lseek(disk->fd, data, SEEK_HOLE);
    if (hole <= data)
        return (struct extent_s){ offset, end - offset };
    u64 start = MIN((u64)data, end);
    return (struct extent_s){ start, MIN((u64)hole, end) - start };
}

// After a write of that size, let the medium work while the copy goes on.  The
// flush reports any error.
void
raw_start_writeback(const struct disk_s *disk, size_t size)
{
    if (size >= RAW_STREAM_SIZE)
        sync_file_range(disk->fd, 0, 0, SYNC_FILE_RANGE_WRITE);
}

static int
raw_write_through(struct disk_s *disk, u64 offset, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t put = pwrite(disk->fd, (const u8*)data + done, size - done
                             , offset + done);
        if (put < 0)
            return -1;
        done += put;
    }
    raw_start_writeback(disk, size);
    return 0;
}

// The cache writes whole pages.  Where a partition in use has the rest of one, as
// beside a backup GPT, that would put old bytes over its new ones.  So write just the
// sectors.
static int
raw_write(struct disk_s *disk, u64 offset, const void *data, size_t size)
{
    u64 page = getpagesize();
    if (!disk->is_in_use || !((offset | size) % page))
        return raw_write_through(disk, offset, data, size);
    u64 start = offset - offset % disk->sector_size;
    size_t whole = offset + size + -(offset + size) % disk->sector_size - start;
    int flags = fcntl(disk->fd, F_GETFL);
    u8 *sectors = aligned_alloc(page, whole + -whole % page);
    int status = (!sectors || fcntl(disk->fd, F_SETFL, flags | O_DIRECT)
                  || (whole > size && raw_read(disk, start, sectors, whole)) ? -1 : 0);
    if (!status) {
        memcpy(sectors + (offset - start), data, size);
        status = raw_write_through(disk, start, sectors, whole);
    }
    free(sectors);
    return fcntl(disk->fd, F_SETFL, flags) ?: status;
}

static int
raw_allocate(const struct disk_s *disk, int mode, u64 offset, u64 size)
{
    if (!size || !fallocate(disk->fd, mode | FALLOC_FL_KEEP_SIZE, offset, size))
        return 0;
    // A device takes only whole sectors, and some kernels only one that is not in use.
    if (errno == ENOSYS || (disk->is_device && (errno == EINVAL || errno == EBUSY)))
        errno = EOPNOTSUPP;
    return -1;
}

// What is preallocated gets no holes.
static int
raw_zero(struct disk_s *disk, u64 offset, u64 size)
{
    u64 kept = MIN(size, disk->allocated - MIN(offset, disk->allocated));
    return (raw_allocate(disk, FALLOC_FL_ZERO_RANGE, offset, kept)
            ?: raw_allocate(disk, FALLOC_FL_PUNCH_HOLE, offset + kept, size - kept));
}

static int
raw_flush(struct disk_s *disk)
{
    return fdatasync(disk->fd);
}

// The bytes that the file's own file system has left; all ones if there is no telling.
u64
raw_free_room(const struct disk_s *disk)
{
    struct statvfs host;
    if (disk->is_device || fstatvfs(disk->fd, &host) || !host.f_blocks)
        return ~0ULL;
    return (u64)(geteuid() ? host.f_bavail : host.f_bfree) * host.f_frsize;
}

// The one write that enlarges the image also fills its last sector, so it never has
// the new size without that.  It stays preallocated if the host has the room.
static int
raw_resize(struct disk_s *disk, u64 bytes, const void *last_sector)
{
    if (!last_sector) {
        disk->allocated = MIN(disk->allocated, bytes);
        return ftruncate(disk->fd, bytes) || raw_flush(disk) ? -1 : 0;
    }
    if (disk->allocated == disk->bytes && bytes - disk->bytes < raw_free_room(disk))
        disk->allocated = bytes;
    if ((disk->allocated < bytes
         || !raw_allocate(disk, 0, disk->bytes, bytes - disk->bytes)
         || errno == EOPNOTSUPP)
        && !raw_write(disk, bytes - disk->sector_size, last_sector, disk->sector_size)
        && !raw_flush(disk))
        return 0;
    int cause = errno;
    if (ftruncate(disk->fd, disk->bytes))
        warning(disk->context, "cannot cut %s back to its %llu bytes: %s", disk->path
                , disk->bytes, strerror(errno));
    errno = cause;
    return -1;
}

// No seek goes past the largest file that the file system can hold.
const char *
raw_resize_error(const struct disk_s *disk, u64 bytes)
{
    struct rlimit limit;
    if (bytes > disk->bytes
        && (lseek(disk->fd, bytes, SEEK_SET) < 0
            || (!getrlimit(RLIMIT_FSIZE, &limit) && bytes > limit.rlim_cur)))
        return strerror(EFBIG);
    return NULL;
}

static const struct disk_ops_s RawOps = {
    raw_read, raw_find_data, raw_write, raw_zero, raw_flush, raw_resize
};

// Does its descriptor give its bytes, just as they are?
int
raw_is_plain(const struct disk_s *disk)
{
    return disk->ops == &RawOps;
}

static void
raw_close(void *disk)
{
    if (((struct disk_s *)disk)->fd >= 0)
        close(((struct disk_s *)disk)->fd);
}

// Take what open() gave for 'path'.  After an error the file is empty.
struct disk_s *
raw_attach(struct context_s *context, const char *path, int fd)
{
    struct stat info = { 0 };
    off_t end = fd < 0 || fstat(fd, &info) ? -1 : lseek(fd, 0, SEEK_END);
    if (end < 0)
        fail_errno(context, "open", path);
    struct disk_s *disk = context_hold(context, sizeof(*disk), raw_close);
    *disk = (struct disk_s){
        context, path, fd, &RawOps, .format = &FormatRaw, .bytes = MAX(end, 0),
        .is_device = S_ISBLK(info.st_mode),
        .allocated = info.st_blocks * S_BLKSIZE >= info.st_size ? info.st_size : 0,
    };
    return disk;
}

// Is 'path' the disk itself, under any name?
int
raw_is_same(const struct disk_s *disk, const char *path)
{
    struct stat ours, theirs;
    return (!fstat(disk->fd, &ours) && !stat(path, &theirs)
            && ours.st_dev == theirs.st_dev && ours.st_ino == theirs.st_ino);
}

// The folder of a file, with symbolic links followed.
const char *
raw_folder(struct context_s *context, const char *path)
{
    char real[PATH_MAX];
    return dirname(context_format(context, "%s", realpath(path, real) ?: path));
}

// Would a copy from 'source' share its extents, as on btrfs and XFS?  Only a try
// tells, on a file with no name.
int
raw_can_share(const struct disk_s *disk, u64 offset, struct body_s source)
{
    source = body_resolve(source);
    if (source.bytes < DISK_CHUNK || (offset - source.start) % DISK_MAX_SECTOR
        || disk->is_device || !raw_is_plain(disk) || !raw_is_plain(source.disk))
        return 0;
    struct file_clone_range range = { source.disk->fd, .src_length = DISK_MAX_SECTOR };
    int fd = open(raw_folder(disk->context, disk->path), O_TMPFILE | O_WRONLY | O_CLOEXEC
                  , 0);
    int can = fd >= 0 && !ioctl(fd, FICLONERANGE, &range);
    if (fd >= 0)
        close(fd);
    return can;
}

// Reach the bytes of a raw image, a block device or a plain file.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // fallocate
#include <sys/resource.h> // getrlimit
#include <unistd.h> // pread
#include "beertool/cli/message.h" // fail
#include "beertool/disk/raw.h" // raw_attach

#define RAW_STREAM_SIZE (256*1024) // a write of this size is part of a long copy

static int
raw_read(const struct disk_s *disk, u64 offset, void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(disk->fd, (u8*)data + done, size - done
                            , offset + done);
        if (got < 0)
            return -1;
        if (!got)
            fail("%s shrank while it was being read", disk->path);
        done += got;
    }
    return 0;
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
raw_write(struct disk_s *disk, u64 offset, const void *data, size_t size)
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

static int
raw_punch(struct disk_s *disk, u64 offset, u64 size)
{
    if (!fallocate(disk->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE
                   , offset, size))
        return 0;
    // A device takes only whole sectors.
    if (errno == ENOSYS || (disk->is_device && errno == EINVAL))
        errno = EOPNOTSUPP;
    return -1;
}

static int
raw_flush(struct disk_s *disk)
{
    return fdatasync(disk->fd);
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

// No seek goes past the largest file that the file system can hold.
static const char *
raw_resize_obstacle(const struct disk_s *disk, u64 bytes)
{
    struct rlimit limit;
    if (bytes > disk->bytes
        && (lseek(disk->fd, bytes, SEEK_SET) < 0
            || (!getrlimit(RLIMIT_FSIZE, &limit) && bytes > limit.rlim_cur)))
        return strerror(EFBIG);
    return NULL;
}

// The one write that enlarges the image also fills its last sector, so it
// never has the new size without that.
static int
raw_resize(struct disk_s *disk, u64 bytes, const void *last_sector)
{
    if (!last_sector)
        return ftruncate(disk->fd, bytes) || raw_flush(disk) ? -1 : 0;
    if (!raw_write(disk, bytes - disk->sector_size, last_sector
                   , disk->sector_size) && !raw_flush(disk))
        return 0;
    int cause = errno;
    if (ftruncate(disk->fd, disk->bytes))
        warning("cannot cut %s back to its %llu bytes: %s"
                , disk->path, disk->bytes, strerror(errno));
    errno = cause;
    return -1;
}

static const struct disk_ops_s RawOps = {
    raw_read, raw_write, raw_punch, raw_flush, raw_find_data,
    raw_resize_obstacle, raw_resize
};

// Take what open() gave for 'path'.
void
raw_attach(struct disk_s *disk, const char *path, int fd)
{
    struct stat info;
    if (fd < 0 || fstat(fd, &info))
        fail_errno("open", path);
    off_t end = lseek(fd, 0, SEEK_END);
    if (end < 0)
        fail_errno("measure", path);
    *disk = (struct disk_s){
        .path = path,
        .fd = fd,
        .ops = &RawOps,
        .is_device = S_ISBLK(info.st_mode),
        .bytes = end,
    };
}

// Open a service or a backup, to read it.
void
raw_open_file(struct disk_s *file, const char *path)
{
    struct stat info;
    if (!stat(path, &info) && !S_ISREG(info.st_mode))
        fail("%s is not a regular file; copy its contents into one first", path);
    raw_attach(file, path, open(path, O_RDONLY | O_CLOEXEC));
}

// Is 'path' the disk itself, under any name?
int
raw_is_same(const struct disk_s *disk, const char *path)
{
    struct stat ours, theirs;
    return (!fstat(disk->fd, &ours) && !stat(path, &theirs)
            && ours.st_dev == theirs.st_dev && ours.st_ino == theirs.st_ino);
}

// Read and write a raw disk image.  All I/O on a disk passes through here.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // open
#include <stdint.h> // INT64_MAX
#include <sys/stat.h> // fstat
#include <unistd.h> // pread
#include "disk.h" // struct disk_s
#include "message.h" // fail
#include "probe.h" // probe_container

#define ZERO_CHUNK (64*1024)

static void NORETURN
disk_fail(const struct disk_s *disk, const char *action)
{
    fail("cannot %s %s: %s", action, disk->path, strerror(errno));
}

// QEMU holds read locks on some bytes of each image that it has open.  A write
// lock on the whole file conflicts with them, whoever comes first.
static void
disk_lock(const struct disk_s *disk)
{
    struct flock lock = { .l_type = F_WRLCK, .l_whence = SEEK_SET };
    if (!fcntl(disk->fd, F_OFD_SETLK, &lock))
        return;
    if (errno == EAGAIN || errno == EACCES)
        fail("%s is in use by QEMU or another program; stop that first"
             , disk->path);
    disk_fail(disk, "lock");
}

static void
disk_check_kind(const struct disk_s *disk)
{
    struct stat info;
    if (stat(disk->path, &info))
        disk_fail(disk, "open");
    if (S_ISBLK(info.st_mode))
        fail("%s is a block device; only raw image files are supported"
             , disk->path);
    if (!S_ISREG(info.st_mode))
        fail("%s is not a regular file; name a raw disk image", disk->path);
}

static void
disk_set_sector_size(struct disk_s *disk, u32 wanted)
{
    u32 found = probe_sector_size(disk);
    if (wanted && found && wanted != found)
        fail("%s is laid out in sectors of %u bytes, not %u; leave out"
             " --sector-size", disk->path, found, wanted);
    disk->sector_size = wanted ?: found ?: DISK_MIN_SECTOR;
    disk->sectors = disk->bytes / disk->sector_size;
    if (disk->bytes % disk->sector_size)
        fail("%s has %llu bytes, which is not a whole number of sectors;"
             " 'truncate -s %%%u' rounds it up"
             , disk->path, disk->bytes, disk->sector_size);
}

// Open a raw image.  With a 'sector_size' of 0, its contents decide.
void
disk_open(struct disk_s *disk, const char *path, enum disk_access access
          , u32 sector_size)
{
    disk->path = path;
    disk_check_kind(disk);
    disk->fd = open(path, access == DISK_WRITE ? O_RDWR : O_RDONLY);
    if (disk->fd < 0)
        disk_fail(disk, "open");
    if (access == DISK_WRITE)
        disk_lock(disk);

    off_t end = lseek(disk->fd, 0, SEEK_END);
    if (end < 0)
        disk_fail(disk, "measure");
    if (!end)
        fail("%s is empty; give it a user area first, as with"
             " 'truncate -s 64M'", path);
    disk->bytes = end;

    const struct container_s *container = probe_container(disk);
    if (container)
        fail("%s is in %s format, not raw; '%s' makes a raw image of it"
             , path, container->name, container->remedy);
    disk_set_sector_size(disk, sector_size);
}

// Is 'fd' the disk itself, under any name?
int
disk_is_file(const struct disk_s *disk, int fd)
{
    struct stat ours, theirs;
    if (fstat(disk->fd, &ours) || fstat(fd, &theirs))
        disk_fail(disk, "examine");
    return ours.st_dev == theirs.st_dev && ours.st_ino == theirs.st_ino;
}

void
disk_read(const struct disk_s *disk, u64 offset, void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(disk->fd, (u8*)data + done, size - done
                            , offset + done);
        if (got < 0)
            disk_fail(disk, "read");
        if (!got)
            fail("%s shrank while it was being read", disk->path);
        done += got;
    }
}

static int
disk_try_write(struct disk_s *disk, u64 offset, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t put = pwrite(disk->fd, (const u8*)data + done, size - done
                             , offset + done);
        if (put < 0)
            return -1;
        done += put;
    }
    return 0;
}

void
disk_write(struct disk_s *disk, u64 offset, const void *data, size_t size)
{
    if (disk_try_write(disk, offset, data, size))
        disk_fail(disk, "write");
}

// Make a range read as zeros, and take no space where that can be done.
void
disk_zero(struct disk_s *disk, u64 offset, u64 size)
{
    if (!fallocate(disk->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE
                   , offset, size))
        return;
    if (errno != EOPNOTSUPP && errno != ENOSYS)
        disk_fail(disk, "write");
    static u8 chunk[ZERO_CHUNK];
    for (u64 done = 0; done < size; done += sizeof(chunk)) {
        size_t here = MIN(size - done, sizeof(chunk));
        disk_read(disk, offset + done, chunk, here);
        if (all_zero(chunk, here))
            continue;
        memset(chunk, 0, here);
        disk_write(disk, offset + done, chunk, here);
    }
}

// No later write reaches the medium before the earlier ones.
void
disk_flush(struct disk_s *disk)
{
    if (fdatasync(disk->fd))
        disk_fail(disk, "flush");
}

// Enlarge the image to 'sectors'.  The one write that does so also fills the
// last sector, so the image never has the new size without it.
void
disk_grow(struct disk_s *disk, u64 sectors, const void *last_sector)
{
    u32 size = disk->sector_size;
    if (sectors > (u64)INT64_MAX / size) {
        errno = EFBIG;
        disk_fail(disk, "enlarge");
    }
    if (disk_try_write(disk, (sectors - 1) * size, last_sector, size)
        || fdatasync(disk->fd)) {
        int cause = errno;
        if (ftruncate(disk->fd, disk->bytes))
            warning("cannot cut %s back to its %llu bytes: %s"
                    , disk->path, disk->bytes, strerror(errno));
        errno = cause;
        disk_fail(disk, "enlarge");
    }
    disk->sectors = sectors;
    disk->bytes = sectors * size;
}

// Preloaded, this makes the file $SMALL_FILE seem to lie on a file system of its own,
// with room for $SMALL_BYTES of data.  A real one would need the right to mount.

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <unistd.h>

#define REAL(name) ((typeof(&name))dlsym(RTLD_NEXT, #name))

static int
is_small(int fd)
{
    struct stat ours, theirs;
    return (!fstat(fd, &theirs) && !stat(getenv("SMALL_FILE"), &ours)
            && ours.st_dev == theirs.st_dev && ours.st_ino == theirs.st_ino);
}

static long long
free_bytes(void)
{
    int fd = open(getenv("SMALL_FILE"), O_RDONLY);
    long long left = atoll(getenv("SMALL_BYTES"));
    for (off_t data, hole = 0; (data = lseek(fd, hole, SEEK_DATA)) >= 0; ) {
        hole = lseek(fd, data, SEEK_HOLE);
        left -= hole - data;
    }
    close(fd);
    return left;
}

// The write that passes the limit fails, though some of it may have been made.
static ssize_t
limited(int fd, ssize_t done)
{
    if (done <= 0 || !is_small(fd) || free_bytes() >= 0)
        return done;
    errno = ENOSPC;
    return -1;
}

int
fstatvfs64(int fd, struct statvfs64 *host)
{
    int status = REAL(fstatvfs64)(fd, host);
    if (!status && is_small(fd))
        host->f_bavail = host->f_bfree = free_bytes() / host->f_frsize;
    return status;
}

ssize_t
pwrite64(int fd, const void *data, size_t size, off64_t offset)
{
    return limited(fd, REAL(pwrite64)(fd, data, size, offset));
}

ssize_t
pwritev64(int fd, const struct iovec *parts, int count, off64_t offset)
{
    return limited(fd, REAL(pwritev64)(fd, parts, count, offset));
}

// Nor does it share extents, as some would.
ssize_t
copy_file_range(int from, off64_t *at, int fd, off64_t *to, size_t size, unsigned flags)
{
    (void)from, (void)at, (void)fd, (void)to, (void)size, (void)flags;
    errno = EXDEV;
    return -1;
}

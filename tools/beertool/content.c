// Copy a file into a service area, and keep the image sparse.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // open
#include <sys/stat.h> // fstat
#include <unistd.h> // pread
#include "content.h" // struct content_s
#include "message.h" // fail

#define COPY_CHUNK  (1024*1024)
#define HOLE_SIZE   4096 // shorter runs of zeros are written

void
content_open(struct content_s *content, const char *path
             , const struct disk_s *disk)
{
    struct stat info;
    content->path = path;
    content->fd = open(path, O_RDONLY | O_NONBLOCK); // never wait for a FIFO
    if (content->fd < 0 || fstat(content->fd, &info))
        fail("cannot open %s: %s", path, strerror(errno));
    if (!S_ISREG(info.st_mode))
        fail("%s is not a regular file; copy the service into one first", path);
    if (disk_is_file(disk, content->fd))
        fail("%s is the disk itself; name the file that holds the service"
             , path);
    content->bytes = info.st_size;
}

// Write all but the blocks of zeros, in as few calls as may be.
static void
content_write_sparse(struct disk_s *disk, u64 offset, const u8 *data
                     , size_t size)
{
    size_t start = 0;
    for (size_t at = 0; at < size; at += HOLE_SIZE) {
        size_t here = MIN(size - at, HOLE_SIZE);
        if (all_zero(data + at, here)) {
            disk_write(disk, offset + start, data + start, at - start);
            start = at + here;
        }
    }
    disk_write(disk, offset + start, data + start, size - start);
}

// Make the area hold the file, and zeros after it.
void
content_store(const struct content_s *content, struct disk_s *disk
              , struct extent_s area)
{
    static u8 chunk[COPY_CHUNK];
    u64 base = area.start * disk->sector_size;
    disk_zero(disk, base, area.count * disk->sector_size);
    for (u64 done = 0; done < content->bytes;) {
        ssize_t got = pread(content->fd, chunk
                            , MIN(content->bytes - done, sizeof(chunk)), done);
        if (got < 0)
            fail("cannot read %s: %s", content->path, strerror(errno));
        if (!got)
            fail("%s shrank while it was being read", content->path);
        content_write_sparse(disk, base + done, chunk, got);
        done += got;
    }
}

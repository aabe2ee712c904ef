// Write, clear, copy and resize, so that images stay sparse.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <string.h> // memset
#include <unistd.h> // copy_file_range
#include "beertool/io/image.h" // raw_can_share
#include "beertool/io/write.h" // disk_write

#define ZERO_CHUNK (128*1024)

// Take the status of an operation, which is not tried after an error.
#define DISK_TRY(disk, action, call) \
    ((disk)->context->error ? -1 : (call) ? disk_fail((disk), (action)) : 0)

static int
disk_fail(const struct disk_s *disk, const char *action)
{
    return fail(disk->context, "cannot %s %s: %s; remove the cause, and run the command"
                " again", action, disk->path, strerror(errno));
}

int
disk_write(struct disk_s *disk, u64 offset, const void *data, size_t size)
{
    return DISK_TRY(disk, "write", size && disk->ops->write(disk, offset, data, size));
}

// Make a range read as zeros if that is cheap.  Return 1 if it is not.
int
disk_discard(struct disk_s *disk, u64 offset, u64 size)
{
    if (!size || disk->context->error || !disk->ops->zero(disk, offset, size))
        return 0;
    return errno == EOPNOTSUPP ? 1 : disk_fail(disk, "write");
}

void
disk_zero(struct disk_s *disk, u64 offset, u64 size)
{
    u8 chunk[ZERO_CHUNK];
    if (!disk_discard(disk, offset, size))
        return;
    for (u64 done = 0; done < size && !disk->context->error; done += sizeof(chunk)) {
        size_t here = MIN(size - done, sizeof(chunk));
        disk_read(disk, offset + done, chunk, here);
        if (!all_zero(chunk, here))
            disk_write(disk, offset + done, memset(chunk, 0, here), here);
    }
}

// No later write reaches the medium before the earlier ones.
int
disk_flush(struct disk_s *disk)
{
    return DISK_TRY(disk, "flush", disk->ops->flush(disk));
}

// Enlarge the image and fill its last sector, or cut it if that is NULL.
int
disk_resize(struct disk_s *disk, u64 sectors, const void *last_sector)
{
    if (DISK_TRY(disk, last_sector ? "enlarge" : "shrink"
                 , disk->ops->resize(disk, sectors * disk->sector_size, last_sector)))
        return -1;
    disk->sectors = sectors;
    disk->bytes = sectors * disk->sector_size;
    return 0;
}

// A range that is being filled, in rising order.  What is left out is zeros.
struct sink_s {
    struct disk_s *disk;
    u64 start;
    u64 settled;        // below this, zeros need not be written
};

static int
sink_write(void *owner, u64 offset, const u8 *data, size_t size)
{
    struct sink_s *sink = owner;
    if (offset > sink->settled)
        disk_zero(sink->disk, sink->start + sink->settled, offset - sink->settled);
    sink->settled = MAX(sink->settled, offset + size);
    return disk_write(sink->disk, sink->start + offset, data, size);
}

static int
sink_put(void *owner, u64 offset, const u8 *data, size_t size)
{
    const struct sink_s *sink = owner;
    return (sink->disk->is_device ? sink_write(owner, offset, data, size)
            : visit_nonzero(offset, data, size, sink_write, owner));
}

// Only whole blocks are shared, so what lies before the first goes by itself.
static void
disk_share(struct disk_s *disk, u64 offset, struct body_s source)
{
    for (struct extent_s run = { 0 }; extent_end(run) < source.bytes;) {
        run = body_find_data(source, extent_end(run), source.bytes);
        off64_t from = source.start + run.start, to = offset + run.start;
        for (u64 left = run.count; left;) {
            u64 size = MIN(left, -(u64)from % DISK_MAX_SECTOR ?: left);
            ssize_t done = copy_file_range(source.disk->fd, &from, disk->fd, &to, size
                                           , 0);
            errno = done ? errno : ENODATA;
            if (DISK_TRY(disk, "write", done <= 0))
                return;
            left -= done;
        }
    }
}

// Make a range hold a body, and zeros after it.  An image is cleared at once, and for
// nothing.  A drive would write each sector twice, so there only the rest is cleared.
void
disk_copy(struct disk_s *disk, u64 offset, u64 size, struct body_s source)
{
    struct sink_s sink = { disk, offset, disk->is_device ? 0 : size };
    disk_zero(disk, offset, sink.settled);
    if (raw_can_share(disk, offset, source))
        disk_share(disk, offset, body_resolve(source));
    else
        body_walk_as("Copying", source, sink_put, &sink);
    // A drive can clear only whole sectors without being sent the zeros.
    sink_write(&sink, MIN(sink.settled + -sink.settled % DISK_MAX_SECTOR, size), NULL, 0);
    sink_write(&sink, size, NULL, 0);
}

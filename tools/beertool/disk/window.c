// Reach a partition as if it were a disk of its own.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <stdio.h> // asprintf
#include "beertool/cli/message.h" // fail_errno
#include "beertool/disk/window.h" // window_open

static u64
window_base(const struct disk_s *window)
{
    return window->first * window->sector_size;
}

static int
window_refuses(const struct disk_s *window, u64 offset, u64 size)
{
    errno = ERANGE;
    return !extent_fits(offset, size, window->bytes);
}

static int
window_read(const struct disk_s *window, u64 offset, void *data, size_t size)
{
    const struct disk_s *whole = window->whole;
    return (window_refuses(window, offset, size) ? -1
            : whole->ops->read(whole, window_base(window) + offset, data, size));
}

static int
window_write(struct disk_s *window, u64 offset, const void *data, size_t size)
{
    struct disk_s *whole = window->whole;
    return (window_refuses(window, offset, size) ? -1
            : whole->ops->write(whole, window_base(window) + offset, data, size));
}

static int
window_punch(struct disk_s *window, u64 offset, u64 size)
{
    struct disk_s *whole = window->whole;
    return (window_refuses(window, offset, size) ? -1
            : whole->ops->punch(whole, window_base(window) + offset, size));
}

static int
window_flush(struct disk_s *window)
{
    return window->whole->ops->flush(window->whole);
}

static struct extent_s
window_find_data(const struct disk_s *window, u64 offset, u64 end)
{
    const struct disk_s *whole = window->whole;
    u64 base = window_base(window);
    struct extent_s run = whole->ops->find_data(whole, base + offset, base + end);
    return (struct extent_s){ run.start - base, run.count };
}

static const struct disk_ops_s WindowOps = {
    window_read, window_write, window_punch, window_flush, window_find_data,
    NULL, NULL
};

// Messages name the partition, unless its number is 0.
void
window_open(struct disk_s *window, struct disk_s *whole, struct extent_s run
            , u32 partition)
{
    *window = *whole;
    window->ops = &WindowOps;
    window->whole = whole;
    window->first = run.start;
    window->partition = partition;
    window->sectors = run.count;
    window->bytes = run.count * whole->sector_size;
    window->hidden_sectors = 0;
    if (partition && asprintf((char**)&window->path, "partition %u of %s", partition
                              , whole->path) < 0)
        fail_errno("open", whole->path);
}

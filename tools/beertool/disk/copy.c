// Walk and copy long runs of bytes: skip holes, and keep images sparse.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/cli/message.h" // UNUSED
#include "beertool/cli/progress.h" // progress_advance
#include "beertool/disk/copy.h" // copy_walk

#define HOLE_SIZE 4096 // shorter runs of zeros are written

// Visit all of a range but its holes.  Return what ended the walk, or 0.
int
copy_walk(const struct disk_s *disk, u64 start, u64 size
          , copy_visit_f *visit, void *context)
{
    static u8 chunk[COPY_CHUNK] __attribute__((aligned(HOLE_SIZE)));
    for (u64 at = start; at < start + size;) {
        struct extent_s run = disk->ops->find_data(disk, at, start + size);
        progress_advance(run.start - at);
        for (at = run.start; run.count;) {
            size_t here = MIN(run.count, sizeof(chunk));
            disk_read(disk, at, chunk, here);
            int result = visit(context, at - start, chunk, here);
            if (result)
                return result;
            progress_advance(here);
            at += here;
            run.count -= here;
        }
    }
    return 0;
}

// Visit all of some bytes but the blocks of zeros, in as few calls as may be.
int
copy_nonzero(u64 offset, const u8 *data, size_t size
             , copy_visit_f *visit, void *context)
{
    for (size_t start = 0, end; start < size; start = end + HOLE_SIZE) {
        for (end = start; end < size; end = MIN(end + HOLE_SIZE, size))
            if (all_zero(data + end, MIN(size - end, HOLE_SIZE)))
                break;
        int result = (end > start
                      && visit(context, offset + start, data + start, end - start));
        if (result)
            return result;
    }
    return 0;
}

static int
copy_find_nonzero(void *context UNUSED, u64 offset UNUSED, const u8 *data
                  , size_t size)
{
    return !all_zero(data, size);
}

int
copy_is_blank(const struct disk_s *disk, u64 start, u64 size)
{
    progress_start("Checking", size);
    int found = copy_walk(disk, start, size, copy_find_nonzero, NULL);
    progress_stop();
    return !found;
}

struct blanks_s {
    u32 sector_size;
    u64 wanted;
    u64 start, end;     // sectors of the range: the blank run that is in hand
};

static int
copy_visit_blanks(void *context, u64 offset, const u8 *data, size_t size)
{
    struct blanks_s *blanks = context;
    u32 unit = blanks->sector_size;
    for (size_t at = 0, here; at < size; at += here) {
        u64 sector = (offset + at) / unit;
        here = MIN(size - at, unit - (offset + at) % unit);
        if (all_zero(data + at, here))
            continue;
        if (sector >= blanks->start + blanks->wanted) {
            blanks->end = sector;
            return 1;
        }
        blanks->start = sector + 1;
    }
    return 0;
}

// The lowest run of at least so many blank sectors, else the one at the end.
// Here all counts sectors.
struct extent_s
copy_find_blank(const struct disk_s *disk, struct extent_s within, u64 wanted)
{
    u32 size = disk->sector_size;
    struct blanks_s blanks = { size, wanted, 0, within.count };
    progress_start("Checking", within.count * size);
    copy_walk(disk, within.start * size, within.count * size, copy_visit_blanks
              , &blanks);
    progress_stop();
    return (struct extent_s){ within.start + blanks.start
                              , blanks.end - blanks.start };
}

// The first of some sectors past sector 0 that is not blank, or 0.
u64
copy_find_used(const struct disk_s *disk, struct extent_s within)
{
    u64 count = copy_find_blank(disk, within, 0).count;
    return count < within.count ? within.start + count : 0;
}

// The bytes of a file but for its holes.
u64
copy_count_data(const struct disk_s *file)
{
    u64 total = 0;
    for (struct extent_s run = { 0 }; run.start + run.count < file->bytes
         ; total += run.count)
        run = file->ops->find_data(file, run.start + run.count, file->bytes);
    return total;
}

struct pair_s {
    const struct disk_s *other;
    u64 start;
};

static int
copy_visit_pair(void *context, u64 offset, const u8 *data, size_t size)
{
    static u8 other[COPY_CHUNK];
    const struct pair_s *pair = context;
    disk_read(pair->other, pair->start + offset, other, size);
    return memcmp(other, data, size) != 0;
}

// Does the disk have, from 'start' on, all that the file's first bytes hold?
int
copy_is_same(const struct disk_s *disk, u64 start, const struct disk_s *file
             , u64 size)
{
    return !copy_walk(file, 0, size, copy_visit_pair, &(struct pair_s){ disk, start });
}

// An image is cleared at once, and for nothing.  A drive would have to write
// each sector twice, so there only what is left out is cleared.
void
sink_open(struct sink_s *sink, struct disk_s *disk, u64 start, u64 size)
{
    *sink = (struct sink_s){ disk, start, size, disk->is_device ? 0 : size };
    disk_zero(disk, start, sink->settled);
}

static int
sink_write(void *context, u64 offset, const u8 *data, size_t size)
{
    struct sink_s *sink = context;
    if (offset > sink->settled)
        disk_zero(sink->disk, sink->start + sink->settled, offset - sink->settled);
    disk_write(sink->disk, sink->start + offset, data, size);
    sink->settled = MAX(sink->settled, offset + size);
    return 0;
}

int
sink_put(void *context, u64 offset, const u8 *data, size_t size)
{
    const struct sink_s *sink = context;
    if (sink->disk->is_device)
        return sink_write(context, offset, data, size);
    return copy_nonzero(offset, data, size, sink_write, context);
}

void
sink_close(struct sink_s *sink)
{
    // A drive can clear only whole sectors without being sent the zeros.
    u64 odd = MIN(-sink->settled % DISK_MAX_SECTOR, sink->size - sink->settled);
    sink_write(sink, sink->settled + odd, NULL, 0);
    sink_write(sink, sink->size, NULL, 0);
}

// Make one range hold the bytes of another, and zeros after them.
void
copy_range(struct disk_s *to, u64 to_start, u64 to_size
           , const struct disk_s *from, u64 start, u64 size)
{
    if (to->dry_run)
        return;
    struct sink_s sink;
    sink_open(&sink, to, to_start, to_size);
    progress_start("Copying", size);
    copy_walk(from, start, size, sink_put, &sink);
    sink_close(&sink);
    progress_stop();
}

// Read a disk, whatever holds it: single sectors, and long runs in constant memory.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdlib.h> // free
#include <string.h> // memcpy
#include "beertool/io/disk.h" // disk_read

#define HOLE_SIZE 4096 // shorter runs of zeros count as data

void
disk_read(const struct disk_s *disk, u64 offset, void *data, size_t size)
{
    if (size && !disk->context->error && disk->ops->read(disk, offset, data, size))
        fail_errno(disk->context, "read", disk->path);
    if (disk->context->error)
        memset(data, 0, size);
}

void
disk_read_sector(const struct disk_s *disk, u64 lba, void *data)
{
    disk_read(disk, lba * disk->sector_size, data, disk->sector_size);
}

void
body_read(struct body_s body, u64 offset, void *data, size_t size)
{
    struct body_s held = body_part(body, offset, size);
    if (held.bytes)
        disk_read(held.disk, held.start, data, held.bytes);
    memset((u8*)data + held.bytes, 0, size - held.bytes);
}

// The first run in a range that may not be zeros; of size 0 at its end if none.
struct extent_s
body_find_data(struct body_s body, u64 offset, u64 end)
{
    struct extent_s run = { 0 };
    if (offset < MIN(end, body.bytes) && !body.disk->context->error)
        run = body.disk->ops->find_data(body.disk, body.start + offset
                                        , body.start + MIN(end, body.bytes));
    return (struct extent_s){ run.count ? run.start - body.start : end, run.count };
}

// The same bytes, on the disk that lies under any windows.
struct body_s
body_resolve(struct body_s body)
{
    for (; body.disk && body.disk->parent; body.disk = body.disk->parent)
        body.start += body.disk->first * body.disk->sector_size;
    return body;
}


/****************************************************************
 * Long runs
 ****************************************************************/

// Visit all of a body but its holes.  Return what ended the walk, or 0.
int
body_walk(struct body_s body, body_visit_f *visit, void *owner)
{
    if (!body.bytes)
        return 0;
    struct context_s *context = body.disk->context;
    u8 *chunk = aligned_alloc(HOLE_SIZE, DISK_CHUNK);
    int result = chunk ? 0 : fail_errno(context, "read", body.disk->path);
    for (u64 at = 0; at < body.bytes && !result;) {
        struct extent_s run = body_find_data(body, at, body.bytes);
        progress_advance(context, run.start - at);
        for (at = run.start; at < extent_end(run) && !result;) {
            size_t here = MIN(extent_end(run) - at, DISK_CHUNK);
            body_read(body, at, chunk, here);
            result = context->error ? -1 : visit(owner, at, chunk, here);
            progress_advance(context, here);
            at += here;
        }
    }
    free(chunk);
    return result;
}

// The same, with a progress bar.
int
body_walk_as(const char *label, struct body_s body, body_visit_f *visit, void *owner)
{
    if (!body.bytes)
        return 0;
    progress_start(body.disk->context, label, body.bytes);
    int result = body_walk(body, visit, owner);
    progress_stop(body.disk->context);
    return result;
}

// Visit all of some bytes but the blocks of zeros, in as few calls as may be.
int
visit_nonzero(u64 offset, const u8 *data, size_t size, body_visit_f *visit, void *owner)
{
    for (size_t start = 0, end; start < size; start = end + HOLE_SIZE) {
        for (end = start; end < size; end = MIN(end + HOLE_SIZE, size))
            if (all_zero(data + end, MIN(size - end, HOLE_SIZE)))
                break;
        if (end > start && visit(owner, offset + start, data + start, end - start))
            return 1;
    }
    return 0;
}

static int
visit_until_data(void *owner UNUSED, u64 offset UNUSED, const u8 *data, size_t size)
{
    return !all_zero(data, size);
}

int
body_is_blank(struct body_s body)
{
    return !body_walk_as("Checking", body, visit_until_data, NULL);
}

// The bytes that its data takes in a file that has blocks of that size.
u64
body_count_data(struct body_s body, u32 block)
{
    u64 total = 0, at = 0;
    for (struct extent_s run; (run = body_find_data(body, at, body.bytes)).count;) {
        at = DIV_ROUND_UP(extent_end(run), block) * block;
        total += at - run.start / block * block;
    }
    return total;
}

struct pair_s {
    struct body_s other;
    u64 done;
};

static int
visit_pair(void *owner, u64 offset, const u8 *data, size_t size)
{
    struct pair_s *pair = owner;
    u8 other[128*1024];
    if (body_walk(body_part(pair->other, pair->done, offset - pair->done)
                  , visit_until_data, NULL))
        return 1;
    for (size_t at = 0, here; at < size; at += here) {
        here = MIN(size - at, sizeof(other));
        body_read(pair->other, offset + at, other, here);
        if (memcmp(other, data + at, here))
            return 1;
    }
    pair->done = offset + size;
    return 0;
}

// Are they the same, but for zeros at the end?
int
body_equals(struct body_s one, struct body_s other)
{
    struct pair_s pair = { other, 0 };
    return (!body_walk_as("Comparing", one, visit_pair, &pair)
            && body_is_blank(body_part(other, pair.done, other.bytes)));
}

struct blanks_s {
    u32 sector_size;
    u64 wanted;
    u64 start, end;     // sectors of the range: the blank run that is in hand
};

static int
visit_blanks(void *owner, u64 offset, const u8 *data, size_t size)
{
    struct blanks_s *blanks = owner;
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

// The lowest run of at least so many blank sectors, else the one at the end.  Here
// all counts sectors.
struct extent_s
disk_find_blank(const struct disk_s *disk, struct extent_s within, u64 wanted)
{
    struct blanks_s blanks = { disk->sector_size, wanted, 0, within.count };
    body_walk_as("Checking", body_of_sectors(disk, within.start, within.count)
                 , visit_blanks, &blanks);
    return (struct extent_s){ within.start + blanks.start, blanks.end - blanks.start };
}

// The first of some sectors past sector 0 that is not blank, or 0.
u64
disk_find_used(const struct disk_s *disk, struct extent_s within)
{
    u64 count = disk_find_blank(disk, within, 0).count;
    return count < within.count ? within.start + count : 0;
}


/****************************************************************
 * Disks that are made of others
 ****************************************************************/

static int
window_read(const struct disk_s *window, u64 offset, void *data, size_t size)
{
    body_read(body_of_sectors(window->parent, window->first, window->sectors), offset
              , data, size);
    return 0;
}

static struct extent_s
window_find_data(const struct disk_s *window, u64 offset, u64 end)
{
    return body_find_data(body_of_sectors(window->parent, window->first, window->sectors)
                          , offset, end);
}

// A run of sectors, as a disk.  Messages name the partition, unless that is 0.
const struct disk_s *
disk_window(const struct disk_s *parent, struct extent_s run, u32 partition)
{
    static const struct disk_ops_s ops = { window_read, .find_data = window_find_data };
    struct disk_s window = *parent;
    window.ops = &ops;
    window.parent = parent;
    window.first = run.start;
    window.partition = partition;
    window.sectors = run.count;
    window.bytes = run.count * parent->sector_size;
    window.hidden_sectors = 0;
    if (partition)
        window.path = context_format(parent->context, "partition %u of %s", partition
                                     , parent->path);
    return context_copy(parent->context, &window, sizeof(window));
}

struct joined_s {
    u32 count;
    struct piece_s pieces[];
};

static int
joined_read(const struct disk_s *disk, u64 offset, void *data, size_t size)
{
    const struct joined_s *joined = disk->state;
    u64 end = offset + size, done = offset;
    for (const struct piece_s *p = joined->pieces; p < joined->pieces + joined->count
         ; p++) {
        u64 from = MAX(offset, p->offset), to = MIN(end, p->offset + p->body.bytes);
        if (from >= to)
            continue;
        memset((u8*)data + (done - offset), 0, from - done);
        body_read(p->body, from - p->offset, (u8*)data + (from - offset), to - from);
        done = to;
    }
    memset((u8*)data + (done - offset), 0, end - done);
    return 0;
}

static struct extent_s
joined_find_data(const struct disk_s *disk, u64 offset, u64 end)
{
    const struct joined_s *joined = disk->state;
    for (const struct piece_s *p = joined->pieces
         ; p < joined->pieces + joined->count && p->offset < end; p++) {
        struct extent_s run = body_find_data(p->body, offset - MIN(offset, p->offset)
                                             , end - p->offset);
        if (run.count)
            return (struct extent_s){ p->offset + run.start, run.count };
    }
    return (struct extent_s){ end, 0 };
}

// Make 'disk' read as some pieces, in rising order, with zeros round them.
struct disk_s *
disk_join(struct disk_s disk, const struct piece_s *pieces, u32 count)
{
    static const struct disk_ops_s ops = { joined_read, .find_data = joined_find_data };
    struct joined_s *joined = context_alloc(disk.context
                                            , sizeof(*joined) + count * sizeof(*pieces));
    for (; joined->count < count; joined->count++)
        joined->pieces[joined->count] = pieces[joined->count];
    disk.ops = &ops;
    disk.state = joined;
    return context_copy(disk.context, &disk, sizeof(disk));
}

static int
memory_read(const struct disk_s *disk, u64 offset, void *data, size_t size)
{
    memcpy(data, (const u8*)disk->state + offset, size);
    return 0;
}

static struct extent_s
memory_find_data(const struct disk_s *disk UNUSED, u64 offset, u64 end)
{
    return (struct extent_s){ offset, end - offset };
}

// A copy of some bytes, as a file.
struct disk_s *
disk_in_memory(struct context_s *context, const void *data, size_t size)
{
    static const struct disk_ops_s ops = { memory_read, .find_data = memory_find_data };
    struct disk_s *disk = NEW(context, struct disk_s);
    *disk = (struct disk_s){ context, "memory", -1, &ops, .format = &FormatRaw
                             , .state = context_copy(context, data, size)
                             , .bytes = size };
    return disk;
}

static int
scan_read(struct partition_scan_s *scan, u64 lba)
{
    body_read(((struct disk_scan_s *)scan)->body, lba * scan->sector_size, scan->buffer
              , scan->sector_size);
    return 0;
}

// A body as a disk of such sectors, as far as its own disk has it.
struct partition_scan_s *
body_scan(struct disk_scan_s *state, struct body_s body, u32 sector_size)
{
    state->body = body_part(body_of(body.disk), body.start, body.bytes);
    state->scan = (struct partition_scan_s){
        .sectors = state->body.bytes / sector_size,
        .user_sectors = body.bytes / sector_size,
        .sector_size = sector_size,
        .buffer = state->sector,
        .read = scan_read,
    };
    return &state->scan;
}

struct partition_scan_s *
disk_scan(struct disk_scan_s *state, const struct disk_s *disk, u64 user_sectors)
{
    body_scan(state, body_of(disk), disk->sector_size)->user_sectors = user_sectors;
    return &state->scan;
}

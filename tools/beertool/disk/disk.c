// All I/O on a disk passes through here, whatever holds the disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include "beertool/cli/message.h" // fail_errno
#include "beertool/disk/disk.h" // struct disk_s
#include "beertool/disk/image_format.h" // struct format_s

#define ZERO_CHUNK (256*1024)

static void NORETURN
disk_fail_write(const struct disk_s *disk, const char *action)
{
    fail("cannot %s %s: %s; remove the cause, and run the command again"
         , action, disk->path, strerror(errno));
}

void
disk_read(const struct disk_s *disk, u64 offset, void *data, size_t size)
{
    if (size && disk->ops->read(disk, offset, data, size))
        fail_errno("read", disk->path);
}

void
body_read(struct body_s body, u64 offset, void *data, size_t size)
{
    size_t held = MIN(size, body.bytes - MIN(offset, body.bytes));
    disk_read(body.disk, body.start + offset, data, held);
    memset((u8*)data + held, 0, size - held);
}

void
disk_write(struct disk_s *disk, u64 offset, const void *data, size_t size)
{
    if (size && !disk->dry_run && disk->ops->write(disk, offset, data, size))
        disk_fail_write(disk, "write");
}

// Return 0 if the range now reads as zeros.
static int
disk_punch(struct disk_s *disk, u64 offset, u64 size)
{
    if (!size || disk->dry_run || !disk->ops->punch(disk, offset, size))
        return 0;
    if (errno != EOPNOTSUPP)
        disk_fail_write(disk, "write");
    return -1;
}

// Make a range read as zeros, and take no space where that can be done.
void
disk_zero(struct disk_s *disk, u64 offset, u64 size)
{
    if (!disk_punch(disk, offset, size))
        return;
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

// Give back the space of a range that is no longer needed, if that is cheap.
void
disk_discard(struct disk_s *disk, u64 offset, u64 size)
{
    disk_punch(disk, offset, size);
}

// No later write reaches the medium before the earlier ones.
void
disk_flush(struct disk_s *disk)
{
    if (!disk->dry_run && disk->ops->flush(disk))
        disk_fail_write(disk, "flush");
}

int
disk_is_resizable(const struct disk_s *disk)
{
    return !disk->is_device && !disk->whole && disk->format->resizable;
}

// With cache=none, QEMU opens only a whole number of the host's sectors.
u64
disk_round_length(const struct disk_s *disk, u64 sectors)
{
    return sectors + -sectors % (DISK_MAX_SECTOR / disk->sector_size);
}

// Refuse, before anything is written, a size that the image cannot be given.
void
disk_require_resize(const struct disk_s *disk, u64 sectors, const char *remedy)
{
    const char *obstacle = disk->ops->resize_obstacle(
        disk, sectors * disk->sector_size);
    if (obstacle)
        fail("cannot %s %s: %s; %s", sectors > disk->sectors ? "enlarge" : "shrink"
             , disk->path, obstacle, remedy);
}

// Enlarge the image and fill its last sector, or cut it if that is NULL.
void
disk_resize(struct disk_s *disk, u64 sectors, const void *last_sector)
{
    if (!disk->dry_run
        && disk->ops->resize(disk, sectors * disk->sector_size, last_sector))
        disk_fail_write(disk, last_sector ? "enlarge" : "shrink");
    disk->sectors = sectors;
    disk->bytes = sectors * disk->sector_size;
}

void
disk_read_sector(const struct disk_s *disk, u64 lba, void *data)
{
    disk_read(disk, lba * disk->sector_size, data, disk->sector_size);
}

// The step that every change is made of: a medium writes a sector whole or
// not at all.
void
disk_commit_sector(struct disk_s *disk, u64 lba, const void *data)
{
    disk_write(disk, lba * disk->sector_size, data, disk->sector_size);
    disk_flush(disk);
}

// Write and flush a part of a partition table, unless the disk has it already.
void
disk_update(struct disk_s *disk, u64 lba, const void *data, u32 count)
{
    static u8 old[PARTITIONS_MAX_GPT_BYTES];
    u32 size = count * disk->sector_size;
    disk_read(disk, lba * disk->sector_size, old, size);
    if (!memcmp(old, data, size))
        return;
    disk_write(disk, lba * disk->sector_size, data, size);
    disk_flush(disk);
}

void
disk_clear_sector(struct disk_s *disk, u64 lba)
{
    static const u8 zeros[DISK_MAX_SECTOR];
    disk_commit_sector(disk, lba, zeros);
}

static int
disk_scan_read(struct partition_scan_s *scan, u64 lba)
{
    disk_read_sector(((struct disk_scan_s *)scan)->disk, lba, scan->buffer);
    return 0;
}

struct partition_scan_s *
disk_scan(struct disk_scan_s *state, const struct disk_s *disk, u64 user_sectors)
{
    state->disk = disk;
    state->scan = (struct partition_scan_s){
        .sectors = disk->sectors,
        .user_sectors = user_sectors,
        .sector_size = disk->sector_size,
        .buffer = state->sector,
        .read = disk_scan_read,
    };
    return &state->scan;
}

static int
disk_window_read(struct partition_scan_s *scan, u64 lba)
{
    struct disk_scan_s *state = (struct disk_scan_s *)scan;
    if (lba != state->loaded)
        disk_read(state->disk, state->offset + lba * scan->sector_size
                  , scan->buffer, scan->sector_size);
    state->loaded = lba;
    return 0;
}

// Some bytes of the disk, as far as it has them, as a disk of small sectors.
struct partition_scan_s *
disk_window(struct disk_scan_s *state, const struct disk_s *disk, u64 offset
            , u64 bytes)
{
    state->disk = disk;
    state->offset = MIN(offset, disk->bytes);
    state->loaded = ~0ULL;
    state->scan = (struct partition_scan_s){
        .sectors = MIN(bytes, disk->bytes - state->offset) / DISK_MIN_SECTOR,
        .user_sectors = bytes / DISK_MIN_SECTOR,
        .sector_size = DISK_MIN_SECTOR,
        .buffer = state->sector,
        .read = disk_window_read,
    };
    return &state->scan;
}

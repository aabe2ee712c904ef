// A disk, or any other file, to read from.  Offsets and sizes count bytes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_DISK_H
#define __BEERTOOL_DISK_H

#include <stddef.h> // size_t
#include "beertool/io/context.h" // struct context_s
#include "beertool/io/format.h" // struct format_s
#include "parties/format/partitions.h" // struct partition_scan_s

#define DISK_MIN_SECTOR 512
#define DISK_MAX_SECTOR 4096
#define DISK_CHUNK      (1024*1024) // of a long run, so much is in memory at a time

struct disk_s;

// How the bytes are reached.  Those that return int give 0, or -1 and errno.
struct disk_ops_s {
    int (*read)(const struct disk_s *disk, u64 offset, void *data, size_t size);
    // The first run in a range that may not be zeros; of size 0 at its end if none.
    struct extent_s (*find_data)(const struct disk_s *disk, u64 offset, u64 end);
    int (*write)(struct disk_s *disk, u64 offset, const void *data, size_t size);
    // Make a range read as zeros without writing them; EOPNOTSUPP is allowed.
    int (*zero)(struct disk_s *disk, u64 offset, u64 size);
    int (*flush)(struct disk_s *disk);
    // Enlarge the image and fill its last sector, or cut it if that is NULL.  This
    // flushes.
    int (*resize)(struct disk_s *disk, u64 bytes, const void *last_sector);
};

// A partition of a block device, as the running kernel has it.
struct kernel_partition_s {
    const struct kernel_partition_s *next;
    u32 number;
    struct extent_s extent;
    int is_busy;        // mounted, or held by swap, LVM, RAID or a program
};

struct disk_s {
    struct context_s *context;
    const char *path;
    int fd;
    const struct disk_ops_s *ops;
    void *state;        // for those
    const struct format_s *format;
    int is_device;
    int is_in_use;      // some of its partitions are, and it is open to be written
    const struct kernel_partition_s *partitions; // if so
    u64 bytes;
    u64 allocated;      // the bytes of a preallocated image, which are to stay so
    u64 sectors;
    u64 hidden_sectors; // behind an active Host Protected Area
    u32 sector_size;
    // Of a window: the disk that it lies on, its first sector there, and its number.
    const struct disk_s *parent;
    u64 first;
    u32 partition;
};

// Some bytes of a file or a disk, such as a service's.  Zeros follow them.
struct body_s {
    const struct disk_s *disk;
    u64 start, bytes;
};

// A body, and where it starts in a longer one.
struct piece_s {
    u64 offset;
    struct body_s body;
};

// A disk, as the parsers that are shared with the firmware read it.
struct disk_scan_s {
    struct partition_scan_s scan; // first, so that the callbacks find the rest
    struct body_s body;
    void *owner;
    u8 sector[DISK_MAX_SECTOR];
};

// Is given some bytes, at an offset in a body.  A result other than 0 ends the walk.
typedef int body_visit_f(void *owner, u64 offset, const u8 *data, size_t size);

// disk.c
void disk_read(const struct disk_s *disk, u64 offset, void *data, size_t size);
void disk_read_sector(const struct disk_s *disk, u64 lba, void *data);
void body_read(struct body_s body, u64 offset, void *data, size_t size);
struct extent_s body_find_data(struct body_s body, u64 offset, u64 end);
struct body_s body_resolve(struct body_s body);
int body_walk(struct body_s body, body_visit_f *visit, void *owner);
int body_walk_as(const char *label, struct body_s body, body_visit_f *visit, void *owner);
int visit_nonzero(u64 offset, const u8 *data, size_t size, body_visit_f *visit
                  , void *owner);
int body_is_blank(struct body_s body);
u64 body_count_data(struct body_s body, u32 block);
int body_equals(struct body_s one, struct body_s other);
struct extent_s disk_find_blank(const struct disk_s *disk, struct extent_s within
                                , u64 wanted);
u64 disk_find_used(const struct disk_s *disk, struct extent_s within);
const struct disk_s *disk_window(const struct disk_s *parent, struct extent_s run
                                 , u32 partition);
struct disk_s *disk_join(struct disk_s disk, const struct piece_s *pieces, u32 count);
struct disk_s *disk_in_memory(struct context_s *context, const void *data, size_t size);
struct partition_scan_s *body_scan(struct disk_scan_s *state, struct body_s body
                                   , u32 sector_size);
struct partition_scan_s *disk_scan(struct disk_scan_s *state, const struct disk_s *disk
                                   , u64 user_sectors);

static inline int
sector_size_is_valid(u64 size)
{
    return (size >= DISK_MIN_SECTOR && size <= DISK_MAX_SECTOR
            && !(size & (size - 1)));
}

static inline struct body_s
body_of(const struct disk_s *disk)
{
    return (struct body_s){ disk, 0, disk->bytes };
}

static inline struct body_s
body_of_sectors(const struct disk_s *disk, u64 start, u64 count)
{
    return (struct body_s){ disk, start * disk->sector_size, count * disk->sector_size };
}

// A part of a body, as far as that has it.
static inline struct body_s
body_part(struct body_s body, u64 offset, u64 bytes)
{
    offset = MIN(offset, body.bytes);
    return (struct body_s){ body.disk, body.start + offset
                            , MIN(bytes, body.bytes - offset) };
}

static inline u64
extent_end(struct extent_s run)
{
    return run.start + run.count;
}

static inline int
extent_meets(struct extent_s one, struct extent_s other)
{
    return extents_overlap(one.start, one.count, other.start, other.count);
}

static inline int
extent_equals(struct extent_s one, struct extent_s other)
{
    return one.start == other.start && one.count == other.count;
}

// With what an active HPA hides.
static inline u64
disk_native_sectors(const struct disk_s *disk)
{
    return disk->sectors + disk->hidden_sectors;
}

// With cache=none, QEMU opens only a whole number of the host's sectors.
static inline u64
disk_round_length(const struct disk_s *disk, u64 sectors)
{
    return sectors + -sectors % (DISK_MAX_SECTOR / disk->sector_size);
}

static inline int
disk_is_resizable(const struct disk_s *disk)
{
    return !disk->is_device && !disk->parent && disk->format->resizable;
}

#endif // disk.h

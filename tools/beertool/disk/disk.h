// A disk, or any other file.  Every function succeeds or ends the program.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_DISK_H
#define __BEERTOOL_DISK_H

#include "beertool/disk/sector.h" // DISK_MAX_SECTOR
#include "parties/format/partitions.h" // struct partition_scan_s

struct disk_s;

// How the bytes are reached.  Those that return int give 0, or -1 and errno.
struct disk_ops_s {
    int (*read)(const struct disk_s *disk, u64 offset, void *data, size_t size);
    int (*write)(struct disk_s *disk, u64 offset, const void *data, size_t size);
    // Make a range read as zeros without writing them; EOPNOTSUPP is allowed.
    int (*punch)(struct disk_s *disk, u64 offset, u64 size);
    int (*flush)(struct disk_s *disk);
    // The first run in a range that may not be zeros; of size 0 if none.
    struct extent_s (*find_data)(const struct disk_s *disk, u64 offset, u64 end);
    // Why resize() would fail, or NULL.  This changes nothing.
    const char *(*resize_obstacle)(const struct disk_s *disk, u64 bytes);
    // Enlarge the image and fill its last sector, or cut it if that is NULL.
    int (*resize)(struct disk_s *disk, u64 bytes, const void *last_sector);
};

struct disk_s {
    const char *path;
    int fd;
    const struct disk_ops_s *ops;
    const struct format_s *format;
    int is_device;
    int dry_run;        // writes are dropped
    u64 bytes;
    u64 sectors;
    u64 hidden_sectors; // behind an active Host Protected Area
    u32 sector_size;
    // Of a window: the disk that it lies on, its start there, and its number.
    struct disk_s *whole;
    u64 first;
    u32 partition;
};

// Some bytes of a file or a disk, such as a service's.  Zeros follow them.
struct body_s {
    const struct disk_s *disk;
    u64 start, bytes;
};

// The disk, as the parsers that are shared with the firmware read it.
struct disk_scan_s {
    struct partition_scan_s scan; // first, so that the callbacks find the rest
    const struct disk_s *disk;
    void *context;
    u64 offset;         // of a window: the byte at which it starts
    u64 loaded;         // and the sector that its buffer holds
    u8 sector[DISK_MAX_SECTOR];
};

// disk.c; offsets and sizes count bytes
void disk_read(const struct disk_s *disk, u64 offset, void *data, size_t size);
void body_read(struct body_s body, u64 offset, void *data, size_t size);
void disk_write(struct disk_s *disk, u64 offset, const void *data, size_t size);
void disk_zero(struct disk_s *disk, u64 offset, u64 size);
void disk_discard(struct disk_s *disk, u64 offset, u64 size);
void disk_flush(struct disk_s *disk);
int disk_is_resizable(const struct disk_s *disk);
u64 disk_round_length(const struct disk_s *disk, u64 sectors);
void disk_require_resize(const struct disk_s *disk, u64 sectors
                         , const char *remedy);
void disk_resize(struct disk_s *disk, u64 sectors, const void *last_sector);
void disk_read_sector(const struct disk_s *disk, u64 lba, void *data);
void disk_commit_sector(struct disk_s *disk, u64 lba, const void *data);
void disk_update(struct disk_s *disk, u64 lba, const void *data, u32 count);
void disk_clear_sector(struct disk_s *disk, u64 lba);
struct partition_scan_s *disk_scan(struct disk_scan_s *state
                                   , const struct disk_s *disk, u64 user_sectors);
struct partition_scan_s *disk_window(struct disk_scan_s *state
                                     , const struct disk_s *disk, u64 offset
                                     , u64 bytes);

static inline struct body_s
body_of_file(const struct disk_s *file)
{
    return (struct body_s){ file, 0, file->bytes };
}

// With what an active HPA hides.
static inline u64
disk_native_sectors(const struct disk_s *disk)
{
    return disk->sectors + disk->hidden_sectors;
}

#endif // disk.h

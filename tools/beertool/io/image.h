// The file or device that a command names, and what its host allows.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_IMAGE_H
#define __BEERTOOL_IMAGE_H

#include <stddef.h> // size_t
#include "beertool/io/disk.h" // struct disk_s

#define DEVICE_IN_USE "%s is in use: mounted, or held by swap, LVM, RAID or a program;" \
    " release it, or work from a rescue system"

enum disk_access {
    DISK_READ,
    DISK_COPY,      // read much, which goes wrong if it changes meanwhile
    DISK_PLAN,      // make every check of a write, and open it only to read
    DISK_WRITE,
};

// A server with one client, which ends when that does.
struct server_s {
    int keeper;         // the process that ends it; 0 for none
    int lifeline;       // it does so once this descriptor is closed
};

// image.c
u32 image_probe_sector_size(const struct disk_s *disk);
const struct format_s *image_probe_format(const struct disk_s *file);
struct disk_s *image_open(struct context_s *context, const char *path
                          , const struct format_s *format, enum disk_access access);
const char *image_resize_error(const struct disk_s *disk, u64 old_sectors, u64 sectors);
int image_descriptor(const struct disk_s *disk, u64 reach);

// qemu.c
int qemu_create(const struct disk_s *disk);
void qemu_forget_resize(const struct disk_s *disk);
u64 qemu_settled_sectors(const struct disk_s *disk);
const char *qemu_resize_error(const struct disk_s *disk, u64 old_bytes, u64 bytes);
enum zero_effect qemu_zero_effect(const struct disk_s *disk);
int qemu_attach(struct disk_s *disk, int will_write);

// server.c
int server_start(struct server_s *server, char **argv, int log);
void server_stop(struct server_s *server);

// running.c
int device_find_users(struct disk_s *disk);
void device_drop_caches(const struct disk_s *disk);
void device_reread_table(const struct disk_s *disk);
void device_delete_partition(const struct disk_s *disk, u32 number);
void device_add_partition(const struct disk_s *disk, u32 number, struct extent_s run);

// lock.c
int lock_is_held(const struct disk_s *disk);
int lock_check_loops(const struct disk_s *disk);
int lock_take(const struct disk_s *disk, int only_look);
int lock_share_with_qemu(const struct disk_s *disk);

// device.c
int read_text(char *dest, size_t size, const char *format, ...) PRINTF_LIKE(3);
u32 device_sector_size(const struct disk_s *disk);
const char *device_sysfs(const struct disk_s *disk, const char *name);
int device_is_partition(const struct disk_s *disk);
int device_open_node(const char *folder, int flags);
const struct disk_s *device_open_whole(const struct disk_s *disk);
u64 device_hidden_sectors(const struct disk_s *disk);

// raw.c
void raw_start_writeback(const struct disk_s *disk, size_t size);
u64 raw_free_room(const struct disk_s *disk);
const char *raw_resize_error(const struct disk_s *disk, u64 bytes);
int raw_is_plain(const struct disk_s *disk);
struct disk_s *raw_attach(struct context_s *context, const char *path, int fd);
int raw_is_same(const struct disk_s *disk, const char *path);
const char *raw_folder(struct context_s *context, const char *path);
int raw_can_share(const struct disk_s *disk, u64 offset, struct body_s source);

#endif // image.h

// Work on the disk of a running system: learn which partitions the kernel is using, keep
// its caches true, and tell it of new partitions.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // posix_fadvise
#include <glob.h> // glob
#include <libgen.h> // dirname
#include <limits.h> // PATH_MAX
#include <linux/blkpg.h> // BLKPG
#include <linux/fs.h> // BLKRRPART
#include <stdio.h> // fopen
#include <stdlib.h> // strtoull
#include <string.h> // strerror
#include <sys/ioctl.h> // ioctl
#include <sys/stat.h> // stat
#include <unistd.h> // fdatasync
#include "beertool/io/image.h" // device_sysfs

#define SYSFS_SECTOR    512
#define DELETE_TRIES    50 // udev may still have a partition open, to probe it
#define DELETE_USEC     40000

// The folders in sysfs of a whole disk's partitions.  The caller frees the list.
static glob_t
device_glob(const struct disk_s *disk, const char *pattern)
{
    glob_t found = { 0 };
    if (*device_sysfs(disk, pattern))
        glob(device_sysfs(disk, pattern), 0, NULL, &found);
    return found;
}

static u64
sysfs_number(const char *folder, const char *name)
{
    char text[TEXT_NUMBER_SIZE];
    return (read_text(text, sizeof(text), "%s/%s", folder, name)
            ? strtoull(text, NULL, 10) : 0);
}

// Does a table in /proc, whose lines start with devices, name the disk itself?
static int
device_is_listed(const struct disk_s *disk, const char *path)
{
    struct stat ours, theirs;
    char name[PATH_MAX];
    FILE *table = fopen(path, "re");
    int found = !table;
    while (!found && fscanf(table, " %4095s%*[^\n]", name) == 1)
        found = (*name == '/' && !fstat(disk->fd, &ours) && !stat(name, &theirs)
                 && S_ISBLK(theirs.st_mode) && ours.st_rdev == theirs.st_rdev);
    if (table)
        fclose(table);
    return found;
}

// The kernel has refused exclusive use of the device.  Refuse it too, unless that is for
// some of its partitions alone.  Whatever holds a whole disk makes all of them seem busy,
// so one that is not proves it; else the usual holders are looked for.
int
device_find_users(struct disk_s *disk)
{
    glob_t folders = device_glob(disk, "*/partition")
        , holders = device_glob(disk, "holders/*");
    u32 busy = 0, per_sector = (device_sector_size(disk) ?: SYSFS_SECTOR) / SYSFS_SECTOR;
    for (size_t i = 0; i < folders.gl_pathc; i++) {
        const char *folder = dirname(folders.gl_pathv[i]);
        int fd = device_open_node(folder, O_EXCL);
        struct kernel_partition_s partition = {
            disk->partitions, sysfs_number(folder, "partition")
            , { sysfs_number(folder, "start") / per_sector
                , DIV_ROUND_UP(sysfs_number(folder, "size"), per_sector) }, fd < 0 };
        disk->partitions = context_copy(disk->context, &partition, sizeof(partition));
        busy += fd < 0;
        if (fd >= 0)
            close(fd);
    }
    disk->is_in_use = 1;
    if (!busy
        || (busy == folders.gl_pathc
            && (holders.gl_pathc || device_is_listed(disk, "/proc/self/mounts")
                || (!access("/proc/swaps", F_OK)
                    && device_is_listed(disk, "/proc/swaps")))))
        fail(disk->context, DEVICE_IN_USE, disk->path);
    globfree(&folders);
    globfree(&holders);
    return failed(disk->context);
}

static void
device_drop_cache(int fd)
{
    fdatasync(fd);
    posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
}

// A disk's node and each partition's have a cache of their own.  Write those out and
// forget them, but for the partitions in use, which are not ours to read or write.
void
device_drop_caches(const struct disk_s *disk)
{
    if (!disk->is_device)
        return;
    glob_t folders = device_glob(disk, "*/partition");
    for (size_t i = 0; i < folders.gl_pathc; i++) {
        const char *folder = dirname(folders.gl_pathv[i]);
        const struct kernel_partition_s *known = disk->partitions;
        while (known && known->number != sysfs_number(folder, "partition"))
            known = known->next;
        int fd = known && known->is_busy ? -1 : device_open_node(folder, 0);
        if (fd >= 0) {
            device_drop_cache(fd);
            close(fd);
        }
    }
    globfree(&folders);
    device_drop_cache(device_open_whole(disk)->fd);
    device_drop_cache(disk->fd);
}

// Tell the kernel of a new partition table.  Not every device has partitions.
void
device_reread_table(const struct disk_s *disk)
{
    if (disk->is_device && ioctl(disk->fd, BLKRRPART) && errno != EINVAL
        && errno != ENOTTY)
        warning(disk->context, "the kernel keeps the old partitions of %s (%s);"
                " 'partprobe' or a reboot renews them", disk->path, strerror(errno));
}

static int
device_change_partition(const struct disk_s *disk, int operation, u32 number
                        , struct extent_s run)
{
    struct blkpg_partition partition = {
        .start = run.start * disk->sector_size, .length = run.count * disk->sector_size,
        .pno = number };
    struct blkpg_ioctl_arg request = {
        .op = operation, .datalen = sizeof(partition), .data = &partition };
    return ioctl(disk->fd, BLKPG, &request);
}

static void
device_warn_of_partition(const struct disk_s *disk, u32 number)
{
    warning(disk->context, "the kernel does not have partition %u of %s as the table has"
            " (%s); 'partx --update' or a reboot renews it", number, disk->path
            , strerror(errno));
}

void
device_delete_partition(const struct disk_s *disk, u32 number)
{
    for (int i = 0
         ; device_change_partition(disk, BLKPG_DEL_PARTITION, number
                                   , (struct extent_s){ 0 }); i++) {
        if (errno != EBUSY || i == DELETE_TRIES) {
            device_warn_of_partition(disk, number);
            return;
        }
        usleep(DELETE_USEC);
    }
}

// Unless the kernel had it so when the disk was opened.
void
device_add_partition(const struct disk_s *disk, u32 number, struct extent_s run)
{
    for (const struct kernel_partition_s *known = disk->partitions; known
         ; known = known->next)
        if (known->number == number && extent_equals(known->extent, run))
            return;
    if (device_change_partition(disk, BLKPG_ADD_PARTITION, number, run))
        device_warn_of_partition(disk, number);
}

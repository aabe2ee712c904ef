// The running system: its disks, and how far its boot has got.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <fcntl.h> // open
#include <glob.h> // glob
#include <limits.h> // PATH_MAX
#include <mntent.h> // getmntent
#include <stdlib.h> // realpath
#include <string.h> // strcmp
#include <sys/stat.h> // stat
#include <sys/sysmacros.h> // major
#include <unistd.h> // access
#include "beertool/io/image.h" // read_text
#include "beertool/io/system.h" // system_disks

// It shows that this boot is good, even if the disk could not be told.
#define SYSTEM_GOOD_FILE    "/run/beertool-boot-good"
#define SYSTEM_MOST_LAYERS  8 // of devices that lie on others

// Append the disk that has such a folder in sysfs, unless it is in the list.
static void
system_add(struct context_s *context, struct system_disk_s **link, const char *folder
           , int holds_root)
{
    char real[PATH_MAX];
    if (!realpath(folder, real))
        return;
    char *path = context_format(context, "/dev%s", strrchr(real, '/'));
    for (char *c = path; (c = strchr(c, '!'));)
        *c = '/';
    for (; *link; link = &(*link)->next)
        if (!strcmp((*link)->path, path))
            return;
    *link = NEW(context, struct system_disk_s);
    **link = (struct system_disk_s){ NULL, path, holds_root };
}

// Add the disks under a device, through partitions, LVM, RAID and encryption.
static void
system_add_under(struct context_s *context, struct system_disk_s **list
                 , const char *folder, int layers)
{
    glob_t slaves;
    if (!layers)
        return;
    if (!access(context_format(context, "%s/partition", folder), F_OK)) {
        system_add_under(context, list, context_format(context, "%s/..", folder)
                         , layers - 1);
    } else if (!glob(context_format(context, "%s/slaves/*", folder), 0, NULL, &slaves)) {
        for (size_t i = 0; i < slaves.gl_pathc; i++)
            system_add_under(context, list, slaves.gl_pathv[i], layers - 1);
        globfree(&slaves);
    } else {
        system_add(context, list, folder, 1);
    }
}

// btrfs gives its files a device that is not the one that it lies on.
static dev_t
system_root_device(void)
{
    struct stat info;
    dev_t device = stat("/", &info) ? 0 : info.st_dev;
    FILE *mounts = major(device) ? NULL : setmntent("/proc/self/mounts", "re");
    for (struct mntent *mount; mounts && (mount = getmntent(mounts));)
        if (!strcmp(mount->mnt_dir, "/") && !stat(mount->mnt_fsname, &info)
            && S_ISBLK(info.st_mode))
            device = info.st_rdev;
    if (mounts)
        endmntent(mounts);
    return device;
}

// The disks that firmware could boot, with those that hold the root first.  Logical
// volumes and loop devices are not, and may well hold the disks of other machines.
struct system_disk_s *
system_disks(struct context_s *context, int only_root)
{
    struct system_disk_s *list = NULL;
    dev_t root = system_root_device();
    system_add_under(context, &list, context_format(context, "/sys/dev/block/%u:%u"
                                                    , major(root), minor(root))
                     , SYSTEM_MOST_LAYERS);
    glob_t folders;
    if (only_root || glob("/sys/block/*", 0, NULL, &folders))
        return list;
    for (size_t i = 0; i < folders.gl_pathc; i++) {
        const char *folder = folders.gl_pathv[i];
        char range[TEXT_NUMBER_SIZE], size[TEXT_NUMBER_SIZE];
        // CD and floppy drives have no range of partitions.
        if (!access(context_format(context, "%s/device", folder), F_OK)
            && read_text(range, sizeof(range), "%s/ext_range", folder) && strcmp(range, "1")
            && read_text(size, sizeof(size), "%s/size", folder) && strcmp(size, "0"))
            system_add(context, &list, folder, 0);
    }
    globfree(&folders);
    return list;
}

// Is that a disk that holds the root?
int
system_runs_from(struct context_s *context, const char *path)
{
    struct stat ours, theirs;
    if (stat(path, &ours) || !S_ISBLK(ours.st_mode))
        return 0;
    for (struct system_disk_s *disk = system_disks(context, 1); disk; disk = disk->next)
        if (!stat(disk->path, &theirs) && ours.st_rdev == theirs.st_rdev)
            return 1;
    return 0;
}

void
system_note_good(void)
{
    int fd = open(SYSTEM_GOOD_FILE, O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
    if (fd >= 0)
        close(fd);
}

// Return true once this boot is good, or false once it has run for so long.
int
system_await_good(u32 seconds)
{
    struct timespec now;
    while (access(SYSTEM_GOOD_FILE, F_OK)) {
        if (!clock_gettime(CLOCK_MONOTONIC, &now) && now.tv_sec >= seconds)
            return 0;
        sleep(1);
    }
    return 1;
}

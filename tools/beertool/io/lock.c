// Keep off a disk that QEMU, udev, a partitioner or another beertool is using.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // fcntl
#include <glob.h> // glob
#include <limits.h> // PATH_MAX
#include <stdio.h> // snprintf
#include <string.h> // strlen
#include <sys/file.h> // flock
#include <unistd.h> // usleep
#include "beertool/io/image.h" // lock_is_held

#define LOOP_DIRECTORY  "/sys/block/"
#define FLOCK_TRIES     100 // udev holds a disk while it probes, so wait for 3 s
#define FLOCK_USEC      30000

// QEMU holds read locks on some bytes of each image that it has open.  A write
// lock on the whole file conflicts with them, whoever comes first.
static const struct flock WholeFile = { .l_type = F_WRLCK };

int
lock_is_held(const struct disk_s *disk)
{
    struct flock lock = WholeFile;
    return !fcntl(disk->fd, F_OFD_GETLK, &lock) && lock.l_type != F_UNLCK;
}

// A loop device takes no lock on its file, and has a cache of its own.
int
lock_check_loops(const struct disk_s *disk)
{
    glob_t loops;
    if (glob(LOOP_DIRECTORY "loop*/loop/backing_file", 0, NULL, &loops))
        return 0;
    for (size_t i = 0; i < loops.gl_pathc; i++) {
        char path[PATH_MAX + 1];
        const char *name = loops.gl_pathv[i] + strlen(LOOP_DIRECTORY);
        if (read_text(path, sizeof(path), "%s", loops.gl_pathv[i])
            && raw_is_same(disk, path))
            fail(disk->context, "%s is in use by /dev/%.*s; unmount that, and detach it"
                 " with 'losetup -d'", disk->path, (int)strcspn(name, "/"), name);
    }
    globfree(&loops);
    return disk->context->error ? -1 : 0;
}

static int
lock_is_held_by(const struct disk_s *disk, int pid)
{
    char text[1024];
    glob_t files;
    int found = 0;
    snprintf(text, sizeof(text), "/proc/%d/fd/*", pid);
    if (glob(text, 0, NULL, &files))
        return 0;
    for (size_t i = 0; i < files.gl_pathc && !found; i++)
        found = (raw_is_same(disk, files.gl_pathv[i])
                 && read_text(text, sizeof(text), "/proc/%d/fdinfo%s", pid
                              , strrchr(files.gl_pathv[i], '/'))
                 && strstr(text, "FLOCK"));
    globfree(&files);
    return found;
}

// Was it taken for us, as by 'flock DISK beertool' or 'udevadm lock'?
static int
lock_is_inherited(const struct disk_s *disk)
{
    char text[1024];
    for (int pid = getpid(); pid > 0;) {
        if (lock_is_held_by(disk, pid))
            return 1;
        if (!read_text(text, sizeof(text), "/proc/%d/stat", pid) || !strchr(text, ')')
            || sscanf(strrchr(text, ')'), ") %*c %d", &pid) != 1)
            break;
    }
    return 0;
}

static int
lock_wait_for_flock(const struct disk_s *disk)
{
    for (int i = 0; flock(disk->fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK; i++) {
        if (!i && lock_is_inherited(disk))
            break;
        if (i == FLOCK_TRIES)
            return fail(disk->context, "%s is in use: another program holds its lock"
                        " (flock); try again when that has finished", disk->path);
        usleep(FLOCK_USEC);
    }
    return 0;
}

// Have the disk to ourselves until it is closed.  A dry run only looks.  Over NFS the
// two kinds of lock exclude each other, so a file's flock is taken again last.
int
lock_take(const struct disk_s *disk, int only_look)
{
    const struct disk_s *whole = device_open_whole(disk);
    if (lock_wait_for_flock(whole))
        return -1;
    if (only_look || !disk->is_device)
        flock(whole->fd, LOCK_UN);
    int held = lock_is_held(disk);
    if (!held && !only_look && fcntl(disk->fd, F_OFD_SETLK, &WholeFile)) {
        if (errno != EAGAIN && errno != EACCES)
            return fail_errno(disk->context, "lock", disk->path);
        held = 1;
    }
    if (held)
        return fail(disk->context, "%s is in use by QEMU or another program; stop that"
                    " first", disk->path);
    if (!only_look && !disk->is_device)
        flock(disk->fd, LOCK_EX | LOCK_NB);
    return lock_check_loops(disk);
}

// Leave QEMU's bytes to our qemu-nbd.  The first still keeps other runs out.
int
lock_share_with_qemu(const struct disk_s *disk)
{
    struct flock rest = { .l_type = F_UNLCK, .l_start = 1 };
    return (fcntl(disk->fd, F_OFD_SETLK, &rest)
            ? fail_errno(disk->context, "unlock", disk->path) : 0);
}

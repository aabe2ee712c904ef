// Keep off a disk that QEMU, the kernel or another beertool is using.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // fcntl
#include <glob.h> // glob
#include <limits.h> // PATH_MAX
#include <stdio.h> // fopen
#include "beertool/cli/message.h" // fail
#include "beertool/disk/lock.h" // lock_take
#include "beertool/disk/raw.h" // raw_is_same

#define LOOP_DIRECTORY "/sys/block/"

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
void
lock_check_loops(const struct disk_s *disk)
{
    glob_t loops;
    if (glob(LOOP_DIRECTORY "loop*/loop/backing_file", 0, NULL, &loops))
        return;
    for (size_t i = 0; i < loops.gl_pathc; i++) {
        char path[PATH_MAX + 1];
        FILE *file = fopen(loops.gl_pathv[i], "re");
        if (!file)
            continue;
        size_t size = fread(path, 1, sizeof(path), file);
        fclose(file);
        path[size ? size - 1 : 0] = '\0'; // it ends in a newline
        const char *name = loops.gl_pathv[i] + strlen(LOOP_DIRECTORY);
        if (raw_is_same(disk, path))
            fail("%s is in use by /dev/%.*s; unmount that, and detach it with"
                 " 'losetup -d'", disk->path, (int)strcspn(name, "/"), name);
    }
    globfree(&loops);
}

// Have the disk to ourselves until the program ends.  A dry run only looks.
void
lock_take(const struct disk_s *disk)
{
    int held = lock_is_held(disk);
    if (!held && !disk->dry_run && fcntl(disk->fd, F_OFD_SETLK, &WholeFile)) {
        if (errno != EAGAIN && errno != EACCES)
            fail_errno("lock", disk->path);
        held = 1;
    }
    if (held)
        fail("%s is in use by QEMU or another program; stop that first"
             , disk->path);
    lock_check_loops(disk);
}

// Leave QEMU's bytes to our qemu-nbd.  The first still keeps other runs out.
void
lock_admit_qemu(const struct disk_s *disk)
{
    struct flock rest = { .l_type = F_UNLCK, .l_start = 1 };
    if (fcntl(disk->fd, F_OFD_SETLK, &rest))
        fail_errno("unlock", disk->path);
}

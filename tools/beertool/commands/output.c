// Make a file so that it appears whole or not at all.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // open
#include <libgen.h> // dirname
#include <limits.h> // PATH_MAX
#include <stdio.h> // rename
#include <stdlib.h> // realpath
#include <unistd.h> // linkat
#include "beertool/cli/message.h" // fail
#include "beertool/commands/output.h" // output_open
#include "beertool/commands/replace.h" // replace_check
#include "beertool/disk/lock.h" // lock_is_held
#include "beertool/disk/raw.h" // raw_attach
#include "beertool/disk/stream.h" // stream_open_output

// One file is made at a time.
static struct {
    char target[PATH_MAX];  // with symbolic links followed
    char draft[PATH_MAX + 32];
    int directory;
    int is_stream;
    int named;              // the draft has its name, and is ours to remove
} Output;

static void
output_abandon(void)
{
    if (Output.named)
        unlink(Output.draft);
}

// It is easy to take these commands for copies from one disk to another.
static void
output_check_old(const char *path, const struct homes_s *source, int force)
{
    struct disk_s old;
    if (raw_is_same(&source->whole.disk, path))
        fail("%s is the disk itself; name another file", path);
    raw_attach(&old, path, open(path, O_RDONLY | O_CLOEXEC));
    if (lock_is_held(&old))
        fail("%s is in use by QEMU or another program; name another file", path);
    lock_check_loops(&old);
    if (euidaccess(path, W_OK))
        fail_errno("write", path);
    if (!force)
        replace_check(&old, source);
    close(old.fd);
}

// A draft with no name vanishes even when the program is killed.
static int
output_create_draft(mode_t mode)
{
    int fd = -1;
    if (!access("/proc/self/fd", F_OK))
        fd = openat(Output.directory, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
    if (fd >= 0)
        return fd;
    fd = open(Output.draft, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, mode);
    Output.named = fd >= 0;
    return fd;
}

// Start a file of so many zeros.  It takes the place of 'path' on commit.
void
output_open(struct disk_s *file, const char *path, u64 bytes
            , const struct homes_s *source, const struct options_s *options)
{
    Output.named = 0;
    Output.is_stream = stream_is_named(path);
    if (Output.is_stream) {
        stream_open_output(file, bytes);
        file->dry_run = GIVEN(options, DRY_RUN);
        return;
    }
    struct stat old;
    int exists = !stat(path, &old);
    if (exists && !S_ISREG(old.st_mode))
        fail("%s is not a regular file; name one, or a new one", path);
    if (exists)
        output_check_old(path, source, GIVEN(options, FORCE));
    else if (errno != ENOENT)
        fail_errno("create", path);
    if (!realpath(path, Output.target))
        snprintf(Output.target, sizeof(Output.target), "%s", path);

    char parent[PATH_MAX];
    const char *directory = dirname(strcpy(parent, Output.target));
    snprintf(Output.draft, sizeof(Output.draft), "%s/.beertool-%d"
             , directory, getpid());
    Output.directory = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (Output.directory < 0 || euidaccess(directory, W_OK)
        || atexit(output_abandon))
        fail_errno("create", path);
    if (GIVEN(options, DRY_RUN)) {
        *file = (struct disk_s){ .path = path, .dry_run = 1 };
        return;
    }
    int fd = output_create_draft(exists ? old.st_mode & ACCESSPERMS : DEFFILEMODE);
    if (fd < 0 || (bytes && ftruncate(fd, bytes)))
        fail_errno("create", path);
    raw_attach(file, path, fd);
}

void
output_commit(struct disk_s *file)
{
    if (file->dry_run)
        return;
    if (Output.is_stream) {
        stream_close_output(file);
        return;
    }
    replace_mark(file);
    disk_flush(file);
    char self[64];
    snprintf(self, sizeof(self), "/proc/self/fd/%d", file->fd);
    if (!Output.named
        && linkat(AT_FDCWD, self, AT_FDCWD, Output.draft, AT_SYMLINK_FOLLOW))
        fail_errno("create", file->path);
    Output.named = 1;
    if (rename(Output.draft, Output.target) || fsync(Output.directory))
        fail_errno("create", file->path);
}

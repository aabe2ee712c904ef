// Read a file from standard input, and write one to standard output.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // O_CLOEXEC
#include <limits.h> // PATH_MAX
#include <stdio.h> // snprintf
#include <stdlib.h> // mkostemp
#include <unistd.h> // read
#include "beertool/cli/message.h" // fail
#include "beertool/disk/copy.h" // copy_nonzero
#include "beertool/disk/raw.h" // raw_attach
#include "beertool/disk/stream.h" // stream_open_input

// /tmp may be in memory.
#define SCRATCH_DIRECTORY "/var/tmp"

static u64 Sent; // bytes of standard output

// An empty file that vanishes with the program.
static void
stream_open_scratch(struct disk_s *file, const char *name)
{
    const char *directory = getenv("TMPDIR") ?: SCRATCH_DIRECTORY;
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s/beertool-XXXXXX", directory);
    int fd = mkostemp(path, O_CLOEXEC);
    if (fd < 0 || unlink(path))
        fail("cannot keep %s in %s: %s; set TMPDIR to a directory with room for it"
             , name, directory, strerror(errno));
    raw_attach(file, name, fd);
}

static int
stream_keep(void *context, u64 offset, const u8 *data, size_t size)
{
    struct disk_s *file = context;
    for (ssize_t put; size; size -= put, data += put, offset += put)
        if ((put = pwrite(file->fd, data, size, offset)) < 0)
            return -1;
    return 0;
}

// A disk is changed only once the file's size and kind are known, so all of it
// goes into a scratch file first.
static void
stream_spool(struct disk_s *file)
{
    static u8 chunk[COPY_CHUNK];
    if (isatty(STDIN_FILENO))
        fail("standard input is a terminal; pipe the file in, or name it");
    stream_open_scratch(file, "standard input");
    int failed = 0;
    for (size_t got; !failed && (got = fread(chunk, 1, sizeof(chunk), stdin));) {
        failed = copy_nonzero(file->bytes, chunk, got, stream_keep, file);
        file->bytes += got;
    }
    if (ferror(stdin))
        fail_errno("read", file->path);
    if (failed || ftruncate(file->fd, file->bytes))
        fail("cannot keep standard input: %s; set TMPDIR to a directory with room"
             " for it", strerror(errno));
}

// Open a service or a backup, which "-" takes from standard input.
void
stream_open_input(struct disk_s *file, const char *path)
{
    if (stream_is_named(path))
        stream_spool(file);
    else
        raw_open_file(file, path);
}

static int
stream_send(const struct disk_s *file, const u8 *data, u64 size)
{
    static const u8 zeros[64*1024];
    for (ssize_t put; size; size -= put, Sent += put) {
        put = write(file->fd, data ?: zeros, data ? size : MIN(size, sizeof(zeros)));
        if (put < 0)
            return -1;
        if (data)
            data += put;
    }
    return 0;
}

// Offsets must rise.  What is left out is zeros.
static int
stream_write(struct disk_s *file, u64 offset, const void *data, size_t size)
{
    return stream_send(file, NULL, offset - Sent) ?: stream_send(file, data, size);
}

static int
stream_punch(struct disk_s *file UNUSED, u64 offset UNUSED, u64 size UNUSED)
{
    return 0;
}

static const struct disk_ops_s StreamOps = {
    .write = stream_write, .punch = stream_punch
};

// Return a descriptor for standard output.  From here on, reports go to standard
// error.
int
stream_reserve_output(void)
{
    static int fd;
    if (fd)
        return fd;
    if (isatty(STDOUT_FILENO))
        fail("standard output is a terminal; redirect it, or name a file");
    fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    if (fd < 0 || dup2(STDERR_FILENO, STDOUT_FILENO) < 0)
        fail_errno("write", "standard output");
    return fd;
}

// A file of at least so many bytes.
void
stream_open_output(struct disk_s *file, u64 bytes)
{
    *file = (struct disk_s){
        .path = "standard output", .fd = stream_reserve_output(), .ops = &StreamOps,
        .bytes = bytes,
    };
}

void
stream_close_output(struct disk_s *file)
{
    if (stream_send(file, NULL, file->bytes - MIN(Sent, file->bytes))
        || close(file->fd))
        fail_errno("write", file->path);
}

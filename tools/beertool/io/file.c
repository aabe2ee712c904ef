// Read services and backups from files and pipes, and write them there.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // open
#include <limits.h> // PATH_MAX
#include <poll.h> // poll
#include <stdio.h> // fdopen
#include <stdlib.h> // getenv
#include <string.h> // memcmp
#include <sys/stat.h> // stat
#include <sys/xattr.h> // fsetxattr
#include <unistd.h> // close
#include "beertool/io/file.h" // input_open
#include "beertool/io/image.h" // raw_attach
#include "beertool/io/write.h" // disk_write

#define SCRATCH_DIRECTORY   "/var/tmp" // /tmp may be in memory
#define PIPE_WAIT_MS        2000 // for a named pipe to get its writer
// On a file that we made: its size, and when we last wrote it.
#define MADE_ATTRIBUTE      "user.beertool.made"

struct version_s {
    u64 bytes, seconds, nanoseconds;
};

struct input_s {
    struct input_s *next;
    const struct disk_s *file;
    struct version_s version;
};

static struct version_s
file_version(const struct disk_s *file)
{
    struct stat info = { 0 };
    if (fstat(file->fd, &info))
        fail_errno(file->context, "examine", file->path);
    return (struct version_s){ info.st_size, info.st_mtim.tv_sec, info.st_mtim.tv_nsec };
}


/****************************************************************
 * Input
 ****************************************************************/

static int
input_keep(void *owner, u64 offset, const u8 *data, size_t size)
{
    struct disk_s *file = owner;
    return file->ops->write(file, offset, data, size);
}

// A disk is changed only once the file's size and kind are known, so all of a pipe
// goes into a scratch file first.
static struct disk_s *
input_spool(struct context_s *context, const char *name, FILE *stream)
{
    const char *directory = getenv("TMPDIR") ?: SCRATCH_DIRECTORY;
    char *path = context_format(context, "%s/beertool-XXXXXX", directory);
    int fd = mkostemp(path, O_CLOEXEC), has_failed = fd < 0 || unlink(path);
    struct disk_s *file = has_failed ? NULL : raw_attach(context, name, fd);
    u8 chunk[128*1024];
    for (size_t got; !has_failed && (got = fread(chunk, 1, sizeof(chunk), stream));) {
        has_failed = visit_nonzero(file->bytes, chunk, got, input_keep, file);
        file->bytes += got;
    }
    if (ferror(stream))
        fail_errno(context, "read", name);
    if (has_failed || ftruncate(fd, file->bytes))
        fail(context, "cannot keep %s in %s: %s; set TMPDIR to a directory with room for"
             " it", name, directory, strerror(errno));
    return file;
}

// Without a writer, a read gives the end of the file at once.
static struct disk_s *
input_open_pipe(struct context_s *context, const char *path, int fd)
{
    struct disk_s *file = NULL;
    FILE *stream = fdopen(fd, "r");
    int has_spoken = poll(&(struct pollfd){ fd, POLLIN, 0 }, 1, PIPE_WAIT_MS);
    if (!stream || fcntl(fd, F_SETFL, 0))
        fail_errno(context, "read", path);
    else if ((file = input_spool(context, path, stream)) && !file->bytes && !has_spoken)
        fail(context, "%s is not a regular file, and nothing writes to it", path);
    if (stream)
        fclose(stream);
    return file;
}

// Open a service or a backup, which "-" takes from standard input.  NULL after an error.
const struct disk_s *
input_open(struct context_s *context, const char *path)
{
    struct stat info;
    struct disk_s *file = NULL;
    if (file_is_standard(path) && isatty(STDIN_FILENO))
        fail(context, "standard input is a terminal; pipe the file in, or name it");
    else if (file_is_standard(path))
        file = input_spool(context, "standard input", stdin);
    else if (stat(path, &info) || S_ISREG(info.st_mode))
        file = raw_attach(context, path, open(path, O_RDONLY | O_CLOEXEC));
    else if (S_ISFIFO(info.st_mode))
        file = input_open_pipe(context, path, open(path, O_NONBLOCK | O_CLOEXEC));
    else
        fail(context, "%s is not a regular file; copy its contents into one first", path);
    if (context->error)
        return NULL;
    struct input_s input = { context->inputs, file, file_version(file) };
    context->inputs = context_copy(context, &input, sizeof(input));
    return file;
}

// What was checked and hashed must be what was copied.
int
input_require_unchanged(struct context_s *context)
{
    for (const struct input_s *input = context->inputs; input; input = input->next) {
        struct version_s now = file_version(input->file);
        if (memcmp(&now, &input->version, sizeof(now)))
            return fail(context, "%s changed while it was being read; run the command"
                        " again once it is complete", input->file->path);
    }
    return 0;
}


/****************************************************************
 * Output
 ****************************************************************/

// Is it a file that we made, and that nothing has written since?
int
output_is_as_made(const struct disk_s *file)
{
    struct version_s made, now = file_version(file);
    return (fgetxattr(file->fd, MADE_ATTRIBUTE, &made, sizeof(made)) == sizeof(made)
            && !memcmp(&made, &now, sizeof(made)));
}

static int
stream_send(struct output_s *output, const u8 *data, u64 size)
{
    static const u8 zeros[4096];
    for (ssize_t put; size; size -= put, output->sent += put) {
        put = write(output->file->fd, data ?: zeros
                    , data ? size : MIN(size, sizeof(zeros)));
        if (put < 0)
            return fail_errno(output->file->context, "write", output->file->path);
        data = data ? data + put : NULL;
    }
    return 0;
}

// Offsets must rise.  What is left out is zeros.
int
output_put(void *owner, u64 offset, const u8 *data, size_t size)
{
    struct output_s *output = owner;
    if (!output->is_stream)
        return disk_write(output->file, offset, data, size);
    return (stream_send(output, NULL, offset - output->sent)
            ?: stream_send(output, data, size));
}

// Make a body all of the output.
void
output_copy(struct output_s *output, struct body_s body)
{
    if (output->is_stream) {
        if (!body_walk_as("Copying", body, output_put, output))
            output_put(output, body.bytes, NULL, 0);
    } else if (ftruncate(output->file->fd, body.bytes)) {
        fail_errno(output->file->context, "create", output->file->path);
    } else {
        disk_copy(output->file, 0, body.bytes, body);
    }
}

static void
output_abandon(void *state)
{
    const struct output_s *output = state;
    if (output->is_named)
        unlink(output->draft);
}

// A draft with no name vanishes even when the program is killed.
static int
output_create_draft(struct output_s *output, const char *folder, mode_t mode
                    , int needs_name)
{
    int fd = -1;
    if (!needs_name && !access("/proc/self/fd", F_OK))
        fd = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
    if (fd >= 0)
        return fd;
    fd = open(output->draft, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, mode);
    output->is_named = fd >= 0;
    return fd;
}

// Could a file take the place of 'path'?
int
output_check(struct context_s *context, const char *path)
{
    struct stat old;
    int exists = !stat(path, &old);
    if (exists && S_ISFIFO(old.st_mode))
        return 0;
    if (exists && !S_ISREG(old.st_mode))
        return fail(context, "%s is not a regular file; name one, or a new one", path);
    if (exists && euidaccess(path, W_OK))
        return fail_errno(context, "write", path);
    if ((!exists && errno != ENOENT) || euidaccess(raw_folder(context, path), W_OK))
        return fail_errno(context, "create", path);
    return 0;
}

// Start an empty file, which takes the place of 'path' on output_commit().  With a
// descriptor, or for a pipe, it is a stream.
struct output_s *
output_open(struct context_s *context, const char *path, int fd, int needs_name)
{
    struct output_s *output = context_hold(context, sizeof(*output), output_abandon);
    struct stat old;
    char real[PATH_MAX];
    int exists = fd < 0 && !stat(path, &old);
    if (exists && S_ISFIFO(old.st_mode) && (fd = open(path, O_WRONLY | O_CLOEXEC)) < 0)
        fail_errno(context, "write", path);
    if ((output->is_stream = fd >= 0)) {
        output->file = NEW(context, struct disk_s);
        *output->file = (struct disk_s){ context, path, .fd = fd };
        return output;
    }
    const char *folder = raw_folder(context, path);
    output->target = context_format(context, "%s", realpath(path, real) ?: path);
    output->draft = context_format(context, "%s%s/.beertool-%d"
                                   , *folder == '/' ? "" : "./", folder, getpid());
    fd = output_create_draft(output, folder, exists ? old.st_mode & ACCESSPERMS
                             : DEFFILEMODE, needs_name);
    if (fd < 0)
        fail_errno(context, "create", path);
    output->file = raw_attach(context, path, fd);
    return output;
}

// Start a blank image, which can be opened by the name of its draft.
struct output_s *
output_open_image(const struct disk_s *blank)
{
    struct output_s *output = output_open(blank->context, blank->path, -1, 1);
    struct disk_s draft = *blank;
    draft.path = output->draft;
    if (ftruncate(output->file->fd, blank->bytes))
        fail_errno(blank->context, "create", blank->path);
    else if (blank->format != &FormatRaw)
        qemu_create(&draft);
    return output;
}

// Give the file its name.  An image replaces nothing, where the file system can refuse
// that.  Any other file is marked as ours, where it has attributes.
int
output_commit(struct output_s *output, int is_image)
{
    struct disk_s *file = output->file;
    struct context_s *context = file->context;
    if (context->error)
        return -1;
    if (output->is_stream)
        return close(file->fd) ? fail_errno(context, "write", file->path) : 0;
    struct version_s made = file_version(file);
    if (!is_image)
        fsetxattr(file->fd, MADE_ATTRIBUTE, &made, sizeof(made), 0);
    if (disk_flush(file))
        return -1;
    if (!output->is_named
        && linkat(AT_FDCWD, context_format(context, "/proc/self/fd/%d", file->fd)
                  , AT_FDCWD, output->draft, AT_SYMLINK_FOLLOW))
        return fail_errno(context, "create", file->path);
    output->is_named = 1;
    int has_failed = (is_image
                      && renameat2(AT_FDCWD, output->draft, AT_FDCWD, output->target
                                   , RENAME_NOREPLACE));
    if (!is_image || (has_failed && errno == EINVAL))
        has_failed = rename(output->draft, output->target);
    int folder = has_failed ? -1 : open(raw_folder(context, output->target), O_CLOEXEC);
    if (folder < 0 || fsync(folder) || close(folder))
        return fail_errno(context, "create", file->path);
    return 0;
}

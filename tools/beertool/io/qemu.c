// Reach an image in one of QEMU's formats, through qemu-nbd and qemu-img.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <dlfcn.h> // dlopen
#include <errno.h> // errno
#include <libnbd.h> // LIBNBD_STATE_ZERO
#include <spawn.h> // posix_spawnp
#include <stdint.h> // int64_t
#include <stdio.h> // fdopen
#include <stdlib.h> // setenv
#include <string.h> // memcpy
#include <sys/mman.h> // memfd_create
#include <sys/wait.h> // waitpid
#include <sys/xattr.h> // fsetxattr
#include <unistd.h> // close
#include "beertool/io/image.h" // struct server_s

#define QEMU_MAX_RANGE  (1U << 30) // of a request that carries no data
#define QEMU_LOG_SIZE   512
#define QEMU_HEAP_BYTES "8388608"
#define QEMU_UNLOCKED   "force-share=on,file.locking=off,"
// While an image is being resized, this attribute has its old and new sizes.
#define RESIZE_ATTRIBUTE "user.beertool.grow"

#define NBD_LIBRARY "libnbd.so.0"
#define NBD_FUNCTIONS(X) \
    X(add_meta_context) X(block_status) X(close) X(connect_socket) X(create) \
    X(flush) X(get_errno) X(get_error) X(get_size) X(get_strict_mode) X(pread) \
    X(pwrite) X(set_strict_mode) X(shutdown) X(zero)
#define NBD_DECLARE(name) typeof(nbd_##name) *name;
#define NBD_FIND(name) has_all &= (Nbd.name = dlsym(RTLD_DEFAULT, "nbd_" #name)) != NULL;

// libnbd brings many MiB of other libraries, so it is loaded only for an image that
// needs it.
static struct { NBD_FUNCTIONS(NBD_DECLARE) } Nbd;

struct qemu_s {
    struct nbd_handle *nbd;     // NULL while no server runs
    struct server_s server;
    int writable;               // is that server
    int log;                    // what QEMU's programs print, which may quote the image
    u8 head[FORMAT_HEAD_SIZE];  // of the image's file
};


/****************************************************************
 * The programs
 ****************************************************************/

// The first line that a program has printed, or else 'fallback'.
static const char *
qemu_complaint(struct context_s *context, int log, const char *fallback)
{
    char *text = context_alloc(context, QEMU_LOG_SIZE);
    if (pread(log, text, QEMU_LOG_SIZE - 1, 0) <= 0)
        return fallback;
    text[strcspn(text, "\n")] = '\0';
    return text;
}

// Name the image so that no part of its path is taken for syntax.
static char *
qemu_image_options(const struct disk_s *disk, int writable)
{
    char *path = context_alloc(disk->context, 2 * strlen(disk->path) + 1), *next = path;
    for (const char *c = disk->path; *c; c++)
        if ((*next++ = *c) == ',')
            *next++ = ',';
    return context_format(disk->context, "driver=%s,%sfile.filename=%s%s"
                          , disk->format->name, writable ? "" : QEMU_UNLOCKED
                          , *path == '/' ? "" : "./", path);
}

// The server has closed the image, and dropped its locks, when this returns.
static void
qemu_stop(struct qemu_s *qemu)
{
    if (!qemu->nbd)
        return;
    Nbd.shutdown(qemu->nbd, 0);
    Nbd.close(qemu->nbd);
    server_stop(&qemu->server);
    qemu->nbd = NULL;
}

static int
qemu_start(const struct disk_s *disk, int writable)
{
    struct qemu_s *qemu = disk->state;
    char *argv[] = { "qemu-nbd", writable ? "--discard=unmap" : "--read-only"
                     , "--image-opts", qemu_image_options(disk, writable), NULL };
    qemu_stop(qemu);
    qemu->writable = writable;
    if (!(qemu->nbd = Nbd.create()))
        return fail_errno(disk->context, "open", disk->path);
    int socket = server_start(&qemu->server, argv, qemu->log);
    if (socket < 0)
        return fail_errno(disk->context, "start a server for", disk->path);
    // QEMU states a block size for some formats, but takes any range.  A newer library
    // has flags that this one's header does not know, and that must stay.
    Nbd.set_strict_mode(qemu->nbd, Nbd.get_strict_mode(qemu->nbd) & ~LIBNBD_STRICT_ALIGN);
    if (!Nbd.add_meta_context(qemu->nbd, LIBNBD_CONTEXT_BASE_ALLOCATION)
        && !Nbd.connect_socket(qemu->nbd, socket))
        return 0;
    return fail(disk->context, "cannot open %s as %s (%s); see that qemu-utils is"
                " installed and that 'qemu-img check' passes, or give --format raw for a"
                " raw disk", disk->path, disk->format->name
                , qemu_complaint(disk->context, qemu->log, Nbd.get_error()));
}

// Opening an image to write can change it, so that waits for the first write.
static int
qemu_make_writable(struct disk_s *disk)
{
    const struct qemu_s *qemu = disk->state;
    return qemu->writable ? 0 : lock_share_with_qemu(disk) ?: qemu_start(disk, 1);
}

// Run qemu-img.  Return 1 if it prints a line with one text and without another.
static int
qemu_img(const struct disk_s *disk, const char *action, char **argv, const char *with
         , const char *without)
{
    posix_spawn_file_actions_t actions;
    pid_t pid;
    int status, found = 0, fd = memfd_create("output", MFD_CLOEXEC);
    FILE *output = fdopen(fd, "r");
    if (!output || posix_spawn_file_actions_init(&actions))
        return fail_errno(disk->context, action, disk->path);
    if (posix_spawn_file_actions_adddup2(&actions, fd, STDOUT_FILENO)
        || posix_spawn_file_actions_adddup2(&actions, fd, STDERR_FILENO)
        || posix_spawnp(&pid, argv[0], &actions, NULL, argv, environ)
        || waitpid(pid, &status, 0) < 0 || status)
        found = fail(disk->context, "cannot %s %s (%s); remove the cause, and run the"
                     " command again", action, disk->path
                     , qemu_complaint(disk->context, fd, "qemu-img did not run"));
    posix_spawn_file_actions_destroy(&actions);
    rewind(output);
    for (char line[QEMU_LOG_SIZE]; with && !found && fgets(line, sizeof(line), output);)
        found = strstr(line, with) && !strstr(line, without);
    fclose(output);
    return found;
}

static int
qemu_img_finds(const struct disk_s *disk, char *command, const char *with
               , const char *without)
{
    char *argv[] = { "qemu-img", command, "--output=json", "--image-opts"
                     , qemu_image_options(disk, 0), NULL };
    return qemu_img(disk, "examine", argv, with, without);
}

// Make an image in the disk's format.  Its path must have a slash before any colon.
int
qemu_create(const struct disk_s *disk)
{
    char size[TEXT_NUMBER_SIZE];
    char *argv[] = { "qemu-img", "create", "-q", "-f", (char*)disk->format->name
                     , (char*)disk->path, text_number(size, disk->bytes), NULL };
    return qemu_img(disk, "create", argv, NULL, NULL);
}


/****************************************************************
 * The disk
 ****************************************************************/

static struct nbd_handle *
qemu_nbd(const struct disk_s *disk)
{
    return ((const struct qemu_s *)disk->state)->nbd;
}

static int
qemu_status(int status)
{
    if (status)
        errno = Nbd.get_errno() ?: EIO;
    return status;
}

static int
qemu_read(const struct disk_s *disk, u64 offset, void *data, size_t size)
{
    return qemu_status(Nbd.pread(qemu_nbd(disk), data, size, offset, 0));
}

static int
qemu_write(struct disk_s *disk, u64 offset, const void *data, size_t size)
{
    if (qemu_make_writable(disk)
        || qemu_status(Nbd.pwrite(qemu_nbd(disk), data, size, offset, 0)))
        return -1;
    raw_start_writeback(disk, size);
    return 0;
}

static int
qemu_flush(struct disk_s *disk)
{
    const struct qemu_s *qemu = disk->state;
    return qemu->writable ? qemu_status(Nbd.flush(qemu->nbd, 0)) : 0;
}

// Keep the first extent of a reply: its size, and its flags.
static int
qemu_note_extent(void *first, const char *context UNUSED, uint64_t offset UNUSED
                 , uint32_t *extents, size_t count, int *error UNUSED)
{
    if (count >= 2)
        memcpy(first, extents, 2 * sizeof(*extents));
    return 0;
}

static struct extent_s
qemu_find_data(const struct disk_s *disk, u64 offset, u64 end)
{
    while (offset < end) {
        uint32_t first[2] = { 0 };
        nbd_extent_callback note = { .callback = qemu_note_extent
                                     , .user_data = first };
        u64 size = MIN(end - offset, QEMU_MAX_RANGE);
        if (Nbd.block_status(qemu_nbd(disk), size, offset, note, LIBNBD_CMD_FLAG_REQ_ONE)
            || !first[0])
            return (struct extent_s){ offset, size };
        size = MIN(size, first[0]);
        if (!(first[1] & LIBNBD_STATE_ZERO))
            return (struct extent_s){ offset, size };
        offset += size;
    }
    return (struct extent_s){ end, 0 };
}

// Some formats would allocate space for zeros, so leave alone what is zero.
static int
qemu_zero(struct disk_s *disk, u64 offset, u64 size)
{
    struct extent_s run = { offset, 0 };
    if (qemu_make_writable(disk))
        return -1;
    while ((run = qemu_find_data(disk, extent_end(run), offset + size)).count)
        if (qemu_status(Nbd.zero(qemu_nbd(disk), run.count, run.start, 0)))
            return -1;
    return 0;
}

void
qemu_forget_resize(const struct disk_s *disk)
{
    if (disk->format != &FormatRaw)
        fremovexattr(disk->fd, RESIZE_ATTRIBUTE);
}

// This takes several steps, so leave word for a second run.  A file system with no
// attributes costs only this: the image may keep the larger size.
static int
qemu_resize(struct disk_s *disk, u64 bytes, const void *last_sector)
{
    const u64 sizes[] = { disk->bytes, bytes };
    char size[TEXT_NUMBER_SIZE];
    char *argv[] = { "qemu-img", "resize", "-q", "--shrink", "--image-opts"
                     , qemu_image_options(disk, 1), text_number(size, bytes), NULL };
    if (lock_share_with_qemu(disk)
        || (fsetxattr(disk->fd, RESIZE_ATTRIBUTE, sizes, sizeof(sizes), 0)
            ? errno != ENOTSUP : fsync(disk->fd)))
        return -1;
    qemu_stop(disk->state);
    if (qemu_img(disk, "resize", argv, NULL, NULL) || qemu_start(disk, 1))
        return -1;
    if (Nbd.get_size(qemu_nbd(disk)) != (int64_t)bytes)
        return fail(disk->context, "qemu-img did not give %s exactly %llu bytes; use"
                    " --reserve", disk->path, bytes);
    if ((last_sector && qemu_write(disk, bytes - disk->sector_size, last_sector
                                   , disk->sector_size)) || qemu_flush(disk))
        return -1;
    qemu_forget_resize(disk);
    return 0;
}

// If a resize was cut short at the larger of its two sizes, the smaller; else the
// image's own.  Both count sectors.
u64
qemu_settled_sectors(const struct disk_s *disk)
{
    u64 sizes[2];
    if (disk->format == &FormatRaw
        || fgetxattr(disk->fd, RESIZE_ATTRIBUTE, sizes, sizeof(sizes)) != sizeof(sizes)
        || MAX(sizes[0], sizes[1]) != disk->bytes)
        return disk->sectors;
    return MIN(sizes[0], sizes[1]) / disk->sector_size ?: disk->sectors;
}

// Why the image could not go from one size to another, or NULL.  A QEMU that was
// killed leaves its persistent bitmaps marked as in use.
const char *
qemu_resize_error(const struct disk_s *disk, u64 old_bytes, u64 bytes)
{
    const struct qemu_s *qemu = disk->state;
    if (format_has_bitmaps(disk->format, qemu->head)
        && qemu_img_finds(disk, "info", "\"in-use\"", ":"))
        return ("it has a bitmap that was left in use, and keeps its size until"
                " 'qemu-img bitmap --remove'");
    return disk->format->resize_error(qemu->head, old_bytes, bytes);
}

// Compressed data has no offset in a map, and frees less room than it seems to take.
enum zero_effect
qemu_zero_effect(const struct disk_s *disk)
{
    const struct qemu_s *qemu = disk->state;
    return (format_zero_effect(disk->format, qemu->head)
            ?: qemu_img_finds(disk, "map", "\"data\": true", "\"offset\"")
            ? ZERO_FREES_NOTHING : ZERO_FREES);
}

static void
qemu_close(void *state)
{
    struct qemu_s *qemu = state;
    qemu_stop(qemu);
    close(qemu->log);
}

static int
qemu_load_library(const struct disk_s *disk)
{
    int has_all = dlopen(NBD_LIBRARY, RTLD_NOW | RTLD_GLOBAL) != NULL;
    const char *error = (has_all ? "it is too old"
                         : context_format(disk->context, "%s", dlerror()));
    NBD_FUNCTIONS(NBD_FIND) return has_all ? 0
        : fail(disk->context, "%s is in the format %s, which needs libnbd (%s); install"
               " the packages libnbd0 and qemu-utils", disk->path, disk->format->name
               , error);
}

// Turn a disk that is open as a raw file into the disk that the file wraps.
int
qemu_attach(struct disk_s *disk, int will_write)
{
    static const struct disk_ops_s ops = {
        qemu_read, qemu_find_data, qemu_write, qemu_zero, qemu_flush, qemu_resize
    };
    struct context_s *context = disk->context;
    if (qemu_load_library(disk))
        return -1;
    struct qemu_s *qemu = disk->state = context_hold(context, sizeof(*qemu), qemu_close);
    if ((qemu->log = memfd_create("log", MFD_CLOEXEC)) < 0)
        return fail_errno(context, "open", disk->path);
    body_read(body_of(disk), 0, qemu->head, sizeof(qemu->head));
    const char *error = (will_write && disk->format->write_error
                         ? disk->format->write_error(qemu->head) : NULL);
    if (error)
        return fail(context, "cannot write %s: %s", disk->path, error);
    // Otherwise glibc maps fresh pages for each request that the server gets,
    // which makes a long copy three times as slow.
    setenv("MALLOC_MMAP_THRESHOLD_", QEMU_HEAP_BYTES, 0);
    setenv("MALLOC_TRIM_THRESHOLD_", QEMU_HEAP_BYTES, 0);
    if (qemu_start(disk, 0))
        return -1;
    int64_t bytes = Nbd.get_size(qemu->nbd);
    if (qemu_status(bytes < 0))
        return fail_errno(context, "measure", disk->path);
    disk->bytes = bytes;
    disk->allocated = 0;
    disk->ops = &ops;
    return 0;
}

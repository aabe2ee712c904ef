// Reach an image in one of QEMU's formats, through qemu-nbd and qemu-img.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // fcntl
#include <libnbd.h> // nbd_create
#include <spawn.h> // posix_spawnp
#include <stdio.h> // snprintf
#include <stdlib.h> // atexit
#include <sys/mman.h> // memfd_create
#include <sys/wait.h> // waitpid
#include <sys/xattr.h> // fsetxattr
#include <unistd.h> // dup2
#include "beertool/cli/message.h" // fail
#include "beertool/disk/image_format.h" // struct format_s
#include "beertool/disk/lock.h" // lock_admit_qemu
#include "beertool/disk/qemu.h" // qemu_attach
#include "beertool/disk/raw.h" // raw_start_writeback

#define QEMU_MAX_RANGE  (1U << 30) // of a request that carries no data
#define QEMU_LOG_SIZE   512
#define QEMU_HEAP_BYTES "8388608"
#define QEMU_UNLOCKED   "force-share=on,file.locking=off,"

// While an image is being enlarged, this attribute has its old and new sizes.
#define GROWTH_ATTRIBUTE "user.beertool.grow"

// One run of the program has one disk.
static struct nbd_handle *Server;
static int Writable; // is that server
static char *ImageOptions;
static u8 Head[FORMAT_HEAD_SIZE]; // of the image's file
static int Log; // what QEMU's programs print, which may quote the image


/****************************************************************
 * The programs
 ****************************************************************/

// The first line that a program has printed, or else 'fallback'.
static const char *
qemu_complaint(const char *fallback)
{
    static char text[QEMU_LOG_SIZE];
    if (pread(Log, text, sizeof(text) - 1, 0) <= 0)
        return fallback;
    text[strcspn(text, "\n")] = '\0';
    return text;
}

// Name the image so that no part of its path is taken for syntax.
static char *
qemu_image_options(const struct disk_s *disk, int writable)
{
    size_t size = 2 * strlen(disk->path) + 128;
    char *text = malloc(size);
    if (!text)
        fail_errno("open", disk->path);
    char *next = text + snprintf(text, size, "driver=%s,%sfile.filename=%s"
                                 , disk->format->name
                                 , writable ? "" : QEMU_UNLOCKED
                                 , *disk->path == '/' ? "" : "./");
    for (const char *c = disk->path; *c; c++)
        if ((*next++ = *c) == ',')
            *next++ = ',';
    *next = '\0';
    return text;
}

// The server has closed the image, and dropped its locks, when this returns.
static void
qemu_stop(void)
{
    if (Server) {
        nbd_shutdown(Server, 0);
        nbd_close(Server);
    }
    Server = NULL;
}

// libnbd starts the server on a private socket.  It ends when we do.
static void
qemu_start(struct disk_s *disk, int writable)
{
    free(ImageOptions);
    ImageOptions = qemu_image_options(disk, writable);
    Writable = writable;
    char *argv[] = { "qemu-nbd", writable ? "--discard=unmap" : "--read-only"
                     , "--image-opts", ImageOptions, NULL };
    int terminal = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
    Server = nbd_create();
    if (terminal < 0 || !Server || dup2(Log, STDERR_FILENO) < 0)
        fail_errno("open", disk->path);
    // QEMU states a block size for some formats, but takes any range.
    nbd_set_strict_mode(Server, LIBNBD_STRICT_MASK & ~LIBNBD_STRICT_ALIGN);
    int failed = (nbd_add_meta_context(Server, LIBNBD_CONTEXT_BASE_ALLOCATION)
                  || nbd_connect_systemd_socket_activation(Server, argv));
    dup2(terminal, STDERR_FILENO);
    close(terminal);
    if (failed)
        fail("cannot open %s as %s (%s); see that qemu-utils is installed and"
             " that 'qemu-img check' passes, or give --format raw for a raw disk"
             , disk->path, disk->format->name, qemu_complaint(nbd_get_error()));
}

// Opening an image to write can change it, so that waits for the first write.
static void
qemu_make_writable(struct disk_s *disk)
{
    if (Writable)
        return;
    qemu_stop();
    lock_admit_qemu(disk);
    qemu_start(disk, 1);
}

// Run qemu-img, with its standard output on a descriptor.
static void
qemu_img(const struct disk_s *disk, const char *action, char **argv, int output)
{
    posix_spawn_file_actions_t actions;
    pid_t pid;
    int status;
    if (posix_spawn_file_actions_init(&actions)
        || posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO)
        || posix_spawn_file_actions_adddup2(&actions, Log, STDERR_FILENO)
        || posix_spawnp(&pid, argv[0], &actions, NULL, argv, environ)
        || waitpid(pid, &status, 0) < 0 || status)
        fail("cannot %s %s (%s); remove the cause, and run the command again"
             , action, disk->path, qemu_complaint("qemu-img did not run"));
    posix_spawn_file_actions_destroy(&actions);
}

static void
qemu_img_resize(const struct disk_s *disk, u64 bytes)
{
    char size[TEXT_NUMBER_SIZE];
    char *argv[] = { "qemu-img", "resize", "-q", "--shrink", "--image-opts"
                     , ImageOptions, text_number(size, bytes), NULL };
    qemu_img(disk, "resize", argv, Log);
}

// Make an image in the disk's format.  Its path must have a slash before any colon.
void
qemu_create(const struct disk_s *disk, u64 bytes)
{
    char size[TEXT_NUMBER_SIZE];
    char *argv[] = { "qemu-img", "create", "-q", "-f", (char*)disk->format->name
                     , (char*)disk->path, text_number(size, bytes), NULL };
    if ((Log = memfd_create("log", MFD_CLOEXEC)) < 0)
        fail_errno("create", disk->path);
    qemu_img(disk, "create", argv, Log);
}

// A QEMU that was killed leaves its persistent bitmaps marked as in use.
static int
qemu_img_finds_open_bitmap(const struct disk_s *disk)
{
    char *argv[] = { "qemu-img", "info", "--output=json", "--image-opts"
                     , ImageOptions, NULL };
    char line[QEMU_LOG_SIZE];
    int found = 0;
    FILE *output = fdopen(memfd_create("info", MFD_CLOEXEC), "r");
    if (!output)
        fail_errno("examine", disk->path);
    qemu_img(disk, "resize", argv, fileno(output));
    rewind(output);
    while (fgets(line, sizeof(line), output))
        found |= !strncmp(line + strspn(line, " "), "\"in-use\"", 8);
    fclose(output);
    return found;
}


/****************************************************************
 * The disk
 ****************************************************************/

static int
qemu_status(int status)
{
    if (status)
        errno = nbd_get_errno() ?: EIO;
    return status;
}

static int
qemu_read(const struct disk_s *disk UNUSED, u64 offset, void *data, size_t size)
{
    return qemu_status(nbd_pread(Server, data, size, offset, 0));
}

static int
qemu_write(struct disk_s *disk, u64 offset, const void *data, size_t size)
{
    qemu_make_writable(disk);
    if (qemu_status(nbd_pwrite(Server, data, size, offset, 0)))
        return -1;
    raw_start_writeback(disk, size);
    return 0;
}

static int
qemu_flush(struct disk_s *disk UNUSED)
{
    return Writable ? qemu_status(nbd_flush(Server, 0)) : 0;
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
qemu_find_data(const struct disk_s *disk UNUSED, u64 offset, u64 end)
{
    while (offset < end) {
        uint32_t first[2] = { 0 };
        nbd_extent_callback note = { .callback = qemu_note_extent
                                     , .user_data = first };
        u64 size = MIN(end - offset, QEMU_MAX_RANGE);
        if (nbd_block_status(Server, size, offset, note, LIBNBD_CMD_FLAG_REQ_ONE)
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
qemu_punch(struct disk_s *disk, u64 offset, u64 size)
{
    struct extent_s run = { offset, 0 };
    qemu_make_writable(disk);
    while ((run = qemu_find_data(disk, run.start + run.count
                                 , offset + size)).count)
        if (qemu_status(nbd_zero(Server, run.count, run.start, 0)))
            return -1;
    return 0;
}

static const char *
qemu_resize_obstacle(const struct disk_s *disk, u64 bytes)
{
    if (format_has_bitmaps(disk->format, Head) && qemu_img_finds_open_bitmap(disk))
        return ("it has a bitmap that was left in use, and keeps its size until"
                " 'qemu-img bitmap --remove'");
    return disk->format->resize_obstacle(Head, disk->bytes, bytes);
}

// Enlarging takes two steps, so leave word for a second run.  A file system
// with no attributes costs only this: that run enlarges the image once more.
static int
qemu_resize(struct disk_s *disk, u64 bytes, const void *last_sector)
{
    const u64 sizes[] = { disk->bytes, bytes };
    qemu_make_writable(disk);
    if (last_sector
        && (fsetxattr(disk->fd, GROWTH_ATTRIBUTE, sizes, sizeof(sizes), 0)
            ? errno != ENOTSUP : fsync(disk->fd)))
        return -1;
    qemu_stop();
    qemu_img_resize(disk, bytes);
    qemu_start(disk, 1);
    if (nbd_get_size(Server) != (int64_t)bytes)
        fail("qemu-img did not give %s exactly %llu bytes; use --reserve"
             , disk->path, bytes);
    if (last_sector && qemu_write(disk, bytes - disk->sector_size, last_sector
                                  , disk->sector_size))
        return -1;
    return qemu_flush(disk);
}

// The bytes that a run added to the image before it was cut short, or 0.
u64
qemu_unfinished_growth(const struct disk_s *disk)
{
    u64 sizes[2];
    if (fgetxattr(disk->fd, GROWTH_ATTRIBUTE, sizes, sizeof(sizes))
        != sizeof(sizes) || sizes[1] != disk->bytes || sizes[0] > sizes[1])
        return 0;
    return sizes[1] - sizes[0];
}

void
qemu_forget_growth(const struct disk_s *disk)
{
    if (Server && !disk->dry_run)
        fremovexattr(disk->fd, GROWTH_ATTRIBUTE);
}

static const struct disk_ops_s QemuOps = {
    qemu_read, qemu_write, qemu_punch, qemu_flush, qemu_find_data,
    qemu_resize_obstacle, qemu_resize
};

// Turn a disk that is open as a raw file into the disk that the file wraps.
void
qemu_attach(struct disk_s *disk, int will_write)
{
    disk_read(disk, 0, Head, MIN(disk->bytes, sizeof(Head)));
    const char *obstacle = (will_write && disk->format->write_obstacle
                            ? disk->format->write_obstacle(Head) : NULL);
    if (obstacle)
        fail("cannot write %s: %s", disk->path, obstacle);
    Log = memfd_create("log", MFD_CLOEXEC);
    if (Log < 0 || atexit(qemu_stop))
        fail_errno("open", disk->path);
    // Otherwise glibc maps fresh pages for each request that the server gets,
    // which makes a long copy three times as slow.
    setenv("MALLOC_MMAP_THRESHOLD_", QEMU_HEAP_BYTES, 0);
    setenv("MALLOC_TRIM_THRESHOLD_", QEMU_HEAP_BYTES, 0);
    qemu_start(disk, 0);
    int64_t bytes = nbd_get_size(Server);
    if (qemu_status(bytes < 0))
        fail_errno("measure", disk->path);
    disk->bytes = bytes;
    disk->ops = &QemuOps;
}

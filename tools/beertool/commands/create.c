// beertool create: make a disk that holds only services.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // open
#include <limits.h> // PATH_MAX
#include <stdio.h> // snprintf
#include <unistd.h> // link
#include "beertool/cli/message.h" // fail
#include "beertool/commands/commands.h" // command_create
#include "beertool/contents/signature.h" // signature_find
#include "beertool/disk/copy.h" // copy_is_blank
#include "beertool/disk/image_format.h" // FormatRaw
#include "beertool/disk/qemu.h" // qemu_create
#include "beertool/homes/lodge.h" // lodge_found_disk
#include "beertool/homes/table.h" // TABLE_GRAIN_BYTES

// The table, an empty partition, and the table's backup.
#define CREATE_BYTES (3 * TABLE_GRAIN_BYTES)

static char DraftPath[PATH_MAX + 32];

static void
create_abandon(void)
{
    unlink(DraftPath);
}

static const struct format_s *
create_choose_format(const struct options_s *options)
{
    const char *name = options->texts[OPT_FORMAT];
    const char *suffix = strrchr(options->operands[0], '.');
    if (!name)
        name = suffix && text_same(suffix, ".qcow2") ? "qcow2" : "raw";
    const struct format_s *format = format_by_name(name);
    if (!format->resizable)
        fail("an image in the format %s cannot grow; give --format raw or qcow2", name);
    return format;
}

// The image gets its name only when it is whole.
static void
create_image(const struct options_s *options)
{
    const char *path = options->operands[0];
    struct disk_s disk = { .path = DraftPath, .format = create_choose_format(options) };
    if (GIVEN(options, DRY_RUN))
        return;
    snprintf(DraftPath, sizeof(DraftPath), "%s%s.beertool-%d", *path == '/' ? "" : "./"
             , path, getpid());
    int fd = open(DraftPath, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
    if (fd < 0)
        fail_errno("create", path);
    undo_on_failure(create_abandon);
    if (ftruncate(fd, CREATE_BYTES) || close(fd))
        fail_errno("create", path);
    if (disk.format != &FormatRaw)
        qemu_create(&disk, CREATE_BYTES);
    struct options_s draft = *options;
    draft.operands[0] = DraftPath;
    draft.texts[OPT_FORMAT] = disk.format->name;
    homes_open_disk(&disk, &draft, DISK_WRITE);
    lodge_found_disk(&disk);
    // Not every file system can refuse to replace.
    if (renameat2(AT_FDCWD, DraftPath, AT_FDCWD, path, RENAME_NOREPLACE)
        && (errno != EINVAL || rename(DraftPath, path)))
        fail_errno("create", path);
    undo_on_failure(NULL);
}

// A device is too large to read through, so there signatures have to tell.
static void
create_on_blank(const struct options_s *options)
{
    static struct homes_s homes;
    struct disk_s *disk = &homes.whole.disk;
    homes_open_disk(disk, options, DISK_WRITE);
    homes_read(&homes, options);
    if (homes_is_disk_of_services(&homes))
        fail("%s is a disk of services already; 'beertool add' puts one on it"
             , disk->path);
    if (disk->bytes < CREATE_BYTES
        || !copy_is_blank(disk, 0, disk->is_device ? CREATE_BYTES : disk->bytes)
        || !copy_is_blank(disk, disk->bytes - TABLE_GRAIN_BYTES, TABLE_GRAIN_BYTES)
        || *signature_find(disk, &homes.whole.usage).type)
        fail("%s exists, and is not a blank disk of 3 MiB or more; name a new file, or"
             " give 'beertool add' --partition to keep what it holds", disk->path);
    lodge_found_disk(disk);
}

void
command_create(const struct options_s *options)
{
    const char *path = options->operands[0];
    if (access(path, F_OK))
        create_image(options);
    else
        create_on_blank(options);
    report(GIVEN(options, DRY_RUN), "Created", "create", "%s, a disk of services."
           , path);
}

// Tell a user's disk image from an earlier backup or extract.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <sys/stat.h> // fstat
#include <sys/xattr.h> // fsetxattr
#include "beertool/area/backup_unpack.h" // unpack_is_backup
#include "beertool/cli/message.h" // fail
#include "beertool/commands/replace.h" // replace_check
#include "beertool/contents/signature.h" // signature_find
#include "beertool/disk/copy.h" // copy_is_same
#include "beertool/disk/image_format.h" // FormatRaw
#include "beertool/disk/probe.h" // probe_format

// On a file that we made: its size, and when we last wrote it.
#define MADE_ATTRIBUTE      "user.beertool.made"
#define LARGEST_FLOPPY      (2880*1024)

struct made_s {
    u64 bytes, seconds, nanoseconds;
};

static struct made_s
replace_describe(const struct disk_s *file)
{
    struct stat info;
    if (fstat(file->fd, &info))
        fail_errno("examine", file->path);
    return (struct made_s){ info.st_size, info.st_mtim.tv_sec, info.st_mtim.tv_nsec };
}

// Where a file system has no attributes, the contents alone must tell.
void
replace_mark(const struct disk_s *file)
{
    struct made_s made = replace_describe(file);
    fsetxattr(file->fd, MADE_ATTRIBUTE, &made, sizeof(made), 0);
}

static int
replace_is_as_made(const struct disk_s *file)
{
    struct made_s made, now = replace_describe(file);
    return (fgetxattr(file->fd, MADE_ATTRIBUTE, &made, sizeof(made)) == sizeof(made)
            && !memcmp(&made, &now, sizeof(made)));
}

// Is the file a copy of one of a record's services?
static int
replace_is_service(const struct disk_s *file, const struct store_s *source)
{
    const struct record_s *record = &source->record;
    u32 size = source->disk.sector_size, count = record->layout.entries;
    for (u32 i = 0; i <= count; i++) {
        const struct beer_entry_s *entry = (i < count ? &record->entries[i]
                                            : &record->rabca);
        if ((i == count || !record->entry_faults[i])
            && entry->size == DIV_ROUND_UP(file->bytes, size)
            && copy_is_same(&source->disk, entry->start * size, file, file->bytes))
            return 1;
    }
    return 0;
}

// What makes the file a disk image, or NULL.  A floppy's is none.
static const char *
replace_find_disk(struct disk_s *old)
{
    static struct usage_s usage;
    static struct signature_s volume;
    const struct format_s *format = probe_format(old, NULL);
    if (format != &FormatRaw && !format->remedy)
        return format->name;
    old->format = &FormatRaw;
    old->sector_size = DISK_MIN_SECTOR;
    old->sectors = old->bytes / DISK_MIN_SECTOR;
    usage_scan(&usage, old, old->sectors);
    // A partition at sector 0 is the mark of a floppy image.
    int is_small = old->bytes <= LARGEST_FLOPPY;
    if (usage.table && usage.count && (usage.runs[0].start || !is_small))
        return "partitioned";
    if (probe_sector_size(old))
        return "with a record or a GPT";
    volume = signature_find(old, &usage);
    const char *type = usage.volume ?: *volume.type ? volume.type : NULL;
    return type && is_small && strcasestr(type, "fat") ? NULL : type;
}

// Refuse to replace a disk image, unless nothing would be lost with it.
void
replace_check(struct disk_s *old, const struct homes_s *source)
{
    if (old->bytes < DISK_MIN_SECTOR || replace_is_as_made(old)
        || unpack_is_backup(old->path))
        return;
    const char *kind = replace_find_disk(old);
    homes_for_each(source, home)
        if (kind && replace_is_service(old, home))
            return;
    if (kind)
        fail("%s is a disk image (%s); name another file, or give --force to"
             " replace it", old->path, kind);
}

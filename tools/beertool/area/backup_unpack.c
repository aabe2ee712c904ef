// Check a backup from end to end, and unpack it onto a disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <fcntl.h> // open
#include <sys/stat.h> // stat
#include <unistd.h> // pread
#include "beertool/area/backup_unpack.h" // struct backup_s
#include "beertool/area/details_store.h" // details_choose_copy
#include "beertool/cli/message.h" // fail
#include "beertool/cli/progress.h" // progress_start
#include "beertool/disk/copy.h" // struct sink_s
#include "beertool/disk/stream.h" // stream_open_input

static u8 Block[ARCHIVE_MAX_BLOCK];

int
unpack_is_backup(const char *path)
{
    char magic[sizeof(ARCHIVE_MAGIC)] = "";
    struct stat info;
    if (stat(path, &info) || !S_ISREG(info.st_mode))
        return 0;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return 0;
    ssize_t got = pread(fd, magic, sizeof(magic) - 1, 0);
    close(fd);
    return got > 0 && !strcmp(magic, ARCHIVE_MAGIC);
}

static void
unpack_read(struct archive_s *archive, void *data, u32 size)
{
    disk_read(archive->file, archive->at, data, size);
    progress_advance(size);
}

static void
unpack_check(const struct backup_s *backup, const char *fault)
{
    if (fault)
        fail("%s %s; use another copy, or make one with 'beertool backup'"
             , backup->file.path, fault);
}

// Read a block into Block, and return its area.
static u32
unpack_next(const struct backup_s *backup, struct archive_s *archive)
{
    unpack_check(backup, archive_read_block(archive, &backup->record, Block));
    return archive->last.area;
}

void
unpack_open(struct backup_s *backup, const char *path)
{
    static u8 copies[2 * DETAILS_MAX_BYTES];
    const struct record_s *record = &backup->record;
    stream_open_input(&backup->file, path);
    backup->archive = (struct archive_s){
        .read = unpack_read, .file = &backup->file, .size = backup->file.bytes
    };
    unpack_check(backup, archive_read_record(&backup->archive
                                                  , &backup->record));
    struct archive_s archive = backup->archive;
    progress_start("Checking", archive.size);
    int claim = record_claim(record);
    u32 room = (claim < 0 ? 0
                : details_room(&record->entries[claim], record->layout.sector_size));
    for (u32 area; (area = unpack_next(backup, &archive)) != ARCHIVE_END;)
        if (room && area == (u32)claim)
            memcpy(copies + archive.last.offset, Block, archive.last.size);
    progress_stop();
    if (claim >= 0)
        details_choose_copy(&backup->details, copies, room);
}

// Fill a run of sectors with each of the backup's areas; an empty run leaves one
// out.  The checksum is checked again, in case the file has changed.
void
unpack_into(const struct backup_s *backup, struct disk_s *disk
            , const struct extent_s *areas)
{
    if (disk->dry_run)
        return;
    struct archive_s archive = backup->archive;
    progress_start("Copying", archive.size);
    u32 next = unpack_next(backup, &archive);
    for (u32 i = 0; i < record_area_count(&backup->record); i++) {
        struct extent_s area = areas[i];
        struct sink_s sink;
        sink_open(&sink, disk, area.start * disk->sector_size
                  , area.count * disk->sector_size);
        for (; next == i; next = unpack_next(backup, &archive))
            if (area.count)
                sink_put(&sink, archive.last.offset, Block, archive.last.size);
        sink_close(&sink);
    }
    progress_stop();
}

// The same for the areas of 'record', which is the backup's in its new place.
void
unpack_onto(const struct backup_s *backup, struct disk_s *disk
            , const struct record_s *record)
{
    static struct extent_s areas[BEER_MAX_ENTRIES];
    for (u32 i = 0; i < record_area_count(record); i++)
        areas[i] = record_area(record, i);
    unpack_into(backup, disk, areas);
}

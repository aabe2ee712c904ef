// beertool add: copy a file into the protected area, and list it as a service.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // printf
#include "commands.h" // command_add
#include "content.h" // content_store
#include "entry.h" // entry_set_name
#include "message.h" // fail
#include "space.h" // space_survey

static u64
add_area_sectors(const struct options_s *options
                 , const struct content_s *content, u32 sector_size)
{
    u64 bytes = options->size ?: content->bytes;
    if (!bytes)
        fail("%s is empty; --size makes an area of zeros", content->path);
    if (bytes < content->bytes)
        fail("%s has %llu bytes, more than the %llu of --size; raise that or"
             " leave it out", content->path, content->bytes, bytes);
    return DIV_ROUND_UP(bytes, sector_size);
}

static u64
add_find_room(const struct record_s *record, const struct disk_s *disk
              , u64 sectors)
{
    // Without a directory, nothing says which sectors of the area are in use.
    if (!(record->header.capabilities & BEER_CAP_DIRECTORY))
        fail("the record on %s has no directory, so its whole area counts as"
             " one service; use another disk", disk->path);
    if (record->layout.entries == BEER_MAX_ENTRIES)
        fail("no room on %s: it has %d services, the most that the firmware"
             " reads; use another disk", disk->path, BEER_MAX_ENTRIES);
    struct space_s space = space_survey(record, sectors);
    if (!space.start)
        fail("no room on %s: the service needs %llu sectors (%s), and at most"
             " %llu (%s) fit; use a disk with a larger protected area"
             , disk->path, sectors, SIZE_TEXT(sectors, disk->sector_size)
             , space.largest, SIZE_TEXT(space.largest, disk->sector_size));
    return space.start;
}

void
command_add(const struct options_s *options)
{
    struct beer_entry_s entry = {
        .flags = BEER_ENTRY_BOOTABLE,
        .load_sectors = 1,
        .load_address = BEER_LOAD_USUAL,
        .vendor = options->vendor,
    };
    entry_set_flags(&entry, options);

    static struct record_s record;
    struct disk_s disk;
    struct content_s content;
    disk_open(&disk, options->operands[0], DISK_WRITE, options->sector_size);
    record_load(&record, &disk);
    record_require_writable(&record, &disk);
    content_open(&content, options->operands[1], &disk);

    u32 size = disk.sector_size;
    entry_set_name(&entry, &record, options->name);
    entry.size = add_area_sectors(options, &content, size);
    entry_set_load(&entry, options, DIV_ROUND_UP(content.bytes, size), size);
    entry.start = add_find_room(&record, &disk, entry.size);

    // Nothing has been written so far, and nothing is refused from here on.
    content_store(&content, &disk, (struct extent_s){ entry.start, entry.size });
    record_append(&record, &disk, &entry);
    printf("Added '%s': %s at sector %llu.\n", options->name
           , SIZE_TEXT(entry.size, size), entry.start);
}

// beertool init: give a disk a protected area with an empty directory.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // printf
#include "commands.h" // command_init
#include "geometry.h" // geometry_formatted
#include "message.h" // fail
#include "record.h" // record_seal
#include "stamp.h" // stamp_set

#define INIT_REVISION       0x20 // of the standard, in BCD
#define INIT_MIN_SECTORS    2    // the record, and one to put a service in

static void
init_check_disk(struct record_s *record, const struct disk_s *disk)
{
    enum beer_fault fault = record_read_header(record, disk);
    if (!fault)
        fail("%s already has a record; 'beertool list' shows it", disk->path);
    if (fault != BEER_NO_RECORD)
        fail("%s has a damaged record (%s); restore the image from a copy, or"
             " clear its last sector to give the services up"
             , disk->path, beer_fault_text(fault));
    u64 end = usage_scan(disk, disk->sectors).end;
    if (end > disk->sectors)
        fail("a partition of %s ends at sector %llu, but the protected area"
             " would start at %llu; enlarge the image to hold it first"
             , disk->path, end - 1, disk->sectors);
}

// An image has no physical geometry, so only its size is reported.
static void
init_make_header(struct beer_header_s *header, const struct disk_s *disk
                 , u64 user_sectors, u64 sectors)
{
    *header = (struct beer_header_s){
        .signature = BEER_SIGNATURE,
        .size = sizeof(*header),
        .capabilities = BEER_CAP_FORMATTED | BEER_CAP_DIRECTORY | BEER_CAP_LBA,
        .reported = { .sector_size = disk->sector_size, .total = sectors },
        .formatted = geometry_formatted(disk, user_sectors),
        .device_index = BEER_INDEX_DYNAMIC,
        .hpa_start = user_sectors,
        .entry_size = sizeof(struct beer_entry_s),
        .revision = INIT_REVISION,
    };
    stamp_set(header);
    record_seal(header, sizeof(*header));
}

void
command_init(const struct options_s *options)
{
    static struct record_s record;
    struct disk_s disk;
    disk_open(&disk, options->operands[0], DISK_WRITE, options->sector_size);
    init_check_disk(&record, &disk);

    u64 start = disk.sectors;
    u64 count = DIV_ROUND_UP(options->grow, disk.sector_size);
    if (count < INIT_MIN_SECTORS)
        fail("%llu bytes leave no room beside the record; grow by at least %u"
             , options->grow, INIT_MIN_SECTORS * disk.sector_size);
    memset(record.bytes, 0, sizeof(record.bytes));
    init_make_header(&record.header, &disk, start, start + count);
    disk_grow(&disk, start + count, record.bytes);
    printf("Created a protected area of %s at sector %llu.\n"
           , SIZE_TEXT(count, disk.sector_size), start);
}

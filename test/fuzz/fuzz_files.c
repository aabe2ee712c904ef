// What beertool is given to add: kinds, FAT floppies, live ISOs and initrds.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/model/kind.h" // kind_guess
#include "fuzz.h" // take_disk

#define MOST_SECTORS 256

void
fuzz(struct input_s *input)
{
    struct context_s context = { 0 };
    struct sparse_disk_s disk;
    u32 cut = take_number(input, 1);
    take_disk(input, &disk);
    disk.scan.sectors = MIN(disk.scan.sectors, MOST_SECTORS);
    struct disk_s file = image_of(&context, &disk);
    file.bytes -= cut;
    struct body_s body = body_of(&file);
    struct beer_entry_s entry = { .flags = BEER_ENTRY_BOOTABLE, .size = file.sectors };

    assert(kind_guess(body) < KIND_COUNT);
    for (int kind = 0; kind < KIND_COUNT; kind++)
        bootable_error(body, kind, &entry, file.sector_size);
    bootable_doubt(body, &entry);
    assert(!live_identify(body).family || live_is_iso(body));
    initrd_error(body);
    assert(!initrd_size_error(body, 0) && !context.error);
    context_close(&context);
    free(disk.scan.buffer);
}

// The backup file: whatever is accepted can be restored and moved, faultless.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <zlib.h> // crc32
#include "beertool/model/backup.h" // backup_read
#include "fuzz.h" // take_bytes

static struct record_s Saved, Moved;

// Make the checksums of the header, its entries and the file right.
static void
seal_record(u8 *file, size_t size)
{
    struct beer_record_s *record = (void*)(file + sizeof(struct backup_header_s));
    if ((u8*)record->entries > file + size)
        return;
    record_seal(&record->header, sizeof(record->header));
    for (u32 i = 0; i < record->header.entry_count
             && (u8*)&record->entries[i + 1] <= file + size; i++)
        record_seal(&record->entries[i], sizeof(record->entries[i]));
    u32 crc = crc32(0, file, size - sizeof(crc));
    memcpy(file + size - sizeof(crc), &crc, sizeof(crc));
}

static void
check_moved(void)
{
    u32 entry;
    assert(!beer_check_header(&Moved.header, Moved.layout.sectors));
    assert(!record_first_fault(&Moved, &entry));
    assert(record_extents(&Moved) == record_extents(&Saved));
    for (u32 i = 0; i < record_extents(&Saved); i++)
        assert(record_extent(&Moved, i).count * Moved.layout.sector_size
               >= record_extent(&Saved, i).count * Saved.layout.sector_size);
}

// No copy lands on an area that is yet to be copied.
static void
check_move(u64 gain)
{
    relocate_to_end(&Moved, &Saved, (Saved.layout.sectors
                                     + record_sectors(&Saved) + gain));
    check_moved();
    for (u32 i = 0; i < record_extents(&Saved); i++) {
        struct extent_s to = record_extent(&Moved, i);
        for (u32 j = 0; j < record_extents(&Saved); j++) {
            struct extent_s from = record_extent(&Saved, j);
            assert((i == j && to.start == from.start)
                   || !extents_overlap(to.start, to.count, from.start, from.count));
        }
    }
}

static int
count_bytes(void *total, u64 offset UNUSED, const u8 *data UNUSED, size_t size)
{
    *(u64*)total += size;
    return 0;
}

void
fuzz(struct input_s *input)
{
    struct context_s context = { 0 };
    int seal = take_number(input, 1) & 1;
    u32 sector_size = take_sector_size(input);
    u64 start = take_number(input, 8) % (1ULL << 50) + 1;
    u64 spare = take_number(input, 8) % (1ULL << 50);
    size_t size = input->size;
    u8 *file = take_bytes(input, size);
    if (seal)
        seal_record(file, size);

    const struct backup_s *backup = backup_read(disk_in_memory(&context, file, size));
    if (backup) {
        Saved = backup->record;
        u64 sectors = start + relocate_least_sectors(&Saved, sector_size) + spare;
        if (!relocate_to_disk(&Moved, &Saved, start, sectors, sector_size))
            check_moved();
        check_move(spare);
        u64 total = 0;
        for (u32 i = 0; i < record_extents(&Saved); i++)
            body_walk(backup->bodies[i], count_bytes, &total);
        assert(total < size && !context.error);
    }
    context_close(&context);
    free(file);
}

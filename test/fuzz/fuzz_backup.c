// The backup file: whatever is accepted can be restored and moved, faultless.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/backup_archive.h" // archive_read_record
#include "beertool/area/relocate.h" // relocate_to_disk
#include "fuzz.h" // take_bytes

static struct record_s Saved, Moved;

static void
read_file(struct archive_s *archive, void *data, u32 size)
{
    memcpy(data, (u8*)archive->file + archive->at, size);
}

// Make the checksums of the header and its entries right.
static void
seal_record(u8 *file, size_t size)
{
    struct beer_record_s *record = (void*)(file + sizeof(struct archive_header_s));
    if ((u8*)record->entries > file + size)
        return;
    record_seal(&record->header, sizeof(record->header));
    for (u32 i = 0; i < record->header.entry_count
             && (u8*)&record->entries[i + 1] <= file + size; i++)
        record_seal(&record->entries[i], sizeof(record->entries[i]));
}

static void
check_moved(void)
{
    u32 entry;
    assert(!beer_check_header(&Moved.header, Moved.layout.sectors));
    assert(!record_first_fault(&Moved, &entry));
    assert(record_area_count(&Moved) == record_area_count(&Saved));
    for (u32 i = 0; i < record_area_count(&Saved); i++)
        assert(record_area(&Moved, i).count * Moved.layout.sector_size
               >= record_area(&Saved, i).count * Saved.layout.sector_size);
}

// No copy lands on an area that is yet to be copied.
static void
check_move(u64 gain)
{
    relocate_to_end(&Moved, &Saved, (Saved.layout.sectors
                                     + record_sectors(&Saved) + gain));
    check_moved();
    for (u32 i = 0; i < record_area_count(&Saved); i++) {
        struct extent_s to = record_area(&Moved, i);
        for (u32 j = 0; j < record_area_count(&Saved); j++) {
            struct extent_s from = record_area(&Saved, j);
            assert((i == j && to.start == from.start)
                   || !extents_overlap(to.start, to.count, from.start, from.count));
        }
    }
}

void
fuzz(struct input_s *input)
{
    static u8 block[ARCHIVE_MAX_BLOCK];
    int seal = take_number(input, 1) & 1;
    u32 sector_size = take_sector_size(input);
    u64 start = take_number(input, 8) % (1ULL << 50) + 1;
    u64 spare = take_number(input, 8) % (1ULL << 50);
    struct archive_s archive = { .read = read_file, .size = input->size };
    archive.file = take_bytes(input, archive.size);
    if (seal)
        seal_record(archive.file, archive.size);

    if (!archive_read_record(&archive, &Saved)) {
        u64 sectors = start + relocate_least_sectors(&Saved, sector_size) + spare;
        if (!relocate_to_disk(&Moved, &Saved, start, sectors, sector_size))
            check_moved();
        check_move(spare);
        while (!archive_read_block(&archive, &Saved, block)
               && archive.last.area != ARCHIVE_END)
            assert((unsigned __int128)archive.last.offset + archive.last.size
                   <= (record_area(&Saved, archive.last.area).count
                       * Saved.layout.sector_size));
    }
    free(archive.file);
}

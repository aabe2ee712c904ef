// The BEER and its directory: nothing that passes lies outside its bounds.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "fuzz.h" // take_bytes
#include "parties/format/beer.h" // beer_check_header

typedef unsigned __int128 wide;

static void
check_entry(const struct beer_layout_s *layout, const struct beer_entry_s *entry)
{
    assert(entry->size && entry->start >= layout->hpa_start);
    assert((wide)entry->start + entry->size <= layout->record_start);
    if (!beer_check_load(entry, layout->sector_size, BEER_LOAD_MAX))
        assert(entry->load_address >= 0x500 && entry->load_address
               + (wide)entry->load_sectors * layout->sector_size <= 0xa0000);
    char name[BEER_NAME_SIZE + 1];
    for (char *c = beer_printable_name(name, entry->name, BEER_NAME_SIZE); *c; c++)
        assert(*c >= ' ' && *c <= '~');
}

static void
check_directory(struct input_s *input, const struct beer_layout_s *layout
                , int seal)
{
    struct beer_entry_s *entries = take_bytes(input, layout->entries * 64);
    u8 *faults = malloc(layout->entries);
    for (u32 i = 0; seal && i < layout->entries; i++)
        entries[i].checksum -= beer_sum(&entries[i], 64);
    beer_check_entries(layout, entries, faults);
    for (u32 i = 0; i < layout->entries; i++) {
        assert(*beer_fault_text(faults[i]));
        if (faults[i])
            continue;
        check_entry(layout, &entries[i]);
        for (u32 j = 0; j < i; j++)
            assert(faults[j]
                   || entries[j].start + entries[j].size <= entries[i].start
                   || entries[i].start + entries[i].size <= entries[j].start);
    }
    free(faults);
    free(entries);
}

void
fuzz(struct input_s *input)
{
    int seal = take_number(input, 1) & 1;
    u32 sector_size = take_sector_size(input);
    u64 sectors = take_number(input, 8);
    struct beer_header_s *header = take_bytes(input, sizeof(*header));
    if (seal)
        header->checksum -= beer_sum(header, sizeof(*header));
    if (!beer_check_header(header, sectors)) {
        struct beer_layout_s layout;
        struct beer_entry_s rabca;
        assert(*beer_fault_text(beer_check_geometry(header, sector_size)));
        beer_get_layout(&layout, header, sectors, sector_size);
        assert(layout.hpa_start && layout.hpa_start <= layout.record_start);
        assert(128 + 64 * layout.entries
               <= (sectors - layout.record_start) * sector_size);
        beer_get_rabca(&rabca, header, &layout);
        if (rabca.size)
            check_entry(&layout, &rabca);
        check_directory(input, &layout, seal);
    }
    free(header);
}

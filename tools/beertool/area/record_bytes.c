// Judge and change a record in memory, by the firmware's rules.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/record_bytes.h" // struct record_s

// Set the checksum, which is the last word of a header or an entry.
void
record_seal(void *data, u32 size)
{
    u16 checksum = -beer_sum(data, size - sizeof(checksum));
    memcpy((u8*)data + size - sizeof(checksum), &checksum, sizeof(checksum));
}

// Judge a record whose header passes beer_check_header().
void
record_judge(struct record_s *record, u64 sectors, u32 sector_size)
{
    const struct beer_header_s *header = &record->header;
    struct beer_layout_s *layout = &record->layout;
    record->directory_fault = beer_get_layout(layout, header, sectors, sector_size);
    beer_check_entries(layout, record->entries, record->entry_faults);
    record->geometry_fault = beer_check_geometry(header, sector_size);
    record->rabca_fault = beer_get_rabca(&record->rabca, header, layout);
}

// Seal the header after a change, and judge the record again.
void
record_update(struct record_s *record)
{
    record_seal(&record->header, sizeof(record->header));
    record_judge(record, record->layout.sectors, record->layout.sector_size);
}

// 'entry' becomes the number, from 1, of the entry at fault, or else 0.
enum beer_fault
record_first_fault(const struct record_s *record, u32 *entry)
{
    enum beer_fault fault = (record->directory_fault ?: record->geometry_fault
                             ?: record->rabca_fault);
    for (*entry = 0; !fault && *entry < record->layout.entries; ++*entry)
        fault = record->entry_faults[*entry];
    return fault;
}

// Why the firmware would offer this service and then refuse to load it.
enum beer_fault
record_load_fault(const struct beer_entry_s *entry, u32 sector_size)
{
    if (!beer_entry_offers(entry, BEER_ENTRY_BOOTABLE))
        return BEER_OK;
    return beer_check_load(entry, sector_size, BEER_LOAD_MAX);
}

// Is the sector blank, or does it hold only a header's or entries' sealed bytes?
int
record_could_own(const u8 *sector, u32 size)
{
    u32 step = sizeof(struct beer_header_s);
    for (u32 at = 0; at < size; at += step)
        if (beer_sum(sector + at, step))
            return 0;
    return 1;
}

// A removal that is cut short leaves one entry twice in a row.  Give the index
// of the second, or 0.
u32
record_leftover(const struct record_s *record)
{
    const struct beer_entry_s *entries = record->entries;
    for (u32 i = 1; i < record->layout.entries; i++)
        if (!memcmp(&entries[i], &entries[i - 1], sizeof(*entries)))
            return i;
    return 0;
}

// The entry that claims the table of details, and is no service; or -1.
int
record_claim(const struct record_s *record)
{
    for (u32 i = 0; i < record->layout.entries; i++)
        if (!record->entry_faults[i] && details_is_claim(&record->entries[i]))
            return i;
    return -1;
}

u32
record_services_before(const struct record_s *record, u32 index)
{
    int claim = record_claim(record);
    return index - (claim >= 0 && (u32)claim < index);
}

void
record_append(struct record_s *record, struct beer_entry_s entry)
{
    record_seal(&entry, sizeof(entry));
    record->entries[record->header.entry_count++] = entry;
    record_update(record);
}

// Close the gap, in order.  The slot past the new count keeps its entry.
void
record_drop_entry(struct record_s *record, u32 index)
{
    struct beer_entry_s *slot = &record->entries[index];
    record->header.entry_count--;
    memmove(slot, slot + 1, (record->header.entry_count - index) * sizeof(*slot));
    record_update(record);
}

// The runs that hold data: one for each entry, or without a directory the one
// that is all of the protected area but the record (clause 5.2.19).
u32
record_area_count(const struct record_s *record)
{
    return record_has(record, BEER_CAP_DIRECTORY) ? record->layout.entries : 1;
}

struct extent_s
record_area(const struct record_s *record, u32 index)
{
    const struct beer_layout_s *layout = &record->layout;
    if (!record_has(record, BEER_CAP_DIRECTORY))
        return (struct extent_s){ layout->hpa_start
                                  , layout->record_start - layout->hpa_start };
    return (struct extent_s){ record->entries[index].start
                              , record->entries[index].size };
}

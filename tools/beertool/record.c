// Load a record, judge it by the firmware's rules, and change it safely.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // snprintf
#include "message.h" // fail
#include "record.h" // struct record_s

// Set the checksum, which is the last word of a header or an entry.
void
record_seal(void *data, u32 size)
{
    u16 checksum = -beer_sum(data, size - sizeof(checksum));
    memcpy((u8*)data + size - sizeof(checksum), &checksum, sizeof(checksum));
}

// The record's sectors are numbered from the end of the disk.
static u64
record_offset(const struct disk_s *disk, u32 index)
{
    return (disk->sectors - 1 - index) * disk->sector_size;
}

static void
record_read_sector(struct record_s *record, const struct disk_s *disk, u32 index)
{
    disk_read(disk, record_offset(disk, index)
              , &record->bytes[index * disk->sector_size], disk->sector_size);
}

static void
record_write_sector(const struct record_s *record, struct disk_s *disk
                    , u32 index)
{
    disk_write(disk, record_offset(disk, index)
               , &record->bytes[index * disk->sector_size], disk->sector_size);
}

enum beer_fault
record_read_header(struct record_s *record, const struct disk_s *disk)
{
    memset(record, 0, sizeof(*record));
    record_read_sector(record, disk, 0);
    return beer_check_header(&record->header, disk->sectors);
}

static void
record_note(struct record_s *record, enum beer_fault fault)
{
    if (fault)
        snprintf(record->faults[record->fault_count++], RECORD_FAULT_SIZE
                 , "%s", beer_fault_text(fault));
}

// Load a record whose header is usable.  Lesser faults are noted in it.
void
record_load(struct record_s *record, const struct disk_s *disk)
{
    const struct beer_header_s *header = &record->header;
    struct beer_layout_s *layout = &record->layout;
    enum beer_fault fault = record_read_header(record, disk);
    if (fault == BEER_NO_RECORD)
        fail("%s has no record; 'beertool init' makes one", disk->path);
    if (fault)
        fail("%s has a damaged record (%s); restore the image from a copy"
             , disk->path, beer_fault_text(fault));

    record_note(record, beer_get_layout(layout, header, disk->sectors
                                        , disk->sector_size));
    for (u32 i = 1; i < layout->sectors - layout->record_start; i++)
        record_read_sector(record, disk, i);
    beer_check_entries(layout, record->entries, record->entry_faults);
    record_note(record, beer_check_geometry(header, disk->sector_size));
    record_note(record, beer_get_rabca(&record->rabca, header, layout));

    record->usage = usage_scan(disk, layout->hpa_start);
    if (record->usage.end > layout->hpa_start)
        snprintf(record->faults[record->fault_count++], RECORD_FAULT_SIZE
                 , "a partition ends at sector %llu, but the protected area"
                 " starts at %llu", record->usage.end - 1, layout->hpa_start);
}

// Only a faultless record tells for certain which sectors are free.
void
record_require_writable(const struct record_s *record, const struct disk_s *disk)
{
    if (record->usage.end > record->layout.hpa_start)
        fail("%s has a stale record (%s); shrink that partition first"
             , disk->path, record->faults[record->fault_count - 1]);
    if (record->fault_count)
        fail("%s has a damaged record (%s); restore the image from a copy"
             , disk->path, record->faults[0]);
    for (u32 i = 0; i < record->layout.entries; i++)
        if (record->entry_faults[i])
            fail("%s has a damaged record (entry %u: %s); restore the image"
                 " from a copy", disk->path, i + 1
                 , beer_fault_text(record->entry_faults[i]));
    if (record->header.capabilities & BEER_CAP_READONLY)
        fail("the record on %s is flagged read-only, and is left as it is"
             , disk->path);
}

// List a service whose contents have been written.  No reader looks past the
// header's count, so all is as before until the header's sector is written,
// and by then the rest is on the medium.
void
record_append(struct record_s *record, struct disk_s *disk
              , const struct beer_entry_s *entry)
{
    struct beer_header_s *header = &record->header;
    struct beer_entry_s *slot = &record->entries[header->entry_count++];
    *slot = *entry;
    record_seal(slot, sizeof(*slot));
    record_seal(header, sizeof(*header));

    u32 index = beer_record_sectors(header->entry_count, disk->sector_size) - 1;
    if (index)
        record_write_sector(record, disk, index);
    disk_flush(disk);
    record_write_sector(record, disk, 0);
    disk_flush(disk);
    beer_get_layout(&record->layout, header, disk->sectors, disk->sector_size);
}

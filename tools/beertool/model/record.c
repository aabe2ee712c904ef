// Read a record, judge it by the firmware's rules, and change it in memory.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // snprintf
#include <string.h> // memcpy
#include <time.h> // timegm
#include "beertool/model/kind.h" // live_is_iso
#include "beertool/model/record.h" // record_seal

#define RECORD_REVISION 0x20 // of the standard, in BCD
#define TM_YEAR_BASE    1900
#define SECONDS_A_DAY   (24*60*60)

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

// The entry that holds the metadata, and is no service; or -1.
int
record_metadata(const struct record_s *record)
{
    for (u32 i = 0; i < record->layout.entries; i++)
        if (!record->entry_faults[i] && details_is_claim(&record->entries[i]))
            return i;
    return -1;
}

// The mark of a kept version, or NULL.
const struct kept_mark_s *
entry_kept(const struct beer_entry_s *entry)
{
    const struct kept_mark_s *mark = (const void *)entry->name;
    return (entry->flags == (BEER_ENTRY_HIDDEN | BEER_ENTRY_EMPTY)
            && !memcmp(mark->magic, KEPT_MAGIC, sizeof(mark->magic))
            && !beer_sum(entry, sizeof(*entry)) ? mark : NULL);
}

// A switch between versions that is cut short leaves a kept one on the sectors of the
// current one, where the firmware ignores it.  Give its index, or -1.
int
record_dormant(const struct record_s *record)
{
    for (u32 i = 0; i < record->layout.entries; i++)
        if (record->entry_faults[i] == BEER_AREA_ON_AREA
            && entry_kept(&record->entries[i]) && !record_leftover(record))
            return i;
    return -1;
}

u32
record_services_before(const struct record_s *record, u32 index)
{
    u32 count = 0;
    record_for_each(record, i)
        count += i < index;
    return count;
}

// Its services, its kept versions and any boot state.
u32
record_versions(const struct record_s *record)
{
    return record->layout.entries - (record_metadata(record) >= 0);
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
record_extents(const struct record_s *record)
{
    return record_has(record, BEER_CAP_DIRECTORY) ? record->layout.entries : 1;
}

struct extent_s
record_extent(const struct record_s *record, u32 index)
{
    const struct beer_layout_s *layout = &record->layout;
    if (!record_has(record, BEER_CAP_DIRECTORY))
        return (struct extent_s){ layout->hpa_start
                                  , layout->record_start - layout->hpa_start };
    return (struct extent_s){ record->entries[index].start
                              , record->entries[index].size };
}

// Names match as they do for opt/parties/boot: whatever their letter case, and
// without blanks at either end.
int
entry_is_named(const struct beer_entry_s *entry, const char *name)
{
    char wanted[4 * BEER_NAME_SIZE], *own = ENTRY_NAME(entry);
    size_t size = snprintf(wanted, sizeof(wanted), "%s", name);
    return (size < sizeof(wanted) && !details_is_claim(entry) && entry_is_service(entry)
            && text_same(text_trim(wanted, size), text_trim(own, strlen(own))));
}

// A record with no services, and no geometry.
struct record_s *
record_begin(const struct disk_s *disk, u64 start, u64 sectors)
{
    struct record_s *record = NEW(disk->context, struct record_s);
    record->header = (struct beer_header_s){
        .signature = BEER_SIGNATURE,
        .size = sizeof(record->header),
        .capabilities = BEER_CAP_DIRECTORY | BEER_CAP_LBA,
        .reported = { .sector_size = disk->sector_size, .total = sectors },
        .device_index = BEER_INDEX_DYNAMIC,
        .hpa_start = start,
        .entry_size = sizeof(struct beer_entry_s),
        .revision = RECORD_REVISION,
    };
    stamp_set(&record->header, context_now(disk->context));
    record->layout.sectors = sectors;
    record->layout.sector_size = disk->sector_size;
    record_update(record);
    return record;
}


/****************************************************************
 * Reading
 ****************************************************************/

// Judge the header at 'lba'.  Only a service partition's area may start at 0, and it
// does so for an ISO.
enum beer_fault
record_check_header(const struct disk_s *disk, const struct beer_header_s *header
                    , u64 lba)
{
    int is_inner = disk->parent || (!header->hpa_start && live_is_iso(body_of(disk)));
    return (is_inner ? beer_check_inner_header : beer_check_header)(header, lba + 1);
}

// Is it the header of a service partition, of 'reported.total' sectors?
int
record_is_inner(const struct beer_header_s *header, u32 sector_size)
{
    return (!beer_check_inner_header(header, header->reported.total)
            && header->reported.sector_size == sector_size
            && header->hpa_start <= SPACE_LEAD_BYTES / sector_size
            && !(header->capabilities & BEER_CAP_FORMATTED));
}

// Read the sectors below the header that the layout calls for, and judge all.
void
record_read_directory(struct record_s *record, const struct disk_s *disk)
{
    u64 sectors = record->layout.sectors;
    u32 size = disk->sector_size;
    for (u32 i = 1; i < record_sectors(record); i++)
        disk_read_sector(disk, sectors - 1 - i, &record->bytes[i * size]);
    record_judge(record, sectors, size);
}

// Read the record whose header is at 'lba', if that is usable.
enum beer_fault
record_read(struct record_s *record, const struct disk_s *disk, u64 lba)
{
    memset(record, 0, sizeof(*record));
    disk_read_sector(disk, lba, record->bytes);
    enum beer_fault fault = record_check_header(disk, &record->header, lba);
    if (fault)
        return fault;
    beer_get_layout(&record->layout, &record->header, lba + 1, disk->sector_size);
    record_read_directory(record, disk);
    return BEER_OK;
}


/****************************************************************
 * The time stamp: UTC, with 1 January as day 0
 ****************************************************************/

void
stamp_set(struct beer_header_s *header, time_t time)
{
    struct tm tm;
    gmtime_r(&time, &tm);
    header->bcd_year = 0;
    for (int year = tm.tm_year + TM_YEAR_BASE, i = 0; i < 4; year /= 10, i++)
        header->bcd_year |= (year % 10) << (4 * i);
    header->day = tm.tm_yday;
    header->seconds = (tm.tm_hour * 60 + tm.tm_min) * 60 + tm.tm_sec;
    header->capabilities |= BEER_CAP_TIMESTAMP;
}

// Give the stamp as in ISO 8601, or NULL if there is none or it names no time.
const char *
stamp_text(char *dest, const struct beer_header_s *header)
{
    if (!(header->capabilities & BEER_CAP_TIMESTAMP)
        || header->seconds >= SECONDS_A_DAY)
        return NULL;
    int year = 0;
    for (int i = 3; i >= 0; i--) {
        int digit = (header->bcd_year >> (4 * i)) & 0xf;
        if (digit > 9)
            return NULL;
        year = year * 10 + digit;
    }
    struct tm tm = {
        .tm_year = year - TM_YEAR_BASE,
        .tm_mday = 1 + header->day,
        .tm_sec = header->seconds,
    };
    timegm(&tm); // carries the days into months, and the seconds into hours
    if (tm.tm_year != year - TM_YEAR_BASE)
        return NULL;
    strftime(dest, STAMP_TEXT_SIZE, "%4Y-%m-%dT%H:%M:%SZ", &tm);
    return dest;
}

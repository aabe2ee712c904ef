// Read a record, and write it so that a crash leaves every service whole.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/record_store.h" // struct store_s

#define ISO_MAGIC           "CD001"
#define ISO_MAGIC_OFFSET    32769

// Judge the header at 'lba'.  Only a service partition's area may start at 0,
// and it does so for an ISO.
enum beer_fault
store_check_header(const struct disk_s *disk, const struct beer_header_s *header
                   , u64 lba)
{
    char magic[sizeof(ISO_MAGIC)] = "";
    if (!header->hpa_start && disk->bytes > ISO_MAGIC_OFFSET + sizeof(magic))
        disk_read(disk, ISO_MAGIC_OFFSET, magic, sizeof(magic) - 1);
    return (disk->whole || !strcmp(magic, ISO_MAGIC) ? beer_check_inner_header
            : beer_check_header)(header, lba + 1);
}

// Read the sectors below the header that the layout calls for, and judge all.
void
store_read_directory(struct record_s *record, const struct disk_s *disk)
{
    u64 sectors = record->layout.sectors;
    u32 size = disk->sector_size;
    for (u32 i = 1; i < record_sectors(record); i++)
        disk_read_sector(disk, sectors - 1 - i, &record->bytes[i * size]);
    record_judge(record, sectors, size);
}

// Read the record whose header is at 'lba', if that is usable.
enum beer_fault
store_read_record(struct record_s *record, const struct disk_s *disk, u64 lba)
{
    memset(record, 0, sizeof(*record));
    disk_read_sector(disk, lba, record->bytes);
    enum beer_fault fault = store_check_header(disk, &record->header, lba);
    if (fault)
        return fault;
    beer_get_layout(&record->layout, &record->header, lba + 1, disk->sector_size);
    store_read_directory(record, disk);
    return BEER_OK;
}

// Read a record, and what the user area holds.
enum beer_fault
store_read(struct store_s *store, u64 lba)
{
    const struct disk_s *disk = &store->disk;
    enum beer_fault fault = store_read_record(&store->record, disk, lba);
    u64 user_sectors = fault ? disk->sectors : store->record.layout.hpa_start;
    struct disk_scan_s state;
    memset(&store->usage, 0, sizeof(store->usage));
    memset(&store->partitions, 0, sizeof(store->partitions));
    if (disk->whole)
        return fault;
    service_partitions_find(&store->partitions, disk_scan(&state, disk, user_sectors));
    if (service_partitions_own_last(&store->partitions, &store->record.header, lba + 1)) {
        memset(&store->record.layout, 0, sizeof(store->record.layout));
        fault = BEER_NO_RECORD;
        user_sectors = disk->sectors;
    }
    if (user_sectors)
        usage_scan(&store->usage, disk, user_sectors);
    else
        memset(&store->partitions, 0, sizeof(store->partitions));
    return fault;
}

// A service's row in a sound table of details, or NULL.
const struct details_row_s *
store_row(const struct store_s *store, u32 index)
{
    const struct record_s *record = &store->record;
    return (store->details.table && !record->entry_faults[index]
            ? details_find(store->details.table, &record->entries[index]
                           , record->layout.sector_size) : NULL);
}

u32
store_kind(const struct store_s *store, u32 index)
{
    return store_row(store, index) ? store_row(store, index)->kind : KIND_FLOPPY;
}

// Was the disk partitioned without regard to the record?
int
store_is_stale(const struct store_s *store)
{
    return store->usage.end > store->record.layout.hpa_start;
}


/****************************************************************
 * Writing.  A record's sectors are numbered from its header down.
 ****************************************************************/

static u32
store_sector_of(const struct store_s *store, u32 entry)
{
    return beer_record_sectors(entry + 1, store->disk.sector_size) - 1;
}

static void
store_write_sector(struct store_s *store, u32 index)
{
    u32 size = store->disk.sector_size;
    disk_write(&store->disk, (store->record.layout.sectors - 1 - index) * size
               , &store->record.bytes[index * size], size);
}

static void
store_commit_sector(struct store_s *store, u32 index)
{
    store_write_sector(store, index);
    disk_flush(&store->disk);
}

void
store_commit_header(struct store_s *store)
{
    store_commit_sector(store, 0);
}

// List the entries from 'first_entry' on, whose contents have been written.
// No reader looks past the header's count, so all is as before until the
// header's sector is written, and by then the rest is on the medium.
void
store_commit(struct store_s *store, u32 first_entry)
{
    for (u32 i = MAX(store_sector_of(store, first_entry), 1)
             ; i < record_sectors(&store->record); i++)
        store_write_sector(store, i);
    disk_flush(&store->disk);
    store_commit_header(store);
}

// An entry never spans two sectors, so it changes in one step.
void
store_commit_entry(struct store_s *store, u32 index)
{
    struct record_s *record = &store->record;
    record_seal(&record->entries[index], sizeof(record->entries[index]));
    record_update(record);
    store_commit_sector(store, store_sector_of(store, index));
}

// The later entries move up a sector at a time, under the old count.  After
// each step every one of them is listed, in order, and one is listed twice.
void
store_remove_entry(struct store_s *store, u32 index)
{
    struct record_s *record = &store->record;
    struct beer_header_s old = record->header;
    record_drop_entry(record, index);
    struct beer_header_s new = record->header;
    u32 count = new.entry_count;

    record->header = old;
    if (index < count && store_sector_of(store, count - 1))
        for (u32 i = store_sector_of(store, index)
                 ; i <= store_sector_of(store, count - 1); i++)
            store_commit_sector(store, i);
    record->header = new;
    memset(&record->entries[count], 0, sizeof(record->entries[count]));
    store_commit_header(store);
}

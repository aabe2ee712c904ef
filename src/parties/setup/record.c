// Fetch a disk's record, judge it, and say what is wrong with it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/text.h" // text_number
#include "edd/setup/probe.h" // probe_read
#include "edd/setup/supply.h" // supply_take
#include "parties/setup/record.h" // struct record_s

#define RECORD_READS_DETAILS (CONFIG_PARTIES_DIGEST || CONFIG_PARTIES_KIND_CD \
                              || CONFIG_PARTIES_KIND_DISK || CONFIG_PARTIES_KIND_LINUX)

// Print a line about a record.
#define record_printf(record, fmt, args...) do {                        \
        printf("PARTIES disk %u: ", (record)->number);                  \
        if ((record)->partition)                                        \
            printf("partition %u: ", (record)->partition);              \
        printf(fmt "\n" , ##args);                                      \
    } while (0)

static int
record_read_last(struct record_s *record, struct hpa_s *hpa)
{
    struct medium_s *medium = &record->medium;
    int status = probe_read(medium->drive, medium->sectors-1, 1, record->medium.sector);
    // Some drives claim one sector more than they have.
    if (status && hpa->drive && medium->sectors > medium->drive->sectors
        && !probe_read(medium->drive, medium->sectors - 2, 1, record->medium.sector)) {
        hpa->native = --medium->sectors;
        return 0;
    }
    return status;
}

// Take the header from the last sector, whose read gave 'status'.
static int
record_fetch_header(struct record_s *record, int status)
{
    struct drive_s *drive = record->medium.drive;
    if (status && (drive->edd_fl->flags & EDD_LOCKED))
        disk_printf(record->number, "the drive is locked with a password");
    else if (status && !probe_is_silent(drive))
        disk_printf(record->number, "cannot read the last sector (status %02xh)"
                    , status);
    if (status)
        return -1;
    memcpy(record->bytes, record->medium.sector, drive->blksize);
    if (CONFIG_PARTIES_PARTITIONS && service_partitions_own_last(
            &record->partitions, &record->beer.header, record->medium.sectors))
        return -1;
    enum beer_fault fault = beer_check_header(&record->beer.header
                                              , record->medium.sectors);
    if (fault && fault != BEER_NO_RECORD)
        disk_printf(record->number, "record ignored: %s"
                    , beer_fault_text(fault));
    return fault ? -1 : 0;
}

// Read the rest of the directory.  Return the bytes of the record now held.
static u32
record_fetch_directory(struct record_s *record)
{
    const struct beer_layout_s *layout = &record->layout;
    u32 size = layout->sector_size;
    u64 lba = layout->sectors - 1;
    while (lba-- > layout->record_start
           && !medium_read(&record->medium, record->first + lba
                           , &record->bytes[size]))
        size += layout->sector_size;
    return size;
}

// Lay the record out and load its directory, or as much as there is of it.
static void
record_load_directory(struct record_s *record, u64 sectors, u32 generated_size)
{
    const struct beer_header_s *header = &record->beer.header;
    struct beer_layout_s *layout = &record->layout;
    enum beer_fault fault = beer_get_layout(layout, header, sectors
                                            , record->medium.drive->blksize);
    const char *why = fault ? beer_fault_text(fault) : NULL;

    u32 size = generated_size ?: record_fetch_directory(record);
    u32 held = (size - sizeof(*header)) / sizeof(struct beer_entry_s);
    if (held < layout->entries) {
        layout->entries = held;
        why = generated_size ? "the file ends early" : "read error";
    }
    if (why)
        record_printf(record, "%u of %u entries not read: %s"
                      , header->entry_count - layout->entries
                      , header->entry_count, why);
}

// One line must do for all bad entries: there may be a thousand.
static void
record_check_entries(struct record_s *record)
{
    beer_check_entries(&record->layout, record->beer.entries, record->faults);
    u32 i, first = 0, bad = 0;
    for (i = 0; i < record->layout.entries; i++) {
        // Space that an empty entry gave up to another is no news.
        int yielded = (record->faults[i] == BEER_AREA_ON_AREA
                       && (record->beer.entries[i].flags & BEER_ENTRY_EMPTY));
        if (record->faults[i] && !yielded && !bad++)
            first = i;
    }
    if (!bad)
        return;
    const char *why = beer_fault_text(record->faults[first]);
    if (bad == 1)
        record_printf(record, "entry %u ignored: %s", first + 1, why);
    else
        record_printf(record, "entry %u ignored: %s (and %u more)"
                      , first + 1, why, bad - 1);
}

// Read the first sound copy of the table of details, if there is a claim for one.
static void
record_load_details(struct record_s *record)
{
    const struct beer_entry_s *claim = record->beer.entries;
    struct drive_s *drive = record->medium.drive;
    record->details = NULL;
    record->details_fault = DETAILS_OK;
    for (record->claim = 0; record->claim < record->layout.entries
         ; record->claim++, claim++)
        if (!record->faults[record->claim] && details_is_claim(claim))
            break;
    if (!RECORD_READS_DETAILS || record->claim == record->layout.entries)
        return;

    u32 room = details_room(claim, drive->blksize), count = room / drive->blksize, i;
    struct details_s *copy = room ? supply_take(SUPPLY_TEMPORARY, room) : NULL;
    record->details_fault = DETAILS_DAMAGED;
    for (i = 0; copy && i < 2 && record->details_fault == DETAILS_DAMAGED; i++)
        if (!probe_read(drive, record->first + claim->start + i * count, count, copy))
            record->details_fault = details_check(copy, room);
    if (!record->details_fault)
        record->details = copy;
}

static void
record_scan_found(struct partition_scan_s *scan, u64 start, u64 count)
{
    claims_add(scan->context, start, count);
}

// Has the search for service partitions shown that none of any type reaches the
// area?  It saw no sector that the drive hid, and no backup of a GPT below them.
static int
record_is_clear(const struct record_s *record)
{
    const struct service_partitions_s *seen = &record->partitions;
    return (CONFIG_PARTIES_PARTITIONS
            && record->medium.sectors == record->medium.drive->sectors
            && (seen->gpt == GPT_COPY_NO_GPT || seen->gpt == GPT_COPY_MAIN)
            && seen->end <= record->layout.hpa_start);
}

// A record is stale if the disk was partitioned without regard to it.
static void
record_check_partitions(struct record_s *record)
{
    claims_init(&record->claims, record->layout.hpa_start
                , record->layout.sectors - record->layout.hpa_start);
    struct partition_scan_s *scan = medium_scan(&record->medium
                                                , record->layout.hpa_start);
    if (record_is_clear(record)) {
        record->table = record->partitions.table;
        return;
    }
    scan->context = &record->claims;
    scan->found = record_scan_found;
    record->table = partitions_scan(scan);

    char end[TEXT_NUMBER_SIZE], start[TEXT_NUMBER_SIZE];
    if (record->claims.end)
        disk_printf(record->number, "stale record: a partition ends at %s,"
                    " past %s", text_number(end, record->claims.end - 1)
                    , text_number(start, record->layout.hpa_start));
}

// Fill 'record' from an opened disk; return 0 if it has a usable one.
int
record_load(struct record_s *record, struct drive_s *drive, struct hpa_s *hpa
            , u8 number)
{
    medium_open(&record->medium, drive, hpa->current);
    record->first = record->partition = 0;
    record->number = number;

    int status = record_read_last(record, hpa);
    u32 generated_size = record->fetch_generated ? record->fetch_generated(record) : 0;
    record->generated = generated_size != 0;
    if (!generated_size && record_fetch_header(record, status))
        return -1;
    record_load_directory(record, record->medium.sectors, generated_size);
    record_check_entries(record);
    record_load_details(record);

    const struct beer_header_s *header = &record->beer.header;
    enum beer_fault fault = beer_check_geometry(header, drive->blksize);
    record->has_geometry = !fault && (header->capabilities & BEER_CAP_FORMATTED);
    if (fault)
        disk_printf(number, "%s %u/%u/%u ignored", beer_fault_text(fault)
                    , header->formatted.cylinders, header->formatted.heads
                    , header->formatted.sectors);
    fault = beer_get_rabca(&record->rabca, header, &record->layout);
    if (fault)
        disk_printf(number, "%s; ignored", beer_fault_text(fault));

    record_check_partitions(record);
    return 0;
}

// Fill 'record' from a partition of the disk that it last came from.  Return
// why that cannot be used, or NULL.
const char *
record_load_partition(struct record_s *record
                      , const struct service_partition_s *partition)
{
    struct medium_s *medium = &record->medium;
    const struct beer_header_s *header = &record->beer.header;
    record->beer.header.signature = 0;
    if (!extent_fits(partition->start, partition->count, medium->drive->sectors))
        return "it passes the end of the disk";
    if (medium_read(medium, partition->start + partition->count - 1, record->bytes))
        return "cannot read its last sector";
    if (partition->fault)
        return partition->fault;
    enum beer_fault fault = beer_check_inner_header(header, partition->count);
    if (fault)
        return beer_fault_text(fault);

    record->first = partition->start;
    record->partition = partition->number;
    record->generated = 0;
    record_load_directory(record, partition->count, 0);
    record_check_entries(record);
    record_load_details(record);
    fault = beer_get_rabca(&record->rabca, header, &record->layout);
    if (fault)
        record_printf(record, "%s; ignored", beer_fault_text(fault));
    claims_init(&record->claims, partition->start, partition->count);
    return NULL;
}

// List what a service must not write by the disk's own number; return the
// length.  Sectors that a partition claims are the user's to write.
u32
record_list_readonly(const struct record_s *record, struct extent_s *list)
{
    const struct beer_layout_s *layout = &record->layout;
    u32 i, count = 0;
    for (i = 0; i < layout->entries; i++) {
        const struct beer_entry_s *entry = &record->beer.entries[i];
        if (!record->faults[i] && (entry->flags & BEER_ENTRY_READONLY))
            count += claims_list_free(&record->claims, record->first + entry->start
                                      , entry->size, list ? list + count : NULL);
    }
    struct extent_s own = {
        record->first + layout->record_start, layout->sectors - layout->record_start };
    if (record->generated) {
        if (list)
            list[count] = own;
        count++;
    } else if (record->beer.header.capabilities & BEER_CAP_READONLY) {
        count += claims_list_free(&record->claims, own.start, own.count
                                  , list ? list + count : NULL);
    }
    return count;
}

// Gather a disk's services for a backup, and write and read the file.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // INT64_MAX
#include <string.h> // memset
#include <zlib.h> // crc32
#include "beertool/model/backup.h" // struct backup_s

#define BACKUP_MAGIC        "BEERBKUP"
#define BACKUP_MAX_BLOCK    (1024*1024)
#define BACKUP_END          0xffffffff // in place of an extent's index
#define BACKUP_APART        "; with --from, 'beertool backup' saves one record at a time"

_Static_assert(DISK_CHUNK <= BACKUP_MAX_BLOCK, "a chunk fits a block");

// So many bytes follow.  What no block gives is zeros.
struct backup_block_s {
    u32 extent;
    u32 size;
    u64 offset;         // bytes from the start of that
} PACKED;

// A file that is being read or written, from start to end.
struct stream_s {
    const struct disk_s *file;  // to read
    body_visit_f *put;          // to write
    void *owner;
    u64 at;
    u32 crc;                    // of all below that
    u32 extent;
};


/****************************************************************
 * Gathering
 ****************************************************************/

// Drop what the firmware drops.  A backup is needed most when the disk is at its worst,
// and it holds only a faultless record.
static struct record_s *
backup_take_record(const struct area_s *area, int takes_damage)
{
    struct context_s *context = area->disk->context;
    struct record_s *record = context_copy(context, &area->record, sizeof(*record));
    u32 entry;
    if (record_dormant(record) >= 0)
        record_drop_entry(record, record_dormant(record));
    enum beer_fault fault = record_first_fault(record, &entry);
    if (!refuse_if_unreadable(area) && fault && !takes_damage)
        fail(context, "%s has a damaged record (%s); 'beertool verify' gives the remedy,"
             " and --force saves what is sound", area->disk->path
             , beer_fault_text(fault));
    for (u32 i = record->layout.entries; i-- && !failed(context);) {
        if (!record->entry_faults[i])
            continue;
        warning(context, "entry %u, '%s', is left out: %s", record_number(record, i)
                , ENTRY_NAME(&record->entries[i])
                , beer_fault_text(record->entry_faults[i]));
        record_drop_entry(record, i);
    }
    if (record->geometry_fault)
        record->header.capabilities &= ~BEER_CAP_FORMATTED;
    if (record->rabca_fault)
        record->header.capabilities &= ~BEER_CAP_RABCA;
    if (record->geometry_fault || record->rabca_fault)
        warning(context, "left out: %s"
                , beer_fault_text(record->geometry_fault ?: record->rabca_fault));
    record_update(record);
    if (area_is_stale(area))
        warning(context, "%s reaches into the protected area, and may have written over"
                " services", area->usage->owner);
    return record;
}

// A kept partition's version becomes one that is kept in the record.
static struct service_s
backup_take_version(const struct area_s *area, const struct record_s *record, u32 index)
{
    const struct beer_entry_s *entry = &record->entries[index];
    if (!kept_partition(area))
        return (struct service_s){
            .entry = *entry, .body = area_body(area, entry),
            .item = metadata_carry(area->disk->context, &area->metadata, record, index) };
    struct service_s service = kept_service((struct service_at_s){ area, 0 }
                                            , entry->name);
    return kept_wrap(area->disk, service
                     , (struct kept_mark_s){ .id = kept_partition(area)->id }
                     , (struct extent_s){ 0, service.entry.size });
}

// Lay the services of several areas out as those of one, on a disk that does not exist.
static int
backup_gather(struct backup_s *backup, const struct layout_s *layout, int takes_damage)
{
    const struct disk_s *disk = layout->disk;
    struct context_s *context = disk->context;
    struct details_s *table = metadata_begin(context);
    u32 size = disk->sector_size, count = 0;
    u64 next = disk_round_length(disk, 1);
    struct record_s *all = &backup->record;
    *all = *record_begin(disk, next, next + 1);
    layout_for_each(layout, area) {
        const struct record_s *record = backup_take_record(area, takes_damage);
        if (refuse_if_metadata_is_unusable(area, 0)
            || !record_has(record, BEER_CAP_DIRECTORY))
            return fail(context, "the record on %s has no directory" BACKUP_APART
                        , area->disk->path);
        record_for_each_version(record, i) {
            // It tells of one machine's boots, and stays with that one's disk.
            if (boot_state_is_claim(&record->entries[i]))
                continue;
            struct service_s service = backup_take_version(area, record, i);
            const struct beer_entry_s *entry = &service.entry;
            const struct details_row_s *item = service.item;
            if (count == BEER_MAX_ENTRIES - 1 || metadata_append(table, item))
                return fail(context
                            , "%s has too many services for one backup" BACKUP_APART
                            , disk->path);
            // An item finds its entry by the name, which this sees to be unique.
            if (item)
                lookup_name(layout, ENTRY_NAME(entry));
            backup->bodies[count] = service.body;
            all->entries[count] = *entry;
            all->entries[count].start = next;
            record_seal(&all->entries[count++], sizeof(*entry));
            next = disk_round_length(disk, next + entry->size);
        }
    }
    struct extent_s place = { next, metadata_sectors(table->size, size) };
    backup->bodies[count] = metadata_body(context, table, place.count * size);
    all->header.entry_count = count;
    all->layout.sectors = extent_end(place) + beer_record_sectors(count + 1, size);
    all->header.reported.total = all->layout.sectors;
    record_append(all, metadata_entry(place));
    return 0;
}

// An area at a disk's end is saved as it is, and any release can restore it.
struct backup_s *
backup_of_layout(const struct layout_s *layout, int takes_damage)
{
    const struct disk_s *disk = layout->disk;
    struct backup_s *backup = NEW(disk->context, struct backup_s);
    if ((layout->unusable || (layout->fault && layout->fault != BEER_NO_RECORD))
        && !takes_damage)
        fail(disk->context, "not every record of %s can be read; --force saves the others"
             , disk->path);
    if (layout->count > 1 || area_is_partition(layout->areas[0])) {
        backup->version = BACKUP_GATHERED;
        backup_gather(backup, layout, takes_damage);
        return backup;
    }
    backup->version = BACKUP_OF_AREA;
    backup->record = *backup_take_record(layout->areas[0], takes_damage);
    for (u32 i = 0; i < record_extents(&backup->record); i++) {
        struct extent_s run = record_extent(&backup->record, i);
        backup->bodies[i] = body_of_sectors(disk, run.start, run.count);
    }
    return backup;
}


/****************************************************************
 * Writing
 ****************************************************************/

static int
stream_put(struct stream_s *stream, const void *data, u32 size)
{
    stream->crc = crc32(stream->crc, data, size);
    stream->at += size;
    return stream->put(stream->owner, stream->at - size, data, size);
}

static int
stream_put_block(void *owner, u64 offset, const u8 *data, size_t size)
{
    struct stream_s *stream = owner;
    struct backup_block_s block = { stream->extent, size, offset };
    return stream_put(stream, &block, sizeof(block)) ?: stream_put(stream, data, size);
}

static int
stream_put_chunk(void *owner, u64 offset, const u8 *data, size_t size)
{
    return visit_nonzero(offset, data, size, stream_put_block, owner);
}

// Give 'put' the bytes of the file, in order.
void
backup_write(const struct backup_s *backup, body_visit_f *put, void *owner)
{
    const struct record_s *record = &backup->record;
    struct stream_s stream = { .put = put, .owner = owner };
    struct backup_header_s header = {
        BACKUP_MAGIC, backup->version, record->layout.sector_size
            , record->layout.sectors };
    stream_put(&stream, &header, sizeof(header));
    stream_put(&stream, record->bytes, record_sectors(record) * header.sector_size);
    for (; stream.extent < record_extents(record); stream.extent++)
        body_walk_as("Copying", backup->bodies[stream.extent], stream_put_chunk, &stream);
    stream_put(&stream, &(struct backup_block_s){ .extent = BACKUP_END }
               , sizeof(struct backup_block_s));
    u32 crc = stream.crc;
    stream_put(&stream, &crc, sizeof(crc));
}


/****************************************************************
 * One extent of a backup, as a disk
 ****************************************************************/

// The file has been checked.  Its blocks are followed forwards, from the last one used.
struct cursor_s {
    const struct disk_s *file;
    u32 extent;
    u64 first, at;      // in the file: the extent's first block, and the one in hand
    u64 passed;         // the offset up to which the blocks before that one reach
};

// The first block that ends past 'offset'; of size 0 if there is none.
static struct backup_block_s
cursor_seek(struct cursor_s *cursor, u64 offset)
{
    if (offset < cursor->passed) {
        cursor->at = cursor->first;
        cursor->passed = 0;
    }
    for (struct backup_block_s block;; cursor->at += sizeof(block) + block.size) {
        body_read(body_of(cursor->file), cursor->at, &block, sizeof(block));
        if (block.extent != cursor->extent || !block.size)
            return (struct backup_block_s){ .offset = ~0ULL };
        if (block.offset + block.size > offset)
            return block;
        cursor->passed = block.offset + block.size;
    }
}

static struct extent_s
cursor_find_data(const struct disk_s *disk, u64 offset, u64 end)
{
    struct backup_block_s block = cursor_seek(disk->state, offset);
    u64 start = MIN(MAX(block.offset, offset), end);
    return (struct extent_s){ start, MIN(block.offset + block.size, end) - start };
}

static int
cursor_read(const struct disk_s *disk, u64 offset, void *data, size_t size)
{
    struct cursor_s *cursor = disk->state;
    for (u64 at = offset, end = offset + size; at < end;) {
        struct backup_block_s block = cursor_seek(cursor, at);
        u64 start = MIN(MAX(block.offset, at), end);
        u64 stop = MIN(block.offset + block.size, end);
        memset((u8*)data + (at - offset), 0, start - at);
        body_read(body_of(cursor->file)
                  , cursor->at + sizeof(block) + (start - block.offset)
                  , (u8*)data + (start - offset), stop - start);
        at = stop;
    }
    return 0;
}

static struct body_s
cursor_open(const struct stream_s *stream, const struct record_s *record, u32 extent)
{
    static const struct disk_ops_s ops = { cursor_read, .find_data = cursor_find_data };
    struct context_s *context = stream->file->context;
    struct cursor_s cursor = { stream->file, extent, stream->at, stream->at, 0 };
    struct disk_s disk = {
        context, stream->file->path, -1, &ops
            , context_copy(context, &cursor, sizeof(cursor))
            , .bytes = record_extent(record, extent).count * record->layout.sector_size };
    return body_of(context_copy(context, &disk, sizeof(disk)));
}


/****************************************************************
 * Reading.  What returns text gives NULL, or what is wrong with the file.
 ****************************************************************/

static const char BackupShort[] = "is damaged (it ends early)";

static int
stream_get(struct stream_s *stream, void *data, u32 size)
{
    if (size > stream->file->bytes - stream->at)
        return -1;
    disk_read(stream->file, stream->at, data, size);
    stream->crc = crc32(stream->crc, data, size);
    stream->at += size;
    progress_advance(stream->file->context, size);
    return 0;
}

static const char *
backup_read_record(struct backup_s *backup, struct stream_s *stream)
{
    static const char bad_record[] = "is damaged (its record is not valid)";
    struct record_s *record = &backup->record;
    struct backup_header_s header;
    if (stream_get(stream, &header, sizeof(header))
        || memcmp(header.magic, BACKUP_MAGIC, sizeof(header.magic)))
        return "is not a backup that beertool made";
    backup->version = header.version;
    if (header.version != BACKUP_OF_AREA && header.version != BACKUP_GATHERED)
        return "is in a version of the format that needs a newer beertool";
    u32 size = header.sector_size, entry;
    if (!sector_size_is_valid(size) || header.sectors > (u64)INT64_MAX / size)
        return "is damaged (its disk has an impossible size)";
    if (stream_get(stream, record->bytes, size))
        return BackupShort;
    if (beer_check_header(&record->header, header.sectors))
        return bad_record;
    beer_get_layout(&record->layout, &record->header, header.sectors, size);
    if (stream_get(stream, record->bytes + size, (record_sectors(record) - 1) * size))
        return BackupShort;
    record_judge(record, header.sectors, size);
    return record_first_fault(record, &entry) ? bad_record : NULL;
}

// Blocks lie within their extents, and come in rising order.
static const char *
backup_read_blocks(struct backup_s *backup, struct stream_s *stream)
{
    const struct record_s *record = &backup->record;
    u8 *data = context_alloc(stream->file->context, BACKUP_MAX_BLOCK);
    struct backup_block_s block, last = { 0 };
    for (u32 opened = 0;; last = block) {
        struct stream_s before = *stream;
        if (stream_get(stream, &block, sizeof(block)))
            return BackupShort;
        for (; opened <= block.extent && opened < record_extents(record); opened++)
            backup->bodies[opened] = cursor_open(&before, record, opened);
        if (block.extent == BACKUP_END)
            break;
        if (block.extent >= record_extents(record) || block.extent < last.extent
            || (block.extent == last.extent && block.offset < last.offset + last.size)
            || !block.size || block.size > BACKUP_MAX_BLOCK
            || !extent_fits(block.offset, block.size, backup->bodies[block.extent].bytes))
            return "is damaged (a block is out of place)";
        if (stream_get(stream, data, block.size))
            return BackupShort;
    }
    u32 expected = stream->crc, crc;
    if (stream_get(stream, &crc, sizeof(crc)))
        return BackupShort;
    if (crc != expected)
        return "is damaged (wrong checksum)";
    return stream->at == stream->file->bytes ? NULL : "is damaged (it ends late)";
}

int
backup_has_magic(const struct disk_s *file)
{
    char magic[sizeof(BACKUP_MAGIC)] = "";
    body_read(body_of(file), 0, magic, sizeof(magic) - 1);
    return !strcmp(magic, BACKUP_MAGIC);
}

// Check a file from end to end.  NULL after an error.
const struct backup_s *
backup_read(const struct disk_s *file)
{
    struct backup_s *backup = NEW(file->context, struct backup_s);
    struct stream_s stream = { .file = file };
    progress_start(file->context, "Checking", file->bytes);
    const char *error = (backup_read_record(backup, &stream)
                         ?: backup_read_blocks(backup, &stream));
    progress_stop(file->context);
    if (error)
        fail(file->context, "%s %s; use another copy, or make one with 'beertool backup'"
             , file->path, error);
    if (failed(file->context))
        return NULL;
    int index = record_metadata(&backup->record);
    if (index >= 0)
        backup->metadata = metadata_read(backup->bodies[index]
                                         , &backup->record.entries[index]
                                         , backup->record.layout.sector_size);
    backup->path = file->path;
    return backup;
}

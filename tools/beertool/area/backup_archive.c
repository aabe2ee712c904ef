// Write and judge the bytes of a backup file.  The caller does the I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // INT64_MAX
#include <zlib.h> // crc32
#include "beertool/area/backup_archive.h" // struct archive_s

static const char ArchiveShort[] = "is damaged (it ends early)";

static void
archive_advance(struct archive_s *archive, const void *data, u32 size)
{
    archive->crc = crc32(archive->crc, data, size);
    archive->at += size;
}

static void
archive_put(struct archive_s *archive, const void *data, u32 size)
{
    archive->write(archive, data, size);
    archive_advance(archive, data, size);
}

void
archive_write_record(struct archive_s *archive, const struct record_s *record)
{
    struct archive_header_s header = {
        .version = archive->version,
        .sector_size = record->layout.sector_size,
        .sectors = record->layout.sectors,
    };
    memcpy(header.magic, ARCHIVE_MAGIC, sizeof(header.magic));
    archive_put(archive, &header, sizeof(header));
    archive_put(archive, record->bytes, record_sectors(record) * header.sector_size);
}

void
archive_write_block(struct archive_s *archive, struct archive_block_s block
                    , const void *data)
{
    archive_put(archive, &block, sizeof(block));
    archive_put(archive, data, block.size);
}

void
archive_write_end(struct archive_s *archive)
{
    struct archive_block_s end = { .area = ARCHIVE_END };
    archive_put(archive, &end, sizeof(end));
    u32 crc = archive->crc;
    archive_put(archive, &crc, sizeof(crc));
}

static int
archive_get(struct archive_s *archive, void *data, u32 size)
{
    if (size > archive->size - archive->at)
        return -1;
    archive->read(archive, data, size);
    archive_advance(archive, data, size);
    return 0;
}

// The record that this gives is faultless.
const char *
archive_read_record(struct archive_s *archive, struct record_s *record)
{
    static const char bad_record[] = "is damaged (its record is not valid)";
    struct archive_header_s header;
    if (archive_get(archive, &header, sizeof(header))
        || memcmp(header.magic, ARCHIVE_MAGIC, sizeof(header.magic)))
        return "is not a backup that beertool made";
    archive->version = header.version;
    if (header.version != ARCHIVE_OF_AREA && header.version != ARCHIVE_GATHERED)
        return "is in a version of the format that needs a newer beertool";
    u32 size = header.sector_size, entry;
    if (!sector_size_is_valid(size) || header.sectors > (u64)INT64_MAX / size)
        return "is damaged (its disk has an impossible size)";

    memset(record, 0, sizeof(*record));
    if (archive_get(archive, record->bytes, size))
        return ArchiveShort;
    if (beer_check_header(&record->header, header.sectors))
        return bad_record;
    beer_get_layout(&record->layout, &record->header, header.sectors, size);
    if (archive_get(archive, record->bytes + size
                    , (record_sectors(record) - 1) * size))
        return ArchiveShort;
    record_judge(record, header.sectors, size);
    return record_first_fault(record, &entry) ? bad_record : NULL;
}

static const char *
archive_read_end(struct archive_s *archive)
{
    u32 expected = archive->crc, crc;
    if (archive_get(archive, &crc, sizeof(crc)))
        return ArchiveShort;
    if (crc != expected)
        return "is damaged (wrong checksum)";
    return archive->at == archive->size ? NULL : "is damaged (it ends late)";
}

// Read the next block into 'archive->last' and 'data'.  Blocks lie within their
// areas, and come in rising order.  After the last comes one of ARCHIVE_END.
const char *
archive_read_block(struct archive_s *archive, const struct record_s *record
                   , void *data)
{
    struct archive_block_s before = archive->last, *block = &archive->last;
    if (archive_get(archive, block, sizeof(*block)))
        return ArchiveShort;
    if (block->area == ARCHIVE_END)
        return archive_read_end(archive);
    if (block->area >= record_area_count(record) || block->area < before.area
        || (block->area == before.area
            && block->offset < before.offset + before.size)
        || !block->size || block->size > ARCHIVE_MAX_BLOCK
        || !extent_fits(block->offset, block->size
                        , (record_area(record, block->area).count
                           * record->layout.sector_size)))
        return "is damaged (a block is out of place)";
    return archive_get(archive, data, block->size) ? ArchiveShort : NULL;
}

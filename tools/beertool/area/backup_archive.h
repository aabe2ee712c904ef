// The backup file.  docs/format.md describes it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_BACKUP_ARCHIVE_H
#define __BEERTOOL_BACKUP_ARCHIVE_H

#include "beertool/area/record_bytes.h" // struct record_s

#define ARCHIVE_MAGIC       "BEERBKUP"
#define ARCHIVE_OF_AREA     1 // versions: an area at a disk's end,
#define ARCHIVE_GATHERED    2 // and services from partitions
#define ARCHIVE_MAX_BLOCK   (1024*1024)
#define ARCHIVE_END         0xffffffff // in place of an area's index

// The record follows, header first, in whole sectors.
struct archive_header_s {
    char magic[8];
    u32 version;
    u32 sector_size;
    u64 sectors;        // of the disk, up to and with the record's header
} PACKED;

// So many bytes follow.  What no block gives is zeros.
struct archive_block_s {
    u32 area;
    u32 size;
    u64 offset;         // bytes from the start of the area
} PACKED;

// A backup that is being read or written, from start to end.
struct archive_s {
    void (*read)(struct archive_s *archive, void *data, u32 size);
    void (*write)(struct archive_s *archive, const void *data, u32 size);
    void *file;
    u64 size;           // of a file that is read; no read goes past it
    u64 at;             // where the next read or write is
    u32 crc;            // of all below that
    u32 version;
    struct archive_block_s last;
};

// backup_archive.c; a reader returns NULL, or what is wrong with the file
void archive_write_record(struct archive_s *archive, const struct record_s *record);
void archive_write_block(struct archive_s *archive, struct archive_block_s block
                         , const void *data);
void archive_write_end(struct archive_s *archive);
const char *archive_read_record(struct archive_s *archive, struct record_s *record);
const char *archive_read_block(struct archive_s *archive
                               , const struct record_s *record, void *data);

#endif // backup_archive.h

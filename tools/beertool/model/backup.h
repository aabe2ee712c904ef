// The backup file.  docs/format.md describes it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_BACKUP_H
#define __BEERTOOL_BACKUP_H

#include "beertool/model/layout.h" // struct layout_s

#define BACKUP_OF_AREA  1 // versions: an area at a disk's end,
#define BACKUP_GATHERED 2 // and services from partitions

// The record follows, header first, in whole sectors.
struct backup_header_s {
    char magic[8];
    u32 version;
    u32 sector_size;
    u64 sectors;        // of the disk, up to and with the record's header
} PACKED;

// One that has been read, or is to be written.
struct backup_s {
    const char *path;
    u32 version;
    struct record_s record;     // faultless
    struct metadata_s metadata;
    struct body_s bodies[BEER_MAX_ENTRIES]; // of each of the record's extents
};

// backup.c
struct backup_s *backup_of_layout(const struct layout_s *layout, int takes_damage);
void backup_write(const struct backup_s *backup, body_visit_f *put, void *owner);
int backup_has_magic(const struct disk_s *file);
const struct backup_s *backup_read(const struct disk_s *file);

#endif // backup.h

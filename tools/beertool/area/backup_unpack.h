// A backup on the host.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_BACKUP_UNPACK_H
#define __BEERTOOL_BACKUP_UNPACK_H

#include "beertool/area/backup_archive.h" // struct archive_s
#include "beertool/area/record_store.h" // struct details_held_s

// It is large, so make it static.
struct backup_s {
    struct disk_s file;
    struct record_s record;
    struct details_held_s details;
    struct archive_s archive; // at the first block
};

// backup_unpack.c
int unpack_is_backup(const char *path);
void unpack_open(struct backup_s *backup, const char *path);
void unpack_into(const struct backup_s *backup, struct disk_s *disk
                 , const struct extent_s *areas);
void unpack_onto(const struct backup_s *backup, struct disk_s *disk
                 , const struct record_s *record);

#endif // backup_unpack.h

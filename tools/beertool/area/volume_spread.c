// Keep off what a volume of uncertain size may have put in the protected area.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// LUKS, for one, takes whatever the disk has when it is opened.  Even a service
// may since have been written over, so only the record's own sectors, and blank
// ones, are known to hold nothing of the user's.

#include "beertool/area/free_space.h" // space_next
#include "beertool/area/volume_spread.h" // spread_find
#include "beertool/cli/message.h" // fail
#include "beertool/contents/mbr.h" // MBR_SIGNATURE
#include "beertool/disk/copy.h" // copy_find_used

// Its type is empty if no such volume can reach the area.
struct signature_s
spread_find(const struct store_s *store)
{
    if (store_is_partition(store))
        return (struct signature_s){ 0 };
    struct signature_s volume = signature_find(&store->disk, &store->usage);
    return (volume.most_end > store->record.layout.hpa_start ? volume
            : (struct signature_s){ 0 });
}

void
spread_refuse(const struct store_s *store, const struct signature_s *volume
              , u64 lba, const char *remedy)
{
    fail("%s holds a volume (%s) that may fill it, and the data at sector %llu of"
         " the protected area may be that volume's; %s"
         , store->disk.path, volume->type, lba, remedy);
}

// Refuse if the volume itself says that it reaches into the area.
void
spread_require_short(const struct store_s *store, const struct signature_s *volume
                     , const char *remedy)
{
    if (volume->least_end > store->record.layout.hpa_start)
        fail("%s holds a volume (%s) that reaches sector %llu, in the protected"
             " area; if that is a leftover, 'wipefs' removes it, or %s"
             , store->disk.path, volume->type, volume->least_end - 1, remedy);
}

// Refuse unless the sectors of a directory of so many entries can be written.
void
spread_require_directory(const struct store_s *store
                         , const struct signature_s *volume, u32 entries
                         , const char *remedy)
{
    const struct disk_s *disk = &store->disk;
    u32 count = *volume->type ? beer_record_sectors(entries, disk->sector_size) : 0;
    for (u32 i = 1; i < MIN(count, disk->sectors); i++) {
        u8 sector[DISK_MAX_SECTOR];
        disk_read_sector(disk, disk->sectors - 1 - i, sector);
        if (!record_could_own(sector, disk->sector_size))
            spread_refuse(store, volume, disk->sectors - 1 - i, remedy);
    }
}

// The first sector of data in the free space, or 0.  What starts with a boot
// sector, or a table of details, is taken for what a removal left.
u64
spread_find_data(const struct store_s *store)
{
    const struct disk_s *disk = &store->disk;
    struct extent_s gap = { 0 };
    while ((gap = space_next(&store->record, gap)).count) {
        union { struct mbr_s boot; u8 bytes[DISK_MAX_SECTOR]; } sector;
        u64 lba = copy_find_used(disk, gap);
        if (!lba)
            continue;
        disk_read_sector(disk, lba, sector.bytes);
        if (sector.boot.signature != MBR_SIGNATURE
            && memcmp(sector.bytes, DETAILS_MAGIC, strlen(DETAILS_MAGIC))
            && !record_could_own(sector.bytes, disk->sector_size))
            return lba;
    }
    return 0;
}

// Write a partition table so that the disk boots after a kill at any write.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// Linux takes only the main GPT, so its header and its entries must agree at
// every moment.  If all that changes lies in the disk's first page, one write
// does it.  Else the header points at the backup's entries while the main ones
// are replaced; until it points back, the table is "unsettled".

#include "beertool/homes/table_write.h" // table_commit

#define TABLE_PAGE_BYTES    DISK_MAX_SECTOR
#define USUAL_ENTRIES_LBA   (GPT_HEADER_LBA + 1)

static void
table_put_main(struct gpt_s *gpt, struct disk_s *disk)
{
    static u8 old[PARTITIONS_MAX_GPT_BYTES];
    u32 size = disk->sector_size, changed = gpt->array_sectors;
    u64 entries = gpt->main.header.entries_lba;
    disk_read(disk, entries * size, old, changed * size);
    while (changed && !memcmp(&old[(changed - 1) * size]
                              , &gpt->array[(changed - 1) * size], size))
        changed--;
    // Only entries in the usual place can be found again by table_settle().
    if (changed && entries == USUAL_ENTRIES_LBA) {
        union gpt_sector_u first = gpt->main;
        if ((entries + changed) * size <= TABLE_PAGE_BYTES) {
            memcpy(first.bytes + size, gpt->array, changed * size);
            disk_update(disk, GPT_HEADER_LBA, first.bytes, 1 + changed);
            return;
        }
        first.header.entries_lba = gpt->backup.header.entries_lba;
        gpt_seal(&first);
        disk_update(disk, GPT_HEADER_LBA, first.bytes, 1);
    }
    disk_update(disk, entries, gpt->array, gpt->array_sectors);
    disk_update(disk, GPT_HEADER_LBA, gpt->main.bytes, 1);
}

// A recovery tool must not find the old backup, which has gone out of date.
static void
table_clear_backup(struct table_s *table, u64 lba)
{
    struct disk_s *disk = table->disk;
    union gpt_sector_u old;
    if (lba >= disk->sectors || lba <= GPT_HEADER_LBA)
        return;
    for (u32 i = 0; i < table->slots; i++)
        if (lba - table_get(table, i).start < table_get(table, i).count)
            return;
    disk_read_sector(disk, lba, old.bytes);
    if (old.header.signature == GPT_SIGNATURE && old.header.own_lba == lba)
        disk_clear_sector(disk, lba);
}

// Write the table, for a user area of so many sectors.  All that was written
// before reaches the medium first.
void
table_commit(struct table_s *table, u64 end)
{
    struct disk_s *disk = table->disk;
    struct gpt_s *gpt = &table->gpt;
    struct gpt_header_s *header = &gpt->main.header;
    if (disk->dry_run)
        return;
    disk_flush(disk);
    u64 old_backup = header->other_lba;
    if (table->kind == PARTITIONS_GPT) {
        header->entries_crc = gpt_crc32(0, gpt->array
                                        , header->entry_count * header->entry_size);
        gpt_end_at(gpt, end);
        disk_update(disk, gpt->backup.header.entries_lba, gpt->array
                    , gpt->array_sectors);
        disk_update(disk, end - 1, gpt->backup.bytes, 1);
        table_put_main(gpt, disk);
    }
    disk_update(disk, 0, gpt->protective.bytes, 1);
    if (table->kind == PARTITIONS_GPT && old_backup != end - 1)
        table_clear_backup(table, old_backup);
}

// The sectors of an unsettled GPT's entries, or 0.
static u32
table_find_unsettled(const struct disk_s *disk, struct gpt_header_s *header)
{
    struct disk_scan_s state;
    if (gpt_read(disk_scan(&state, disk, disk->sectors), GPT_HEADER_LBA, header))
        return 0;
    u64 bytes = (u64)header->entry_count * header->entry_size;
    u64 count = DIV_ROUND_UP(bytes, disk->sector_size);
    return (bytes <= PARTITIONS_MAX_GPT_BYTES && header->entries_lba > header->last_usable
            && header->entries_lba + count == header->other_lba
            && USUAL_ENTRIES_LBA + count <= header->first_usable ? count : 0);
}

int
table_is_unsettled(const struct disk_s *disk)
{
    struct gpt_header_s header;
    return table_find_unsettled(disk, &header) != 0;
}

void
table_settle(struct disk_s *disk)
{
    static u8 entries[PARTITIONS_MAX_GPT_BYTES];
    struct gpt_header_s header;
    union gpt_sector_u sector;
    u32 count = table_find_unsettled(disk, &header);
    if (!count)
        return;
    disk_read(disk, header.entries_lba * disk->sector_size, entries
              , count * disk->sector_size);
    disk_update(disk, USUAL_ENTRIES_LBA, entries, count);
    disk_read_sector(disk, GPT_HEADER_LBA, sector.bytes);
    sector.header.entries_lba = USUAL_ENTRIES_LBA;
    gpt_seal(&sector);
    disk_update(disk, GPT_HEADER_LBA, sector.bytes, 1);
}

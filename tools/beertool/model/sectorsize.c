// An MBR does not state its sector size.  Tell it from what the partitions hold.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/model/table.h" // struct mbr_s
#include "beertool/model/usage.h" // superblock_measure
#include "parties/format/volume.h" // volume_identify

#define USUAL_GRAIN (1024*1024) // where tools start, and how near the end they stop

// How well what lies at a partition's place agrees with it.
enum { MATCH_NONE, MATCH_VOLUME, MATCH_EXACT };

struct slots_s {
    struct mbr_s mbr;
    u64 first, end;     // of all its partitions
};

// Return 0 if there is no table with a partition past sector 0.
static int
sectorsize_read_table(struct slots_s *table, const struct disk_s *disk)
{
    if (disk->bytes < sizeof(table->mbr))
        return 0;
    disk_read(disk, 0, &table->mbr, sizeof(table->mbr));
    if (!mbr_is_table(&table->mbr) || mbr_find(&table->mbr, MBR_PROTECTIVE))
        return 0;
    table->first = ~0ULL;
    table->end = 0;
    for (int i = 0; i < MBR_SLOTS; i++) {
        const struct mbr_slot_s *slot = &table->mbr.slots[i];
        if (!slot->start || !slot->count)
            continue;
        table->first = MIN(table->first, slot->start);
        table->end = MAX(table->end, (u64)slot->start + slot->count);
    }
    return table->end != 0;
}

static u32
sectorsize_match(const struct disk_s *disk, const struct mbr_slot_s *slot, u64 size)
{
    struct disk_scan_s state;
    u64 bytes = slot->count * size;
    struct partition_scan_s *scan = body_scan(
        &state, (struct body_s){ disk, slot->start * size, bytes }, DISK_MIN_SECTOR);
    if (!slot->start || !scan->sectors || scan->read(scan, 0))
        return MATCH_NONE;
    if (mbr_is_extended(slot))
        return mbr_is_table((void*)scan->buffer) ? MATCH_EXACT : MATCH_NONE;
    u64 stated = superblock_measure(scan).bytes;
    if (stated > bytes / 2 && stated <= bytes)
        return MATCH_EXACT;
    return stated || volume_identify(scan) ? MATCH_VOLUME : MATCH_NONE;
}

static int
sectorsize_has_data(const struct disk_s *disk, u64 offset)
{
    u8 data[DISK_MAX_SECTOR];
    if (!extent_fits(offset, sizeof(data), disk->bytes))
        return 0;
    disk_read(disk, offset, data, sizeof(data));
    return !all_zero(data, sizeof(data));
}

// In that size the table fills the disk, and starts with data for which sectors
// of 512 bytes do not account.
static int
sectorsize_explains_data(const struct disk_s *disk, const struct slots_s *table
                         , u64 size)
{
    return (table->end * size + USUAL_GRAIN >= disk->bytes
            && sectorsize_has_data(disk, table->first * size)
            && (table->first * size >= table->end * DISK_MIN_SECTOR
                || !sectorsize_has_data(disk, table->first * DISK_MIN_SECTOR)));
}

struct sectorsize_s
sectorsize_infer(const struct disk_s *disk)
{
    struct slots_s table;
    struct sectorsize_s verdict = { 0 };
    u32 best = MATCH_NONE;
    if (!sectorsize_read_table(&table, disk))
        return verdict;
    for (u32 size = DISK_MIN_SECTOR; size <= DISK_MAX_SECTOR; size *= 2) {
        int is_large = size > DISK_MIN_SECTOR;
        int fits = table.end * size <= disk->bytes;
        int is_usual = table.first * size == USUAL_GRAIN;
        if (is_large && !fits && !is_usual)
            continue;
        u32 score = 0;
        for (int i = 0; i < MBR_SLOTS; i++)
            score += sectorsize_match(disk, &table.mbr.slots[i], size);
        // One volume in an odd place may be left from an earlier table.
        if (score > best && (!is_large || is_usual || score >= MATCH_EXACT))
            verdict = (struct sectorsize_s){ .sure = size };
        else if (is_large && score >= best
                 && (score || (fits && (is_usual || sectorsize_explains_data(
                                            disk, &table, size)))))
            verdict = (struct sectorsize_s){ .rival = size };
        best = MAX(best, score);
    }
    return verdict;
}

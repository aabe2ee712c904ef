// Make a GPT describe a disk of another size.  The caller does the I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // UINT32_MAX
#include "beertool/contents/gpt.h" // struct gpt_s

static int
gpt_fetch(struct partition_scan_s *scan, u64 lba, u8 *dest)
{
    if (lba >= scan->sectors || scan->read(scan, lba))
        return -1;
    memcpy(dest, scan->buffer, scan->sector_size);
    return 0;
}

// Load the main copy, from which the rest can always be made again.
enum gpt_state
gpt_load(struct gpt_s *gpt, struct partition_scan_s *scan)
{
    struct gpt_header_s header;
    if (gpt_fetch(scan, 0, gpt->protective.bytes)
        || !mbr_find(&gpt->protective.mbr, MBR_PROTECTIVE))
        return GPT_ABSENT;
    if (gpt_read(scan, GPT_HEADER_LBA, &header)
        || gpt_fetch(scan, GPT_HEADER_LBA, gpt->main.bytes))
        return GPT_UNUSABLE;
    u64 size = (u64)header.entry_count * header.entry_size;
    if (size > sizeof(gpt->array) || memcmp(&header, &gpt->main, sizeof(header)))
        return GPT_UNUSABLE;
    gpt->array_sectors = DIV_ROUND_UP(size, scan->sector_size);
    if (header.entries_lba <= GPT_HEADER_LBA || header.first_usable >= scan->sectors
        || !extent_fits(header.entries_lba, gpt->array_sectors, header.first_usable))
        return GPT_UNUSABLE;
    for (u32 i = 0; i < gpt->array_sectors; i++)
        if (gpt_fetch(scan, header.entries_lba + i
                      , &gpt->array[i * scan->sector_size]))
            return GPT_UNUSABLE;
    return GPT_SOUND;
}

struct gpt_entry_s *
gpt_entry(struct gpt_s *gpt, u32 index)
{
    return (void*)&gpt->array[index * gpt->main.header.entry_size];
}

// The smallest disk that holds the partitions and both copies.
u64
gpt_least_sectors(const struct gpt_s *gpt, u64 partitions_end)
{
    u64 end = MAX(partitions_end, gpt->main.header.first_usable + 1);
    return end + MIN(gpt->array_sectors + 1, UINT64_MAX - end);
}

void
gpt_seal(union gpt_sector_u *sector)
{
    sector->header.crc = 0;
    sector->header.crc = gpt_crc32(0, sector->bytes, sector->header.size);
}

// A hybrid MBR is someone's careful work, and "all of it" stays true.
static void
gpt_fit_protective(struct mbr_s *mbr, u64 old_sectors, u64 sectors)
{
    struct mbr_slot_s *slot = mbr_find(mbr, MBR_PROTECTIVE);
    for (int i = 0; i < MBR_SLOTS; i++)
        if (&mbr->slots[i] != slot && mbr->slots[i].count)
            return;
    if (slot->start == GPT_HEADER_LBA
        && (slot->count != UINT32_MAX || old_sectors > UINT32_MAX))
        slot->count = MIN(sectors - 1, UINT32_MAX);
}

// Change the sectors in memory, for a disk of at least gpt_least_sectors().
void
gpt_end_at(struct gpt_s *gpt, u64 sectors)
{
    struct gpt_header_s *first = &gpt->main.header, *second = &gpt->backup.header;
    u64 last = sectors - 1, array = last - gpt->array_sectors;
    gpt_fit_protective(&gpt->protective.mbr, first->other_lba + 1, sectors);
    if (first->other_lba != last || first->last_usable >= array)
        first->last_usable = array - 1;
    first->other_lba = last;
    gpt_seal(&gpt->main);

    gpt->backup = gpt->main;
    second->own_lba = last;
    second->other_lba = GPT_HEADER_LBA;
    second->entries_lba = array;
    gpt_seal(&gpt->backup);
}

// Find the extents of a disk's partitions.  The caller does the I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/partitions.h" // struct partition_scan_s

static int
partitions_read(struct partition_scan_s *scan, u64 lba)
{
    return lba >= scan->sectors || scan->read(scan, lba);
}


/****************************************************************
 * GPT
 ****************************************************************/

int
gpt_is_service(const struct gpt_entry_s *entry)
{
    static const u64 type[] = GPT_TYPE_SERVICE;
    return entry->type[0] == type[0] && entry->type[1] == type[1];
}

// Extend a CRC-32 (start with 0) over more data.
u32
gpt_crc32(u32 crc, const void *data, u32 size)
{
    u32 nibbles[16], i;
    for (i = 0; i < ARRAY_SIZE(nibbles); i++) {
        int bit;
        for (bit = 0, nibbles[i] = i; bit < 4; bit++)
            nibbles[i] = (nibbles[i] >> 1) ^ (-(nibbles[i] & 1) & 0xedb88320);
    }
    const u8 *bytes = data;
    crc = ~crc;
    while (size--) {
        crc ^= *bytes++;
        crc = (crc >> 4) ^ nibbles[crc & 15];
        crc = (crc >> 4) ^ nibbles[crc & 15];
    }
    return ~crc;
}

static int
gpt_read_header(struct partition_scan_s *scan, u64 lba
                , struct gpt_header_s *gpt)
{
    if (partitions_read(scan, lba))
        return -1;
    struct gpt_header_s *raw = (void*)scan->buffer;
    *gpt = *raw;
    raw->crc = 0;
    if (gpt->signature != GPT_SIGNATURE || gpt->own_lba != lba
        || gpt->size < sizeof(*gpt) || gpt->size > scan->sector_size
        || gpt_crc32(0, raw, gpt->size) != gpt->crc
        || gpt->entry_size < sizeof(struct gpt_entry_s)
        || (gpt->entry_size & (gpt->entry_size - 1)))
        return -1;
    return 0;
}

// Go through the entry array, either to check its CRC or to report it.
static int
gpt_walk(struct partition_scan_s *scan, const struct gpt_header_s *gpt
         , int report)
{
    u64 total = (u64)gpt->entry_count * gpt->entry_size, lba = gpt->entries_lba;
    u32 size = MIN(total, PARTITIONS_MAX_GPT_BYTES), crc = 0, done, next = 0;
    scan->number = 0;
    for (done = 0; done < size; done += scan->sector_size) {
        u32 here = MIN(size - done, scan->sector_size);
        if (partitions_read(scan, lba++))
            return -1;
        if (!report) {
            crc = gpt_crc32(crc, scan->buffer, here);
            continue;
        }
        for (; next < done + here; next += gpt->entry_size) {
            const struct gpt_entry_s *entry = (void*)&scan->buffer[next - done];
            // The last possible sector is left off, so that no sum wraps.
            u64 last = MIN(entry->last, ~0ULL - 1);
            scan->number++;
            scan->role = gpt_is_service(entry) ? ROLE_SERVICE : ROLE_USER;
            if ((entry->type[0] || entry->type[1]) && entry->first <= last)
                scan->found(scan, entry->first, last - entry->first + 1);
        }
    }
    // An array too long to check gets the benefit of the doubt.
    return report || total > size || crc == gpt->entries_crc ? 0 : -1;
}

// Read the GPT header at 'lba'; return 0 if it and its entries are sound.
int
gpt_read(struct partition_scan_s *scan, u64 lba, struct gpt_header_s *gpt)
{
    return gpt_read_header(scan, lba, gpt) || gpt_walk(scan, gpt, 0);
}

// Report the first sound copy of the GPT.
static int
gpt_scan(struct partition_scan_s *scan)
{
    u64 places[] = { GPT_HEADER_LBA, scan->user_sectors-1, scan->sectors-1, ~0ULL };
    u32 i;
    for (i = 0; i < ARRAY_SIZE(places); i++) {
        struct gpt_header_s gpt;
        if (gpt_read_header(scan, places[i], &gpt))
            continue;
        // A disk that has been enlarged has its backup where the header says.
        if (!i)
            places[ARRAY_SIZE(places) - 1] = gpt.other_lba;
        if (gpt_walk(scan, &gpt, 0))
            continue;
        scan->gpt = i ? GPT_COPY_BACKUP : GPT_COPY_MAIN;
        scan->usable.start = gpt.first_usable;
        scan->usable.count = (gpt.last_usable < gpt.first_usable ? 0
                              : gpt.last_usable - gpt.first_usable + 1);
        scan->gpt_last = MAX(MAX(gpt.own_lba, gpt.other_lba), gpt.last_usable);
        return gpt_walk(scan, &gpt, 1);
    }
    scan->gpt = GPT_COPY_NONE;
    return -1;
}


/****************************************************************
 * MBR
 ****************************************************************/

// A file system's boot sector has the signature too, with code in the slots.
int
dos_is_table(const struct dos_table_s *table)
{
    int i;
    for (i = 0; i < DOS_SLOTS; i++)
        if (table->slots[i].status & ~DOS_STATUS_ACTIVE)
            return 0;
    return table->signature == DOS_SIGNATURE;
}

static int
dos_is_extended(const struct dos_slot_s *slot)
{
    return slot->type == 0x05 || slot->type == 0x0f || slot->type == 0x85;
}

static int
dos_read_table(struct partition_scan_s *scan, u64 lba
               , struct dos_table_s *table)
{
    if (partitions_read(scan, lba))
        return -1;
    memcpy(table, &scan->buffer[DOS_TABLE_OFFSET], sizeof(*table));
    return table->signature == DOS_SIGNATURE ? 0 : -1;
}

// Follow the chain of an extended partition for at most '*budget' links.
static void
dos_scan_logical(struct partition_scan_s *scan, u64 base, int *budget)
{
    struct dos_table_s table;
    u64 lba = base;
    scan->number = 0;
    while (lba && (*budget)-- > 0 && !dos_read_table(scan, lba, &table)) {
        u64 next = 0;
        int i;
        for (i = 0; i < DOS_SLOTS; i++) {
            const struct dos_slot_s *slot = &table.slots[i];
            if (!slot->count)
                continue;
            if (dos_is_extended(slot))
                next = next ? next : base + slot->start;
            else if (i < 2) // old tools leave rubbish in the other two
                scan->found(scan, lba + slot->start, slot->count);
        }
        lba = next;
    }
}

// Report every partition, and say what kind of table the disk has.
enum partition_table
partitions_scan(struct partition_scan_s *scan)
{
    struct dos_table_s table;
    int i, protective = 0, budget = PARTITIONS_MAX_LOGICAL;
    scan->gpt_last = 0;
    scan->gpt = GPT_COPY_NO_GPT;
    scan->usable = (struct extent_s){ 1, ~0ULL };
    int is_lost = dos_read_table(scan, 0, &table);
    if (is_lost && scan->seeks_lost && gpt_scan(scan))
        scan->gpt = GPT_COPY_NO_GPT;
    if (is_lost || !dos_is_table(&table))
        return PARTITIONS_NONE;
    for (i = 0; i < DOS_SLOTS; i++)
        protective |= table.slots[i].type == DOS_TYPE_PROTECTIVE;

    enum partition_table kind = PARTITIONS_NONE;
    for (i = 0; i < DOS_SLOTS; i++) {
        const struct dos_slot_s *slot = &table.slots[i];
        if (slot->type != DOS_TYPE_PROTECTIVE && slot->count) {
            // Linux uses a slot of type 0 too, if it has a size.
            kind = PARTITIONS_MBR;
            scan->number = i + 1;
            scan->role = (protective ? ROLE_HYBRID
                          : slot->type == DOS_TYPE_SERVICE ? ROLE_SERVICE : ROLE_USER);
            scan->found(scan, slot->start, slot->count);
            if (dos_is_extended(slot))
                dos_scan_logical(scan, slot->start, &budget);
        }
    }
    return protective && !gpt_scan(scan) ? PARTITIONS_GPT : kind;
}

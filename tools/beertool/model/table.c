// Read a partition table, and change it in memory.
//
// libfdisk does not serve here.  It cannot reach a qcow2, and it writes a GPT so that a
// kill leaves the main copy damaged, which Linux does not boot from.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stddef.h> // offsetof
#include <stdint.h> // UINT32_MAX
#include <string.h> // memset
#include "beertool/model/record.h" // geometry_formatted
#include "beertool/model/table.h" // struct table_s

#define GPT_REVISION        0x10000
#define GPT_USUAL_SLOTS     128
#define GPT_REQUIRED        (1ULL << 0)
#define GPT_NO_AUTOMOUNT    (1ULL << 63)
#define MBR_LAST_CYLINDER   1023


/****************************************************************
 * GPT
 ****************************************************************/

static struct gpt_entry_s *
gpt_entry(const struct table_s *table, u32 slot)
{
    return (void*)&table->array[slot * table->main.header.entry_size];
}

// Load the main copy, from which the rest can always be made again.
static enum gpt_state
gpt_load(struct table_s *table)
{
    const struct disk_s *disk = table->disk;
    struct gpt_header_s *header = &table->main.header;
    struct disk_scan_s state;
    if (!mbr_find(&table->first.mbr, MBR_PROTECTIVE))
        return GPT_ABSENT;
    if (gpt_read(disk_scan(&state, disk, disk->sectors), GPT_HEADER_LBA, header))
        return GPT_UNUSABLE;
    struct gpt_header_s checked = *header;
    disk_read_sector(disk, GPT_HEADER_LBA, table->main.bytes);
    u64 size = (u64)header->entry_count * header->entry_size, lba = header->entries_lba;
    if (size > sizeof(table->array) || memcmp(header, &checked, sizeof(checked)))
        return GPT_UNUSABLE;
    u32 count = table->array_sectors = DIV_ROUND_UP(size, disk->sector_size);
    int is_unsettled = lba > header->last_usable && lba + count == header->other_lba;
    if (is_unsettled) {
        header->entries_lba = table->main.home_lba ?: GPT_HEADER_LBA + 1;
        table->main.home_lba = 0;
        gpt_seal(&table->main);
    }
    if (header->entries_lba <= GPT_HEADER_LBA || header->first_usable >= disk->sectors
        || !extent_fits(header->entries_lba, count, header->first_usable))
        return GPT_UNUSABLE;
    disk_read(disk, lba * disk->sector_size, table->array, count * disk->sector_size);
    return is_unsettled ? GPT_UNSETTLED : GPT_SOUND;
}

// The smallest disk that holds the partitions and both copies.
u64
gpt_least_sectors(const struct table_s *table, u64 partitions_end)
{
    u64 end = MAX(partitions_end, table->main.header.first_usable + 1);
    return end + MIN(table->array_sectors + 1, UINT64_MAX - end);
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

// Make the sectors in memory whole, for a disk of at least gpt_least_sectors().
void
gpt_end_at(struct table_s *table, u64 sectors)
{
    struct gpt_header_s *first = &table->main.header, *second = &table->backup.header;
    u64 last = sectors - 1, array = last - table->array_sectors;
    gpt_fit_protective(&table->first.mbr, first->other_lba + 1, sectors);
    if (first->other_lba != last || first->last_usable >= array)
        first->last_usable = array - 1;
    first->other_lba = last;
    first->entries_crc = gpt_crc32(0, table->array
                                   , first->entry_count * first->entry_size);
    gpt_seal(&table->main);
    table->backup = table->main;
    second->own_lba = last;
    second->other_lba = GPT_HEADER_LBA;
    second->entries_lba = array;
    gpt_seal(&table->backup);
}

// A GPT with no partitions.
struct table_s *
gpt_begin(const struct disk_s *disk)
{
    struct table_s *table = NEW(disk->context, struct table_s);
    table->disk = disk;
    table->gpt = GPT_SOUND;
    table->slots = GPT_USUAL_SLOTS;
    table->array_sectors = (GPT_USUAL_SLOTS * sizeof(struct gpt_entry_s)
                            / disk->sector_size);
    table->first.mbr.signature = MBR_SIGNATURE;
    table->first.mbr.slots[0] = (struct mbr_slot_s){
        .first = { 0, 2, 0 }, .type = MBR_PROTECTIVE, .last = { 0xff, 0xff, 0xff },
        .start = GPT_HEADER_LBA,
    };
    table->main.header = (struct gpt_header_s){
        .signature = GPT_SIGNATURE, .revision = GPT_REVISION,
        .size = sizeof(struct gpt_header_s), .own_lba = GPT_HEADER_LBA,
        .first_usable = GPT_HEADER_LBA + 1 + table->array_sectors,
        .entries_lba = GPT_HEADER_LBA + 1, .entry_count = GPT_USUAL_SLOTS,
        .entry_size = sizeof(struct gpt_entry_s),
    };
    context_draw_guid(disk->context, table->main.header.guid);
    return table;
}


/****************************************************************
 * Either kind
 ****************************************************************/

struct table_s *
table_load(const struct disk_s *disk)
{
    struct table_s *table = NEW(disk->context, struct table_s);
    const struct mbr_s *mbr = &table->first.mbr;
    table->disk = disk;
    body_read(body_of(disk), 0, table->first.bytes, disk->sector_size);
    table->gpt = gpt_load(table);
    table->slots = (!table->gpt ? MBR_SLOTS
                    : table->gpt == GPT_UNUSABLE ? 0 : table->main.header.entry_count);
    u32 used = 0;
    for (int i = 0; i < MBR_SLOTS; i++)
        used += mbr->slots[i].count && mbr->slots[i].type != MBR_PROTECTIVE;
    if (table->gpt == GPT_UNUSABLE)
        table->error = ("has a main GPT that is damaged, or has more than 1024 entries;"
                        " repair it with gdisk first");
    else if (table->gpt && used)
        table->error = ("has a hybrid MBR, which would have to change with its GPT; make"
                        " it a plain protective one with gdisk first");
    else if (!mbr_is_table(mbr))
        table->error = ("has no partition table; 'beertool init' puts an area at its end,"
                        " and 'beertool create' makes a disk of services");
    return table;
}

// Where a service partition may lie if the table ends at 'end'.  A record in an MBR
// disk's last sector would be taken for the disk's own by older firmware.
struct extent_s
table_usable(const struct table_s *table, u64 end)
{
    const struct gpt_header_s *gpt = &table->main.header;
    u64 first = table->gpt ? gpt->first_usable : 1;
    if (!table->gpt)
        end = MIN(end - 1, UINT32_MAX);
    else if (end == gpt->other_lba + 1)
        end = MIN(end - MIN(end, table->array_sectors + 1), gpt->last_usable + 1);
    else
        end -= MIN(end, table->array_sectors + 1);
    return (struct extent_s){ first, end - MIN(first, end) };
}

// Where the table ends now, on a disk whose user area ends at 'end'.
u64
table_own_end(const struct table_s *table, u64 end)
{
    return table->gpt ? MIN(table->main.header.other_lba, end - 1) + 1 : end;
}

// Of size 0 if the slot is not used.
struct extent_s
table_get(const struct table_s *table, u32 slot)
{
    if (!table->gpt)
        return (struct extent_s){ table->first.mbr.slots[slot].start
                                  , table->first.mbr.slots[slot].count };
    const struct gpt_entry_s *entry = gpt_entry(table, slot);
    u64 last = MIN(entry->last, ~0ULL - 1);
    int used = (entry->type[0] || entry->type[1]) && entry->first <= last;
    return (struct extent_s){ entry->first, used ? last - entry->first + 1 : 0 };
}

// By its type alone.
int
table_is_service(const struct table_s *table, u32 slot)
{
    return (table->gpt ? gpt_is_service(gpt_entry(table, slot))
            : table->first.mbr.slots[slot].type == DOS_TYPE_SERVICE);
}

// The first slot from that one on that holds nothing at all, or -1.
int
table_find_free(const struct table_s *table, u32 from)
{
    const struct mbr_slot_s *slots = table->first.mbr.slots;
    for (u32 i = from; i < table->slots; i++)
        if (table->gpt ? all_zero((u8*)gpt_entry(table, i), 2 * sizeof(u64))
            : !slots[i].type && !slots[i].count)
            return i;
    return -1;
}

// The slot whose partition ends last, or -1.
int
table_find_last(const struct table_s *table)
{
    int last = -1;
    u64 end = 0;
    for (u32 i = 0; i < table->slots; i++) {
        struct extent_s run = table_get(table, i);
        if (run.count && run.start + run.count > end) {
            end = run.start + run.count;
            last = i;
        }
    }
    return last;
}

static struct mbr_chs_s
table_chs(const struct beer_geometry_s *shape, u64 lba)
{
    u64 track = lba / shape->sectors, cylinder = track / shape->heads;
    if (cylinder > MBR_LAST_CYLINDER)
        return (struct mbr_chs_s){ shape->heads - 1, 0xc0 | shape->sectors, 0xff };
    return (struct mbr_chs_s){
        track % shape->heads, (cylinder >> 8) << 6 | (lba % shape->sectors + 1), cylinder
    };
}

// An MBR's two kinds of address keep to the geometry that it implies.
void
table_set(struct table_s *table, u32 slot, struct extent_s run)
{
    if (table->gpt) {
        gpt_entry(table, slot)->first = run.start;
        gpt_entry(table, slot)->last = extent_end(run) - 1;
        return;
    }
    struct mbr_slot_s *fields = &table->first.mbr.slots[slot];
    struct beer_geometry_s shape = geometry_formatted(
        &table->first.mbr, table->disk->sectors, extent_end(run)
        , table->disk->sector_size);
    fields->first = table_chs(&shape, run.start);
    fields->last = table_chs(&shape, extent_end(run) - 1);
    fields->start = run.start;
    fields->count = run.count;
}

void
table_drop(struct table_s *table, u32 slot)
{
    if (table->gpt)
        memset(gpt_entry(table, slot), 0, table->main.header.entry_size);
    else
        table->first.mbr.slots[slot] = (struct mbr_slot_s){ 0 };
}

// Make a free slot a service partition.  Its name is ASCII, of up to 36 letters.
void
table_add(struct table_s *table, u32 slot, struct extent_s run, const char *name)
{
    table_drop(table, slot);
    if (table->gpt) {
        struct gpt_entry_s *entry = gpt_entry(table, slot);
        *entry = (struct gpt_entry_s){
            .type = GPT_TYPE_SERVICE, .attributes = GPT_REQUIRED | GPT_NO_AUTOMOUNT };
        context_draw_guid(table->disk->context
                          , (u8*)entry + offsetof(struct gpt_entry_s, guid));
        for (u32 i = 0; i < ARRAY_SIZE(entry->name) && name[i]; i++)
            entry->name[i] = name[i];
    }
    table_set(table, slot, run);
    if (!table->gpt)
        table->first.mbr.slots[slot].type = DOS_TYPE_SERVICE;
}


/****************************************************************
 * The mark of a move
 ****************************************************************/

struct move_places_s
move_places(const struct move_s *move, const struct disk_s *disk)
{
    struct move_places_s at;
    at.final = disk_round_length(disk, move->old_sectors + move->distance);
    at.spare = table_align(disk, at.final) + move->start % table_grain(disk);
    at.spare_area = table_align(disk, at.spare + move->count);
    at.table_end = table_align(disk, at.spare_area + move->area) + table_grain(disk);
    at.sectors = disk_round_length(disk, at.table_end + 1);
    return at;
}

u32
move_crc(const struct move_s *move)
{
    return gpt_crc32(0, &move->partition
                     , sizeof(*move) - offsetof(struct move_s, partition));
}

// Is the table still one that the move made?  A guest may have run since.
static int
move_matches(const struct move_s *move, const struct table_s *table)
{
    const struct disk_s *disk = table->disk;
    u64 most = disk->sectors, user = move->old_sectors - move->area;
    if (move->old_sectors >= most || move->distance >= most
        || move->area >= move->old_sectors || move->partition > table->slots
        || !extent_fits(move->start, move->count, user)
        || (!move->partition && move->count)
        || move_places(move, disk).sectors != most)
        return 0;
    for (u32 i = 0; i < table->slots; i++) {
        struct extent_s run = table_get(table, i);
        if (i + 1 != move->partition) {
            if (run.count && !extent_fits(run.start, run.count
                                          , move->partition ? move->start : user))
                return 0;
        } else if (run.count != move->count
                   || (run.start != move->start
                       && run.start != move->start + move->distance
                       && run.start != move_places(move, disk).spare)) {
            return 0;
        }
    }
    return 1;
}

// Return 1 if a move was cut short on the table's disk.
int
move_read(struct move_s *move, const struct table_s *table)
{
    const struct disk_s *disk = table->disk;
    disk_read(disk, disk->bytes - disk->sector_size, move, sizeof(*move));
    return (!memcmp(move->magic, MOVE_MAGIC, sizeof(move->magic))
            && move->crc == move_crc(move) && !table->error && move_matches(move, table));
}

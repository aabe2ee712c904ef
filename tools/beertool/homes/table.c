// Read a partition table, and change it in memory.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// libfdisk does not serve here.  It cannot reach a qcow2, and it writes a GPT so
// that a kill leaves the main copy damaged, which Linux does not boot from.

#include <stdint.h> // UINT32_MAX
#include <sys/random.h> // getrandom
#include "beertool/area/geometry.h" // geometry_formatted
#include "beertool/cli/message.h" // fail_errno
#include "beertool/homes/table.h" // struct table_s

#define GPT_REVISION        0x10000
#define GPT_USUAL_SLOTS     128
#define GPT_REQUIRED        (1ULL << 0)
#define GPT_NO_AUTOMOUNT    (1ULL << 63)
#define MBR_LAST_CYLINDER   1023

static struct mbr_slot_s *
table_mbr_slot(struct table_s *table, u32 slot)
{
    return &table->gpt.protective.mbr.slots[slot];
}

// Return why the disk's table cannot be changed, or NULL.
const char *
table_load(struct table_s *table, struct disk_s *disk)
{
    struct disk_scan_s state;
    struct mbr_s *mbr = &table->gpt.protective.mbr;
    enum gpt_state gpt = gpt_load(&table->gpt, disk_scan(&state, disk, disk->sectors));
    table->disk = disk;
    table->kind = gpt == GPT_ABSENT ? PARTITIONS_MBR : PARTITIONS_GPT;
    table->slots = gpt == GPT_ABSENT ? MBR_SLOTS : table->gpt.main.header.entry_count;
    u32 used = 0;
    for (int i = 0; i < MBR_SLOTS; i++)
        used += mbr->slots[i].count && mbr->slots[i].type != MBR_PROTECTIVE;
    if (gpt == GPT_UNUSABLE)
        return ("has a main GPT that is damaged, or has more than 1024 entries;"
                " repair it with gdisk first");
    if (gpt == GPT_SOUND && used)
        return ("has a hybrid MBR, which would have to change with its GPT; make"
                " it a plain protective one with gdisk first");
    if (!mbr_is_table(mbr))
        return ("has no partition table; 'beertool init' puts an area at its end,"
                " and 'beertool create' makes a disk of services");
    return NULL;
}

// A GUID of version 4.
static void
table_draw_guid(const struct table_s *table, void *guid)
{
    u8 *bytes = guid;
    if (getrandom(bytes, 16, 0) != 16)
        fail_errno("make a GUID for", table->disk->path);
    bytes[7] = (bytes[7] & 0x0f) | 0x40;
    bytes[8] = (bytes[8] & 0x3f) | 0x80;
}

// A GPT with no partitions.
void
table_begin_gpt(struct table_s *table, struct disk_s *disk)
{
    struct gpt_s *gpt = &table->gpt;
    memset(table, 0, sizeof(*table));
    table->disk = disk;
    table->kind = PARTITIONS_GPT;
    table->slots = GPT_USUAL_SLOTS;
    gpt->array_sectors = GPT_USUAL_SLOTS * sizeof(struct gpt_entry_s) / disk->sector_size;
    gpt->protective.mbr.signature = MBR_SIGNATURE;
    *table_mbr_slot(table, 0) = (struct mbr_slot_s){
        .first = { 0, 2, 0 }, .type = MBR_PROTECTIVE, .last = { 0xff, 0xff, 0xff },
        .start = GPT_HEADER_LBA,
    };
    gpt->main.header = (struct gpt_header_s){
        .signature = GPT_SIGNATURE, .revision = GPT_REVISION,
        .size = sizeof(struct gpt_header_s), .own_lba = GPT_HEADER_LBA,
        .first_usable = GPT_HEADER_LBA + 1 + gpt->array_sectors,
        .entries_lba = GPT_HEADER_LBA + 1, .entry_count = GPT_USUAL_SLOTS,
        .entry_size = sizeof(struct gpt_entry_s),
    };
    table_draw_guid(table, gpt->main.header.guid);
}

// Where a service partition may lie if the table ends at 'end'.  A record in an
// MBR disk's last sector would be taken for the disk's own by older firmware.
struct extent_s
table_usable(const struct table_s *table, u64 end)
{
    const struct gpt_header_s *gpt = &table->gpt.main.header;
    u64 first = table->kind == PARTITIONS_GPT ? gpt->first_usable : 1;
    if (table->kind == PARTITIONS_MBR)
        end = MIN(end - 1, UINT32_MAX);
    else if (end == gpt->other_lba + 1)
        end = MIN(end - MIN(end, table->gpt.array_sectors + 1), gpt->last_usable + 1);
    else
        end -= MIN(end, table->gpt.array_sectors + 1);
    return (struct extent_s){ first, end - MIN(first, end) };
}

// Where the table ends now, on a disk whose user area ends at 'end'.
u64
table_own_end(const struct table_s *table, u64 end)
{
    return (table->kind == PARTITIONS_GPT
            ? MIN(table->gpt.main.header.other_lba, end - 1) + 1 : end);
}

// Of size 0 if the slot is not used.
struct extent_s
table_get(struct table_s *table, u32 slot)
{
    if (table->kind == PARTITIONS_MBR)
        return (struct extent_s){ table_mbr_slot(table, slot)->start
                                  , table_mbr_slot(table, slot)->count };
    const struct gpt_entry_s *entry = gpt_entry(&table->gpt, slot);
    u64 last = MIN(entry->last, ~0ULL - 1);
    int used = (entry->type[0] || entry->type[1]) && entry->first <= last;
    return (struct extent_s){ entry->first, used ? last - entry->first + 1 : 0 };
}

// By its type alone.
int
table_is_service(struct table_s *table, u32 slot)
{
    return (table->kind == PARTITIONS_GPT ? gpt_is_service(gpt_entry(&table->gpt, slot))
            : table_mbr_slot(table, slot)->type == DOS_TYPE_SERVICE);
}

// The first slot from that one on that holds nothing at all, or -1.
int
table_find_free(struct table_s *table, u32 from)
{
    for (u32 i = from; i < table->slots; i++)
        if (table->kind == PARTITIONS_GPT
            ? all_zero((u8*)gpt_entry(&table->gpt, i), 2 * sizeof(u64))
            : !table_mbr_slot(table, i)->type && !table_mbr_slot(table, i)->count)
            return i;
    return -1;
}

// The slot whose partition ends last, or -1.
int
table_find_last(struct table_s *table)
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

// Both kinds of address keep to the geometry that the table implies.
static void
table_place_in_mbr(struct table_s *table, u32 slot, struct extent_s run)
{
    const struct disk_s *disk = table->disk;
    u64 end = run.start + run.count;
    struct beer_geometry_s shape = geometry_formatted(
        &table->gpt.protective.mbr, disk->sectors, end, disk->sector_size);
    struct mbr_slot_s *fields = table_mbr_slot(table, slot);
    fields->first = table_chs(&shape, run.start);
    fields->last = table_chs(&shape, end - 1);
    fields->start = run.start;
    fields->count = run.count;
}

void
table_move(struct table_s *table, u32 slot, u64 start)
{
    u64 count = table_get(table, slot).count;
    if (table->kind == PARTITIONS_MBR) {
        table_place_in_mbr(table, slot, (struct extent_s){ start, count });
        return;
    }
    gpt_entry(&table->gpt, slot)->first = start;
    gpt_entry(&table->gpt, slot)->last = start + count - 1;
}

// Make a free slot a service partition.  Its name is ASCII, of up to 36 letters.
void
table_add(struct table_s *table, u32 slot, struct extent_s run, const char *name)
{
    table_drop(table, slot);
    if (table->kind == PARTITIONS_MBR) {
        table_place_in_mbr(table, slot, run);
        table_mbr_slot(table, slot)->type = DOS_TYPE_SERVICE;
        return;
    }
    struct gpt_entry_s *entry = gpt_entry(&table->gpt, slot);
    *entry = (struct gpt_entry_s){
        .type = GPT_TYPE_SERVICE, .first = run.start, .last = run.start + run.count - 1,
        .attributes = GPT_REQUIRED | GPT_NO_AUTOMOUNT,
    };
    table_draw_guid(table, (u8*)entry + offsetof(struct gpt_entry_s, guid));
    for (u32 i = 0; i < ARRAY_SIZE(entry->name) && name[i]; i++)
        entry->name[i] = name[i];
}

void
table_drop(struct table_s *table, u32 slot)
{
    if (table->kind == PARTITIONS_MBR)
        memset(table_mbr_slot(table, slot), 0, sizeof(struct mbr_slot_s));
    else
        memset(gpt_entry(&table->gpt, slot), 0, table->gpt.main.header.entry_size);
}

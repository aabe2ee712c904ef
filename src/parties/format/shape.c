// Tell a disk's geometry from its first sector.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/partitions.h" // struct dos_table_s
#include "parties/format/shape.h" // struct shape_s

// A sector that the MBR gives in both notations.
struct point_s {
    u32 cylinder, head, sector;
    u64 lba;
};

// What an MBR tells of the geometry that it was written for.
struct clues_s {
    struct point_s points[2 * DOS_SLOTS];
    u32 count;
    struct shape_s limit; // from an address past CHS's reach, if any
};

// LBA-assisted translation, as in SeaBIOS; less for a disk under one cylinder.
struct shape_s
shape_for_size(u64 sectors)
{
    u32 size = MIN(sectors, ~0U);
    u32 needed = size / SHAPE_MAX_SECTORS / SHAPE_MAX_CYLINDERS;
    struct shape_s shape = { 16, MIN(size, SHAPE_MAX_SECTORS) };
    while (shape.heads < needed && shape.heads < SHAPE_MAX_HEADS)
        shape.heads = MIN(shape.heads * 2, SHAPE_MAX_HEADS);
    shape.heads = MIN(shape.heads, size / shape.sectors);
    return shape;
}

static void
shape_add_clue(struct clues_s *clues, const u8 *chs, u64 lba)
{
    struct point_s point = {
        chs[2] | (chs[1] & 0xc0) << 2, chs[0], chs[1] & 0x3f, lba
    };
    if (!point.sector)
        return;
    // For a sector that CHS cannot reach, tools write the highest address.
    if (point.cylinder == SHAPE_MAX_CYLINDERS - 1)
        clues->limit = (struct shape_s){ point.head + 1, point.sector };
    else
        clues->points[clues->count++] = point;
}

static void
shape_read_clues(struct clues_s *clues, const void *mbr)
{
    const struct dos_table_s *table = mbr + DOS_TABLE_OFFSET;
    int i;
    memset(clues, 0, sizeof(*clues));
    if (!dos_is_table(table))
        return;
    for (i = 0; i < DOS_SLOTS; i++) {
        const struct dos_slot_s *slot = &table->slots[i];
        if (!slot->count || slot->type == DOS_TYPE_PROTECTIVE)
            continue;
        shape_add_clue(clues, slot->first_chs, slot->start);
        shape_add_clue(clues, slot->last_chs, (u64)slot->start + slot->count - 1);
    }
}

// Does the shape fit the disk, and make both notations agree everywhere?
static int
shape_agrees(struct shape_s shape, const struct clues_s *clues, u64 sectors)
{
    if (!shape.heads || shape.heads > SHAPE_MAX_HEADS
        || shape.heads * shape.sectors > sectors)
        return 0;
    u32 i;
    for (i = 0; i < clues->count; i++) {
        const struct point_s *point = &clues->points[i];
        u32 track = point->cylinder * shape.heads + point->head;
        if (point->head >= shape.heads || point->sector > shape.sectors
            || track * shape.sectors + point->sector - 1 != point->lba)
            return 0;
    }
    return 1;
}

// The shape that the MBR implies.  Several may agree with it, so the likely
// ones come first.  If none does, the size decides.
static struct shape_s
shape_choose(const struct clues_s *clues, u64 sectors)
{
    struct shape_s usual = shape_for_size(sectors), shape;
    if (shape_agrees(clues->limit, clues, sectors))
        return clues->limit;
    if (shape_agrees(usual, clues, sectors))
        return usual;
    for (shape.sectors = SHAPE_MAX_SECTORS; shape.sectors; shape.sectors--)
        for (shape.heads = SHAPE_MAX_HEADS; shape.heads; shape.heads--)
            if (shape_agrees(shape, clues, sectors))
                return shape;
    return usual;
}

struct shape_s
shape_of_table(const void *mbr, u64 sectors)
{
    struct clues_s clues;
    shape_read_clues(&clues, mbr);
    return shape_choose(&clues, sectors);
}

// The geometry of a service that is a hard disk.  With no table, a BPB may tell.
void
shape_service_geometry(struct service_geometry_s *chs, const void *boot_sector
                       , u64 sectors)
{
    struct clues_s clues;
    shape_read_clues(&clues, boot_sector);
    if (!clues.count && !clues.limit.heads && bpb_is_plausible(boot_sector, sectors)) {
        bpb_service_geometry(chs, boot_sector, sectors);
        return;
    }
    struct shape_s shape = shape_choose(&clues, sectors);
    u32 cylinders = (u32)MIN(sectors, ~0U) / (shape.heads * shape.sectors);
    *chs = (struct service_geometry_s){ MIN(cylinders, SHAPE_MAX_CYLINDERS), shape.heads
                                        , shape.sectors };
}

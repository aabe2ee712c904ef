// Choose the geometry that INT 13h is to report for the user area.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/geometry.h" // geometry_formatted

#define MAX_CYLINDERS   1024
#define MAX_HEADS       255 // DOS cannot start with 256
#define MAX_SECTORS     63

struct shape_s {
    u32 heads;
    u32 sectors;
};

// A sector that the MBR gives in both notations.
struct point_s {
    u32 cylinder, head, sector;
    u64 lba;
};

// What an MBR tells of the geometry that it was written for.
struct clues_s {
    struct point_s points[2 * MBR_SLOTS];
    u32 count;
    struct shape_s limit; // from an address past CHS's reach, if any
};

// LBA-assisted translation, as in SeaBIOS; less for a disk under one cylinder.
static struct shape_s
geometry_for_size(u64 sectors)
{
    u64 needed = sectors / MAX_SECTORS / MAX_CYLINDERS;
    struct shape_s shape = { 16, MIN(sectors, MAX_SECTORS) };
    while (shape.heads < needed && shape.heads < MAX_HEADS)
        shape.heads = MIN(shape.heads * 2, MAX_HEADS);
    shape.heads = MIN(shape.heads, sectors / shape.sectors);
    return shape;
}

static void
geometry_add_clue(struct clues_s *clues, struct mbr_chs_s chs, u64 lba)
{
    struct point_s point = {
        chs.cylinder | (chs.sector & 0xc0) << 2, chs.head, chs.sector & 0x3f, lba
    };
    if (!point.sector)
        return;
    // For a sector that CHS cannot reach, tools write the highest address.
    if (point.cylinder == MAX_CYLINDERS - 1)
        clues->limit = (struct shape_s){ point.head + 1, point.sector };
    else
        clues->points[clues->count++] = point;
}

static void
geometry_read_clues(struct clues_s *clues, const struct mbr_s *mbr)
{
    memset(clues, 0, sizeof(*clues));
    if (!mbr_is_table(mbr))
        return;
    for (int i = 0; i < MBR_SLOTS; i++) {
        const struct mbr_slot_s *slot = &mbr->slots[i];
        if (!slot->count || slot->type == MBR_PROTECTIVE)
            continue;
        geometry_add_clue(clues, slot->first, slot->start);
        geometry_add_clue(clues, slot->last, (u64)slot->start + slot->count - 1);
    }
}

// Does the shape fit the disk, and make both notations agree everywhere?
static int
geometry_agrees(struct shape_s shape, const struct clues_s *clues, u64 sectors)
{
    if (!shape.heads || shape.heads > MAX_HEADS
        || shape.heads * shape.sectors > sectors)
        return 0;
    for (u32 i = 0; i < clues->count; i++) {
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
geometry_choose(const struct clues_s *clues, u64 sectors)
{
    struct shape_s usual = geometry_for_size(sectors), shape;
    if (geometry_agrees(clues->limit, clues, sectors))
        return clues->limit;
    if (geometry_agrees(usual, clues, sectors))
        return usual;
    for (shape.sectors = MAX_SECTORS; shape.sectors; shape.sectors--)
        for (shape.heads = MAX_HEADS; shape.heads; shape.heads--)
            if (geometry_agrees(shape, clues, sectors))
                return shape;
    return usual;
}

static struct beer_geometry_s
geometry_cover(struct shape_s shape, u64 user_sectors, u32 sector_size)
{
    u64 cylinders = user_sectors / (shape.heads * shape.sectors);
    return (struct beer_geometry_s){
        .cylinders = MIN(cylinders, MAX_CYLINDERS),
        .heads = shape.heads,
        .sectors = shape.sectors,
        .sector_size = sector_size,
        .total = user_sectors,
    };
}

// Keep the heads and sectors that a system on the disk was installed with.
// It saw 'old_sectors'; a shape that the user area cannot hold is passed over.
struct beer_geometry_s
geometry_formatted(const struct mbr_s *mbr, u64 old_sectors, u64 user_sectors
                   , u32 sector_size)
{
    struct clues_s clues;
    geometry_read_clues(&clues, mbr);
    struct shape_s shape = geometry_choose(&clues, old_sectors);
    if (shape.heads * shape.sectors > user_sectors)
        shape = geometry_choose(&clues, user_sectors);
    return geometry_cover(shape, user_sectors, sector_size);
}

// Make a header's geometry follow its user area, with the same heads and
// sectors if it can.
void
geometry_follow(struct beer_header_s *header, u32 sector_size)
{
    struct beer_geometry_s *formatted = &header->formatted;
    struct shape_s shape = { formatted->heads, formatted->sectors };
    u64 cylinder = (u64)shape.heads * shape.sectors;
    if (!cylinder || cylinder > MIN(header->hpa_start, 256 * MAX_SECTORS))
        shape = geometry_for_size(header->hpa_start);
    if (header->capabilities & BEER_CAP_FORMATTED)
        *formatted = geometry_cover(shape, header->hpa_start, sector_size);
    formatted->sector_size = sector_size;
    formatted->total = header->hpa_start;
}

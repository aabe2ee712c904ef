// Choose the geometry that INT 13h is to report for the user area.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/model/record.h" // geometry_formatted
#include "parties/format/shape.h" // struct shape_s

static struct beer_geometry_s
geometry_cover(struct shape_s shape, u64 user_sectors, u32 sector_size)
{
    u64 cylinders = user_sectors / (shape.heads * shape.sectors);
    return (struct beer_geometry_s){
        .cylinders = MIN(cylinders, SHAPE_MAX_CYLINDERS),
        .heads = shape.heads,
        .sectors = shape.sectors,
        .sector_size = sector_size,
        .total = user_sectors,
    };
}

// Keep the heads and sectors that a system on the disk was installed with.
// It saw 'old_sectors'; a shape that the user area cannot hold is passed over.
struct beer_geometry_s
geometry_formatted(const void *mbr, u64 old_sectors, u64 user_sectors
                   , u32 sector_size)
{
    struct shape_s shape = shape_of_table(mbr, old_sectors);
    if (shape.heads * shape.sectors > user_sectors)
        shape = shape_of_table(mbr, user_sectors);
    return geometry_cover(shape, user_sectors, sector_size);
}

// Make a header's geometry follow its user area, with the same heads and
// sectors if it can.  The partition of an ISO has neither.
void
geometry_follow(struct beer_header_s *header, u32 sector_size)
{
    struct beer_geometry_s *formatted = &header->formatted;
    struct shape_s shape = { formatted->heads, formatted->sectors };
    if (!header->hpa_start) {
        header->capabilities &= ~BEER_CAP_FORMATTED;
        return;
    }
    u64 cylinder = (u64)shape.heads * shape.sectors;
    if (!cylinder || cylinder > MIN(header->hpa_start, 256 * SHAPE_MAX_SECTORS))
        shape = shape_for_size(header->hpa_start);
    if (header->capabilities & BEER_CAP_FORMATTED)
        *formatted = geometry_cover(shape, header->hpa_start, sector_size);
    formatted->sector_size = sector_size;
    formatted->total = header->hpa_start;
}

// Choose the geometry of a service drive.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/bpb.h" // struct service_geometry_s

#define BPB_MAX_CYLINDERS 1024
#define BPB_MAX_HEADS     255
#define BPB_MAX_SECTORS   63

// The start of a FAT boot sector.
struct bpb_s {
    u8  jump[3];
    u8  oem[8];
    u16 sector_size;
    u8  cluster_sectors;
    u16 reserved_sectors;
    u8  fats;
    u16 root_entries;
    u16 total16;
    u8  media;
    u16 fat_sectors;
    u16 track_sectors;
    u16 heads;
    u32 hidden_sectors;
    u32 total32;
} PACKED;

static const struct service_geometry_s StandardFloppies[] = {
    { 40, 1, 8 }, { 40, 1, 9 }, { 40, 2, 8 }, { 40, 2, 9 },
    { 80, 2, 9 }, { 80, 2, 15 }, { 80, 2, 18 }, { 80, 2, 21 }, { 80, 2, 36 },
};

int
bpb_is_plausible(const void *boot_sector, u64 sectors)
{
    const struct bpb_s *bpb = boot_sector;
    u32 total = bpb->total16 ? bpb->total16 : bpb->total32;
    return (bpb->sector_size == 512 && total && total <= sectors
            && bpb->heads && bpb->heads <= BPB_MAX_HEADS
            && bpb->track_sectors && bpb->track_sectors <= BPB_MAX_SECTORS);
}

// Give an area of so many 512-byte sectors, at least one, its geometry: that
// of its BPB, else of the standard floppy of its size, else a computed one.
void
bpb_service_geometry(struct service_geometry_s *chs, const void *boot_sector
                     , u64 sectors)
{
    const struct bpb_s *bpb = boot_sector;
    u32 i, size = MIN(sectors, (BPB_MAX_CYLINDERS * BPB_MAX_HEADS
                                * BPB_MAX_SECTORS));
    if (bpb_is_plausible(bpb, sectors)) {
        chs->heads = bpb->heads;
        chs->sectors = bpb->track_sectors;
    } else {
        for (i = 0; i < ARRAY_SIZE(StandardFloppies); i++) {
            *chs = StandardFloppies[i];
            if (size == (u32)chs->cylinders * chs->heads * chs->sectors)
                return;
        }
        // The fewest heads with which the cylinders cover the area.
        chs->sectors = MIN(size, BPB_MAX_SECTORS);
        chs->heads = 1;
        while (size / (chs->heads * chs->sectors) > BPB_MAX_CYLINDERS)
            chs->heads = MIN(chs->heads * 2, BPB_MAX_HEADS);
    }
    u32 cylinders = size / (chs->heads * chs->sectors);
    chs->cylinders = MAX(MIN(cylinders, BPB_MAX_CYLINDERS), 1);
}

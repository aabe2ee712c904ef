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

// The usual floppies come first.  The others have more sectors or more tracks.
static const struct service_geometry_s Floppies[] = {
    { 40, 1, 8 }, { 40, 1, 9 }, { 40, 2, 8 }, { 40, 2, 9 }, { 80, 2, 9 }, { 80, 2, 15 },
    { 80, 2, 18 }, { 80, 2, 36 },
    { 41, 2, 10 }, { 42, 2, 10 }, { 80, 2, 10 }, { 82, 2, 10 }, { 83, 2, 10 },
    { 80, 2, 11 }, { 80, 2, 13 }, { 80, 2, 14 }, { 82, 2, 18 }, { 83, 2, 18 },
    { 80, 2, 20 }, { 80, 2, 21 }, { 82, 2, 21 }, { 83, 2, 21 }, { 80, 2, 22 },
    { 80, 2, 23 }, { 80, 2, 24 },
    { 80, 2, 39 }, { 80, 2, 40 }, { 80, 2, 44 }, { 80, 2, 48 },
};

#define BPB_1440_KIB 2880 // sectors
#define BPB_2880_KIB 5760

// The sectors of the volume that a BPB describes, or 0 if there is no such BPB.
static u32
bpb_volume_sectors(const struct bpb_s *bpb)
{
    if (bpb->sector_size != 512 || !bpb->heads || bpb->heads > BPB_MAX_HEADS
        || !bpb->track_sectors || bpb->track_sectors > BPB_MAX_SECTORS)
        return 0;
    return bpb->total16 ? bpb->total16 : bpb->total32;
}

// Is there a BPB, whose volume lies within so many sectors?
int
bpb_is_plausible(const void *boot_sector, u64 sectors)
{
    u32 total = bpb_volume_sectors(boot_sector);
    return total && total <= sectors;
}

// Find the floppy that has just so many sectors; return true if there is one.
int
bpb_find_floppy(struct service_geometry_s *chs, u64 sectors)
{
    u32 i;
    for (i = 0; i < ARRAY_SIZE(Floppies); i++) {
        *chs = Floppies[i];
        if (sectors == (u32)chs->cylinders * chs->heads * chs->sectors)
            return 1;
    }
    return 0;
}

// Give an area of so many 512-byte sectors, at least one, its geometry: that of its BPB,
// else of the floppy of its size, else of a usual one that holds it, else a computed one.
// An image is often cut after its last file or its loader, and keeps its tracks.
void
bpb_service_geometry(struct service_geometry_s *chs, const void *boot_sector
                     , u64 sectors)
{
    const struct bpb_s *bpb = boot_sector;
    u32 total = bpb_volume_sectors(bpb);
    u32 size = MIN(MAX(sectors, total)
                   , BPB_MAX_CYLINDERS * BPB_MAX_HEADS * BPB_MAX_SECTORS);
    if (total) {
        chs->heads = bpb->heads;
        chs->sectors = bpb->track_sectors;
    } else if (bpb_find_floppy(chs, size)
               || (size < BPB_2880_KIB
                   && bpb_find_floppy(chs, (size < BPB_1440_KIB ? BPB_1440_KIB
                                            : BPB_2880_KIB)))) {
        return;
    } else {
        // The fewest heads with which the cylinders cover the area.
        chs->sectors = BPB_MAX_SECTORS;
        chs->heads = 1;
        while (size / (chs->heads * chs->sectors) > BPB_MAX_CYLINDERS)
            chs->heads = MIN(chs->heads * 2, BPB_MAX_HEADS);
    }
    u32 cylinders = size / (chs->heads * chs->sectors);
    chs->cylinders = MAX(MIN(cylinders, BPB_MAX_CYLINDERS), 1);
}

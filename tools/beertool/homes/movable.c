// Tell whether a partition is known to be indifferent to its place.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // UINT32_MAX
#include "beertool/disk/copy.h" // copy_is_blank
#include "beertool/homes/movable.h" // movable_obstacle
#include "parties/format/volume.h" // volume_identify

#define GRUB_NEXT_SECTOR    0x5c // where its boot sector has that address
#define SWAP_MAGIC_OFFSET   4086

static const struct {
    const char *name;   // volume_identify()'s
    u32 spare_bytes;    // what it leaves for boot code, at its start
} Indifferent[] = {
    { "ext", 1024 }, { "XFS", 0 }, { "Btrfs", 65536 }, { "LVM", 512 }, { "LUKS", 0 },
};

// Does the code in the MBR hold an address within the partition?
static int
movable_is_mapped(const struct mbr_s *mbr, struct extent_s run)
{
    u64 next;
    memcpy(&next, &mbr->code[GRUB_NEXT_SECTOR], sizeof(next));
    return (memmem(mbr->code, sizeof(mbr->code), "LILO", 4)
            || (memmem(mbr->code, sizeof(mbr->code), "GRUB", 4)
                && next - run.start < run.count));
}

// A system that is woken goes on with the addresses that it had.
static int
movable_finds_sleeper(struct table_s *table)
{
    const struct disk_s *disk = table->disk;
    for (u32 i = 0; i < table->slots; i++) {
        struct extent_s run = table_get(table, i);
        char magic[10];
        if (run.count < table_grain(disk)
            || !extent_fits(run.start, run.count, disk->sectors))
            continue;
        disk_read(disk, run.start * disk->sector_size + SWAP_MAGIC_OFFSET, magic
                  , sizeof(magic));
        if (!memcmp(magic, "S1SUSPEND", 9) || !memcmp(magic, "ULSUSPEND", 9))
            return 1;
    }
    return 0;
}

// Why the partition in a slot must stay where it is, or NULL.
const char *
movable_obstacle(struct table_s *table, u32 slot)
{
    const struct disk_s *disk = table->disk;
    const struct mbr_s *mbr = &table->gpt.protective.mbr;
    struct extent_s run = table_get(table, slot);
    u64 start = run.start * disk->sector_size, bytes = run.count * disk->sector_size;
    if (table->kind == PARTITIONS_MBR && mbr_is_extended(&mbr->slots[slot]))
        return "holds logical partitions";
    for (u32 i = 0; i < table->slots; i++)
        if (i != slot && table_get(table, i).count
            && !extent_fits(table_get(table, i).start, table_get(table, i).count
                            , run.start))
            return "overlaps another";

    struct disk_scan_s state;
    const char *volume = volume_identify(disk_window(&state, disk, start, bytes));
    u32 i = 0;
    while (i < ARRAY_SIZE(Indifferent)
           && (!volume || strcmp(volume, Indifferent[i].name)))
        i++;
    if (i == ARRAY_SIZE(Indifferent))
        return "is not known to work in another place";
    if (!copy_is_blank(disk, start, MIN(Indifferent[i].spare_bytes, bytes))
        || movable_is_mapped(mbr, run))
        return "holds boot code";
    if (movable_finds_sleeper(table))
        return "belongs to a system that is hibernating";
    // The spare copy lies past it.
    if (table->kind == PARTITIONS_MBR && disk->sectors + run.count > UINT32_MAX / 8 * 7)
        return "is too large for an MBR to name a second copy";
    return NULL;
}

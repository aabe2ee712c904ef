// Find a disk's boot state.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/model/layout.h" // boot_load

// The sector of a copy, from the start of the disk.
u64
boot_copy_lba(struct service_at_s claim, u32 copy)
{
    const struct disk_s *partition = claim.area->disk;
    return (partition->first + lookup_entry(claim)->start
            + copy * BOOT_STATE_BLOCK / partition->sector_size);
}

// The first claim in the order of the table counts.
struct boot_s
boot_load(const struct layout_s *layout)
{
    struct boot_s boot = { .copy = BOOT_STATE_ABSENT };
    layout_for_each(layout, area) {
        const struct record_s *record = &area->record;
        int index = boot_state_find_claim(&record->layout, record->entries
                                          , record->entry_faults);
        if (!area->disk->parent || index < 0)
            continue;
        struct boot_state_s copies[BOOT_STATE_COPIES];
        boot.claim = (struct service_at_s){ area, index };
        for (u32 i = 0; i < BOOT_STATE_COPIES; i++)
            disk_read(layout->disk, boot_copy_lba(boot.claim, i) * layout->disk->sector_size
                      , &copies[i], sizeof(copies[i]));
        boot.copy = boot_state_pick(copies);
        if (boot.copy >= 0)
            boot.state = copies[boot.copy];
        break;
    }
    return boot;
}

// Judge where the user area may end, and make its GPT end there.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/boundary.h" // boundary_lowest
#include "beertool/area/record_bytes.h" // record_could_own
#include "beertool/cli/message.h" // fail
#include "beertool/contents/signature.h" // signature_find
#include "beertool/disk/copy.h" // copy_is_blank

static struct gpt_s Gpt;

// Also give the size of the disk that the GPT describes.
enum gpt_state
boundary_find_gpt(const struct disk_s *disk, u64 *sectors)
{
    struct disk_scan_s state;
    enum gpt_state found = gpt_load(&Gpt, disk_scan(&state, disk, disk->sectors));
    if (sectors)
        *sectors = Gpt.main.header.other_lba + 1;
    return found;
}

// The lowest sector at which the protected area could start.
u64
boundary_lowest(const struct disk_s *disk, const struct usage_s *usage)
{
    if (boundary_find_gpt(disk, NULL) == GPT_SOUND)
        return gpt_least_sectors(&Gpt, usage->end);
    return MAX(usage->end, 1);
}

// Refuse to take what is known to be in use.  No option overrides this.
void
boundary_require_room(const struct disk_s *disk, const struct usage_s *usage
                      , u64 start, const char *remedy)
{
    if (start < disk->sectors && boundary_find_gpt(disk, NULL) == GPT_UNUSABLE)
        fail("the main GPT of %s is damaged, or has more than 1024 entries, so"
             " it cannot be moved; repair it with gdisk first", disk->path);
    u64 lowest = boundary_lowest(disk, usage);
    if (start >= lowest)
        return;
    if (lowest > disk->sectors)
        fail("%s is cut short: %s ends at sector %llu, and with its table needs"
             " %llu sectors, not %llu; enlarge the disk to hold it first"
             , disk->path, usage->end ? usage->owner : "the GPT"
             , (usage->end ?: lowest) - 1, lowest, disk->sectors);
    u64 free = disk->sectors - lowest;
    if (!usage->end)
        fail("no room on %s: only %llu sectors (%s) are free at its end; %s"
             , disk->path, free, SIZE_TEXT(free, disk->sector_size), remedy);
    fail("no room on %s: %s ends at sector %llu, so only %llu sectors (%s) are"
         " free at its end; shrink that, or %s", disk->path, usage->owner
         , usage->end - 1, free, SIZE_TEXT(free, disk->sector_size), remedy);
}

void
boundary_require_no_volume(const struct disk_s *disk, const struct usage_s *usage
                           , const char *remedy)
{
    struct signature_s volume = signature_find(disk, usage);
    if (*volume.type)
        fail("%s holds a volume (%s) that may fill it, so no space counts as"
             " free; if you know that it ends in time, %s"
             , disk->path, volume.type, remedy);
}

// Refuse to take sectors that may be in use, though no table says so.
void
boundary_require_unused(const struct disk_s *disk, const struct usage_s *usage
                        , u64 start, u64 end, const char *remedy)
{
    u32 size = disk->sector_size;
    boundary_require_no_volume(disk, usage, remedy);
    if (!usage_explains_data(usage)
        && !copy_is_blank(disk, start * size, (end - start) * size))
        fail("%s has no partitions, but sectors %llu-%llu hold data of an"
             " unknown kind; if it is not needed, %s"
             , disk->path, start, end - 1, remedy);
}

// --force has taken sectors that a volume might have had.  Clear them, so that
// later commands know them for unused.
void
boundary_clear_taken(struct disk_s *disk, const struct usage_s *usage
                     , u64 start, u64 end)
{
    if (start >= end || signature_find(disk, usage).most_end <= start)
        return;
    disk_zero(disk, start * disk->sector_size, (end - start) * disk->sector_size);
    disk_flush(disk);
}

// Might a volume have data where the backup GPT is to go?
static int
boundary_gpt_is_blocked(const struct disk_s *disk, const struct usage_s *usage)
{
    u64 array = Gpt.backup.header.entries_lba;
    u32 size = disk->sector_size;
    for (u32 i = 0; i <= Gpt.array_sectors; i++) {
        union gpt_sector_u old;
        disk_read_sector(disk, array + i, old.bytes);
        int is_gpt = (i < Gpt.array_sectors
                      ? !memcmp(old.bytes, &Gpt.array[i * size], size)
                      : old.header.signature == GPT_SIGNATURE);
        if (!is_gpt && !record_could_own(old.bytes, size))
            return signature_find(disk, usage).most_end > array + i;
    }
    return 0;
}

// Make the GPT, if there is one, end with the user area.  The main copy is
// sound at every step, so a second run can always finish the work.  'force' is
// the user's word that no volume reaches that far.
void
boundary_move_gpt(struct disk_s *disk, const struct usage_s *usage, u64 start
                  , int force)
{
    u64 old_end;
    enum gpt_state state = boundary_find_gpt(disk, &old_end);
    // With no user area, any GPT is that of an ISO.
    if (state == GPT_ABSENT || !start)
        return;
    if (state != GPT_SOUND || gpt_least_sectors(&Gpt, usage->table_end) > start) {
        warning("the GPT of %s is damaged, and is left as it is; gdisk can"
                " repair it", disk->path);
        return;
    }
    gpt_end_at(&Gpt, start);
    if (usage->end > Gpt.backup.header.entries_lba
        || (!force && boundary_gpt_is_blocked(disk, usage))) {
        warning("the GPT of %s is left as it is, because a volume may have data"
                " where its backup would go", disk->path);
        return;
    }
    u64 array = Gpt.backup.header.entries_lba;
    disk_update(disk, array, Gpt.array, Gpt.array_sectors);
    disk_update(disk, start - 1, Gpt.backup.bytes, 1);
    disk_update(disk, 0, Gpt.protective.bytes, 1);
    disk_update(disk, GPT_HEADER_LBA, Gpt.main.bytes, 1);

    // A recovery tool must not find the old backup, which will go out of date.
    union gpt_sector_u old;
    u64 lba = old_end - 1;
    if (lba >= disk->sectors || lba <= GPT_HEADER_LBA
        || extents_overlap(lba, 1, array, start - array)
        || usage_covers(usage, lba, 1))
        return;
    disk_read_sector(disk, lba, old.bytes);
    if (old.header.signature == GPT_SIGNATURE && old.header.own_lba == lba)
        disk_clear_sector(disk, lba);
}

// Move an image's last partition up, and any area behind it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// A copy onto itself would leave no whole partition for a while.  So: enlarge the
// image, copy past its final end, point the table there, copy back, point the
// table at that, and cut the image.  The table always names a whole copy, and so
// tells a second run how far the first one got.

#include "beertool/area/record_store.h" // store_read_record
#include "beertool/area/relocate.h" // relocate_to_disk
#include "beertool/cli/message.h" // fail
#include "beertool/disk/copy.h" // copy_range
#include "beertool/disk/qemu.h" // qemu_forget_growth
#include "beertool/disk/window.h" // window_open
#include "beertool/homes/shift.h" // struct shift_s
#include "beertool/homes/table_write.h" // table_commit

#define SHIFT_MAGIC "BEERMOVE"

// The places of a shift, in sectors.
struct places_s {
    u64 final;          // the size of the disk afterwards
    u64 spare;          // the partition's spare copy,
    u64 spare_area;     // and the area's
    u64 table_end;      // meanwhile
    u64 sectors;        // of the disk meanwhile
};

// What a failure takes back.
static struct disk_s *Grown;
static u64 GrownFrom;

static struct places_s
shift_places(const struct shift_s *shift, const struct disk_s *disk)
{
    struct places_s at;
    at.final = disk_round_length(disk, shift->old_sectors + shift->distance);
    at.spare = table_align(disk, at.final) + shift->start % table_grain(disk);
    at.spare_area = table_align(disk, at.spare + shift->count);
    at.table_end = table_align(disk, at.spare_area + shift->area) + table_grain(disk);
    at.sectors = disk_round_length(disk, at.table_end + 1);
    return at;
}

// Where the user area ends afterwards.
u64
shift_user_sectors(const struct shift_s *shift, const struct disk_s *disk)
{
    return shift_places(shift, disk).final - shift->area;
}

// Refuse a shift that the image cannot go through.
void
shift_require(const struct shift_s *shift, const struct disk_s *disk)
{
    const char *remedy = (shift->area ? "remove the cause" : "remove the cause, or"
                          " give --at-end, which needs no room for a move");
    struct places_s at = shift_places(shift, disk);
    struct disk_s meanwhile = *disk;
    meanwhile.sectors = at.sectors;
    meanwhile.bytes = at.sectors * disk->sector_size;
    disk_require_resize(disk, at.sectors, remedy);
    disk_require_resize(&meanwhile, at.final, remedy);
}

static u32
shift_crc(const struct shift_s *shift)
{
    return gpt_crc32(0, &shift->partition
                     , sizeof(*shift) - offsetof(struct shift_s, partition));
}

static const u8 *
shift_sector(struct shift_s *shift)
{
    static u8 sector[DISK_MAX_SECTOR];
    memcpy(shift->magic, SHIFT_MAGIC, sizeof(shift->magic));
    shift->crc = shift_crc(shift);
    return memcpy(sector, shift, sizeof(*shift));
}

static void
shift_undo_growth(void)
{
    disk_resize(Grown, GrownFrom, NULL);
    warning("%s has its old size and contents", Grown->path);
}

static void
shift_enlarge(struct disk_s *disk, u64 sectors, const u8 *last_sector)
{
    Grown = disk;
    GrownFrom = disk->sectors;
    disk_resize(disk, sectors, last_sector);
    qemu_forget_growth(disk);
    undo_on_failure(shift_undo_growth);
}

// Enlarge an image.  A failure takes that back, until undo_on_failure(NULL).
void
shift_grow(struct disk_s *disk, u64 sectors)
{
    static const u8 zeros[DISK_MAX_SECTOR];
    shift_enlarge(disk, sectors, zeros);
}

static void
shift_copy(struct disk_s *disk, u64 to, u64 from, u64 count)
{
    u32 size = disk->sector_size;
    copy_range(disk, to * size, count * size, disk, from * size, count * size);
}

// Put the area in its final place, with a record for that.
static void
shift_land_area(const struct shift_s *shift, struct disk_s *disk)
{
    static struct record_s old, new;
    struct places_s at = shift_places(shift, disk);
    u64 old_start = shift->old_sectors - shift->area, start = at.final - shift->area;
    struct disk_s spare;
    u32 entry, size = disk->sector_size;
    window_open(&spare, disk, (struct extent_s){ at.spare_area - old_start
                                                 , shift->old_sectors }, 0);
    shift_copy(disk, start, at.spare_area, shift->area);
    if (store_read_record(&old, &spare, shift->old_sectors - 1)
        || old.layout.hpa_start != old_start || record_first_fault(&old, &entry)) {
        warning("the area at the end of %s was damaged while it was being moved"
                , disk->path);
        return;
    }
    relocate_to_disk(&new, &old, start, at.final, size);
    for (u32 i = 0; i < record_sectors(&new); i++)
        disk_write(disk, (at.final - 1 - i) * size, &new.bytes[i * size], size);
}

// The table names the spare copy, or the final one.
static void
shift_finish(const struct shift_s *shift, struct table_s *table)
{
    struct disk_s *disk = table->disk;
    struct places_s at = shift_places(shift, disk);
    u32 size = disk->sector_size, slot = shift->partition - 1;
    if (!shift->partition || table_get(table, slot).start == at.spare) {
        // This frees as much of the host's space as the copy takes.
        disk_zero(disk, shift->start * size, shift->count * size);
        disk_zero(disk, (shift->old_sectors - shift->area) * size, shift->area * size);
        shift_copy(disk, shift->start + shift->distance, at.spare, shift->count);
        if (shift->area)
            shift_land_area(shift, disk);
        if (shift->partition)
            table_move(table, slot, shift->start + shift->distance);
    }
    table_commit(table, at.final - shift->area);
    disk_resize(disk, at.final, NULL);
}

void
shift_run(struct shift_s *shift, struct table_s *table)
{
    struct disk_s *disk = table->disk;
    struct places_s at = shift_places(shift, disk);
    if (disk->dry_run) {
        if (shift->partition)
            table_move(table, shift->partition - 1, shift->start + shift->distance);
        return;
    }
    shift_enlarge(disk, at.sectors, shift_sector(shift));
    shift_copy(disk, at.spare, shift->start, shift->count);
    shift_copy(disk, at.spare_area, shift->old_sectors - shift->area, shift->area);
    disk_flush(disk);
    shift->copied = 1;
    disk_commit_sector(disk, at.sectors - 1, shift_sector(shift));
    undo_on_failure(NULL);
    if (shift->partition) {
        table_move(table, shift->partition - 1, at.spare);
        table_commit(table, at.table_end);
    }
    shift_finish(shift, table);
}


/****************************************************************
 * A shift that was cut short
 ****************************************************************/

// Is the table still one that the shift made?  A guest may have run since.
static int
shift_matches(const struct shift_s *shift, struct table_s *table)
{
    const struct disk_s *disk = table->disk;
    u64 most = disk->sectors, user = shift->old_sectors - shift->area;
    if (shift->old_sectors >= most || shift->distance >= most
        || shift->area >= shift->old_sectors || shift->partition > table->slots
        || !extent_fits(shift->start, shift->count, user)
        || (!shift->partition && shift->count)
        || shift_places(shift, disk).sectors != most)
        return 0;
    for (u32 i = 0; i < table->slots; i++) {
        struct extent_s run = table_get(table, i);
        if (i + 1 != shift->partition) {
            if (run.count && !extent_fits(run.start, run.count
                                          , shift->partition ? shift->start : user))
                return 0;
        } else if (run.count != shift->count
                   || (run.start != shift->start
                       && run.start != shift->start + shift->distance
                       && run.start != shift_places(shift, disk).spare)) {
            return 0;
        }
    }
    return 1;
}

static int
shift_read(struct shift_s *shift, struct table_s *table, struct disk_s *disk)
{
    disk_read(disk, (disk->sectors - 1) * disk->sector_size, shift, sizeof(*shift));
    return (!memcmp(shift->magic, SHIFT_MAGIC, sizeof(shift->magic))
            && shift->crc == shift_crc(shift)
            && !table_load(table, disk) && shift_matches(shift, table));
}

static struct table_s Found;

int
shift_is_pending(struct disk_s *disk)
{
    struct shift_s shift;
    return shift_read(&shift, &Found, disk);
}

// Take the shift back if the table never left the old place, or else finish it.
void
shift_resume(struct disk_s *disk)
{
    struct shift_s shift;
    if (!shift_read(&shift, &Found, disk))
        return;
    if (!disk_is_resizable(disk))
        fail("%s is a copy of an image in which a move was cut short; run"
             " 'beertool move' on that image, and copy it again", disk->path);
    if (shift.partition ? table_get(&Found, shift.partition - 1).start == shift.start
        : !shift.copied)
        disk_resize(disk, shift.old_sectors, NULL);
    else
        shift_finish(&shift, &Found);
    qemu_forget_growth(disk);
}

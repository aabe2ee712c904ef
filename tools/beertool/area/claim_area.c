// Take room for a protected area, by enlarging the disk or from its free end.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // snprintf
#include "beertool/area/boundary.h" // boundary_require_room
#include "beertool/area/claim_area.h" // struct claim_s
#include "beertool/area/geometry.h" // geometry_formatted
#include "beertool/area/record_refusals.h" // refuse_stranded
#include "beertool/area/record_search.h" // search_stranded
#include "beertool/area/time_stamp.h" // stamp_set
#include "beertool/cli/number.h" // EXACT_SIZE
#include "beertool/contents/signature.h" // signature_find
#include "beertool/disk/copy.h" // copy_is_blank
#include "beertool/disk/device.h" // device_is_partition
#include "beertool/disk/image_format.h" // struct format_s
#include "beertool/disk/qemu.h" // qemu_unfinished_growth

#define CLAIM_REVISION      0x20 // of the standard, in BCD
#define CLAIM_MIN_SECTORS   2    // the record, and one to put a service in

// What --grow or --reserve asks for, or 0.
u64
claim_wanted_sectors(const struct disk_s *disk, const struct options_s *options)
{
    u64 bytes = options->numbers[OPT_GROW] ?: options->numbers[OPT_RESERVE];
    u64 count = DIV_ROUND_UP(bytes, disk->sector_size);
    if (count && count < CLAIM_MIN_SECTORS)
        fail("%llu bytes leave no room beside the record; give at least %u"
             , bytes, CLAIM_MIN_SECTORS * disk->sector_size);
    return count;
}

static void
claim_check_growth(const struct store_s *store, u64 sectors, int force)
{
    const struct disk_s *disk = &store->disk;
    if (!disk_is_resizable(disk))
        fail("%s is a %s%s, which cannot be enlarged; use --reserve", disk->path
             , disk->is_device ? "block device" : disk->format->name
             , disk->is_device ? "" : " image");
    disk_require_resize(disk, sectors, "use --reserve, or remove the cause");
    boundary_require_room(disk, &store->usage, disk->sectors, "");
    struct signature_s volume = signature_find(disk, &store->usage);
    if (volume.at_end && !force)
        fail("%s has metadata (%s) at its end, and a system that sees the whole"
             " disk would no longer find it; if the drive will hide the area,"
             " give --force", disk->path, volume.type);
}

static u64
claim_check_room(const struct store_s *store, u64 count)
{
    const struct disk_s *disk = &store->disk;
    u64 start = disk->sectors - MIN(count, disk->sectors);
    char remedy[64] = "take less with --reserve";
    if (disk_is_resizable(disk))
        snprintf(remedy, sizeof(remedy), "enlarge the image with --grow %s"
                 , EXACT_SIZE(count * disk->sector_size));
    boundary_require_room(disk, &store->usage, start, remedy);
    return start;
}

// Is the disk what --grow of so many sectors makes of one that ended at 'start'?
int
claim_has_grown(const struct disk_s *disk, u64 start, u64 count)
{
    return (start + count == disk->sectors
            || disk_round_length(disk, start + count) == disk->sectors);
}

// Is the header at 'lba' this one?
static int
claim_finds(const struct disk_s *disk, u64 lba, const struct beer_header_s *header)
{
    u8 sector[DISK_MAX_SECTOR];
    disk_read_sector(disk, lba, sector);
    return header && !memcmp(sector, header, sizeof(*header));
}

// Check that an area of so many sectors can be had.  A stranded record stands
// in the way, unless it is the one that is being 'replaced'.
struct claim_s
claim_plan(const struct store_s *store, const struct options_s *options
           , u64 count, const struct beer_header_s *replaced)
{
    const struct disk_s *disk = &store->disk;
    struct claim_s claim = {
        .start = disk->sectors,
        .sectors = disk->sectors,
        .stranded = search_stranded(store, SEARCH_QUICK).header,
    };
    int force = GIVEN(options, FORCE);
    if (claim.stranded && !force && !claim_finds(disk, claim.stranded, replaced))
        refuse_stranded(store, claim.stranded);

    u64 added = qemu_unfinished_growth(disk), before = disk->bytes - added;
    if (!GIVEN(options, GROW)) {
        claim.start = claim_check_room(store, count);
        claim.forced = force;
        // The data up to a stranded record is its services.
        if (!force)
            boundary_require_unused(disk, &store->usage
                                    , MAX(claim.start, claim.stranded + 1)
                                    , disk->sectors, BOUNDARY_FORCE);
    } else if (added && copy_is_blank(disk, before, added)
               && claim_has_grown(disk, before / disk->sector_size, count)) {
        claim.start = claim_check_room(store, added / disk->sector_size);
    } else {
        claim.sectors = disk_round_length(disk, disk->sectors + count);
        claim_check_growth(store, claim.sectors, force);
    }
    if (device_is_partition(disk))
        warning("%s is a partition; the firmware finds a record there only if it"
                " has the type of a service partition, or a guest has it as a whole"
                " disk", disk->path);
    return claim;
}

// A record with no services, and no geometry.
void
claim_begin_record(struct record_s *record, u64 start, u64 sectors, u32 sector_size)
{
    memset(record, 0, sizeof(*record));
    record->header = (struct beer_header_s){
        .signature = BEER_SIGNATURE,
        .size = sizeof(record->header),
        .capabilities = BEER_CAP_DIRECTORY | BEER_CAP_LBA,
        .reported = { .sector_size = sector_size, .total = sectors },
        .device_index = BEER_INDEX_DYNAMIC,
        .hpa_start = start,
        .entry_size = sizeof(struct beer_entry_s),
        .revision = CLAIM_REVISION,
    };
    stamp_set(&record->header, "now");
    record->layout.sectors = sectors;
    record->layout.sector_size = sector_size;
    record_update(record);
}

// The same for a disk, whose user area has a geometry.
void
claim_make_record(struct record_s *record, const struct disk_s *disk
                  , const struct claim_s *claim)
{
    struct mbr_s mbr;
    u32 size = disk->sector_size;
    u64 old_sectors = disk->sectors - qemu_unfinished_growth(disk) / size;
    disk_read(disk, 0, &mbr, sizeof(mbr));
    claim_begin_record(record, claim->start, claim->sectors, size);
    if (!claim->start)
        return;
    record->header.capabilities |= BEER_CAP_FORMATTED;
    record->header.formatted = geometry_formatted(&mbr, old_sectors, claim->start, size);
    record_update(record);
}

// Write the store's record, which has no services.  That comes last.
void
claim_commit(struct store_s *store, const struct claim_s *claim)
{
    struct disk_s *disk = &store->disk;
    if (claim->stranded)
        disk_clear_sector(disk, claim->stranded);
    boundary_move_gpt(disk, &store->usage, claim->start, claim->forced);
    if (claim->forced)
        boundary_clear_taken(disk, &store->usage, claim->start, disk->sectors - 1);
    if (claim->sectors > disk->sectors)
        disk_resize(disk, claim->sectors, store->record.bytes);
    else
        store_commit_header(store);
    qemu_forget_growth(disk);
}

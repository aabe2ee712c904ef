// Read LBA 2, and tell whether a CCM sector may be written there.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/ccm_sector.h" // ccm_sector_read
#include "beertool/area/record_store.h" // store_read_record
#include "beertool/cli/message.h" // fail
#include "beertool/contents/gpt.h" // gpt_load
#include "beertool/contents/signature.h" // signature_find

#define CCM_SECTOR_REMEDY "'beertool set DISK --formatted-geometry' gives a" \
    " geometry without it"

enum ccm_fault
ccm_sector_read(const struct disk_s *disk, union ccm_sector_u *sector)
{
    memset(sector, 0, sizeof(*sector));
    if (disk->sectors > CCM_LBA)
        disk_read_sector(disk, CCM_LBA, sector->bytes);
    return ccm_check(&sector->ccm, disk_native_sectors(disk)
                     , disk->sector_size);
}

const char *
ccm_sector_fault_text(enum ccm_fault fault)
{
    static const char * const texts[] = {
        [CCM_ABSENT] = "no CCM signature",
        [CCM_BAD_CRC] = "wrong CRC",
        [CCM_BAD_SECTOR_SIZE] = "the sector size is not the disk's",
        [CCM_BAD_GEOMETRY] = "the geometry has a zero, or is larger than the disk",
    };
    return texts[fault];
}

// What is known to own the sector, or NULL.
static const char *
ccm_sector_owner(const struct disk_s *disk, const struct usage_s *usage)
{
    static struct gpt_s gpt;
    static struct record_s record;
    struct disk_scan_s state;
    enum gpt_state table = gpt_load(&gpt, disk_scan(&state, disk, disk->sectors));
    if (table == GPT_UNUSABLE || (table && gpt.main.header.entries_lba == CCM_LBA))
        return "the GPT";
    if (usage_covers(usage, CCM_LBA, 1))
        return usage->owner;
    if (!store_read_record(&record, disk, disk->sectors - 1)
        && record.layout.hpa_start <= CCM_LBA)
        return "the protected area";
    return NULL;
}

void
ccm_sector_require_free(const struct disk_s *disk, int force)
{
    static struct usage_s usage;
    if (disk->sectors <= CCM_LBA)
        fail("%s ends before LBA 2; use a larger disk", disk->path);
    usage_scan(&usage, disk, disk->sectors);
    struct signature_s volume = signature_find(disk, &usage);
    const char *owner = ccm_sector_owner(disk, &usage);
    if (!owner && *volume.type && !(volume.at_end && usage.table))
        owner = volume.type;
    if (owner)
        fail("LBA 2 of %s is in use by %s; " CCM_SECTOR_REMEDY, disk->path, owner);

    union ccm_sector_u sector;
    enum ccm_fault fault = ccm_sector_read(disk, &sector);
    if (!force && (fault == CCM_ABSENT || fault == CCM_BAD_CRC)
        && !all_zero(sector.bytes, disk->sector_size))
        fail("LBA 2 of %s is in use, perhaps by a boot loader; --force writes"
             " over that, and " CCM_SECTOR_REMEDY, disk->path);
}

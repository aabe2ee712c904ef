// beertool ccm: write or clear the CCM sector, if LBA 2 is nobody else's.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memset
#include "beertool/plan/planners.h" // plan_ccm

#define CCM_REMEDY "'beertool set DISK --formatted-geometry' gives a geometry without it"

// What is known to own the sector, or NULL.
static const char *
ccm_owner(const struct layout_s *layout)
{
    const struct table_s *table = table_load(layout->disk);
    if (table->gpt == GPT_UNUSABLE
        || (table->gpt && table->main.header.entries_lba == CCM_LBA))
        return "the GPT";
    if (usage_covers(&layout->usage, CCM_LBA, 1))
        return layout->usage.owner;
    if (layout_user_sectors(layout) <= CCM_LBA)
        return "the protected area";
    if (*layout->volume.type && !(layout->volume.at_end && layout->usage.table))
        return layout->volume.type;
    return NULL;
}

// Fields that no option names keep what a valid sector had in them.
static void
ccm_describe(struct ccm_s *ccm, const struct disk_s *disk
             , const struct request_s *request)
{
    u64 sectors = disk_native_sectors(disk);
    if (GIVEN(request, GEOMETRY)) {
        ccm->cylinders = request->geometry.values[0];
        ccm->heads = request->geometry.values[1];
        ccm->track_sectors = request->geometry.values[2];
        ccm->sectors = sectors;
        ccm->block_sectors = ccm->block_sectors ?: 1;
        ccm->blocks = ccm->sectors / ccm->block_sectors;
    }
    request_get_text(request, OPT_MODEL, ccm->model, sizeof(ccm->model));
    request_get_text(request, OPT_SERIAL, ccm->serial, sizeof(ccm->serial));
    request_get_text(request, OPT_CONTROLLER, ccm->controller, sizeof(ccm->controller));
    if (GIVEN(request, INTERFACE))
        ccm->interface = request->numbers[OPT_INTERFACE];
    if (GIVEN(request, DEVICE_TYPE))
        ccm->device_type = request->numbers[OPT_DEVICE_TYPE];
    ccm->sector_size = disk->sector_size;
    ccm->signature = CCM_SIGNATURE;
    ccm->crc = ccm_crc(ccm, CCM_POLYNOMIAL_SAMPLE);
    if (ccm_check(ccm, sectors, disk->sector_size))
        fail(disk->context, "the firmware would ignore a geometry of %u/%u/%u; give a"
             " --geometry with no zero, within the %llu sectors of %s", ccm->cylinders
             , ccm->heads, ccm->track_sectors, sectors, disk->path);
}

void
plan_ccm(struct plan_s *plan, const struct layout_s *layout
         , const struct request_s *request)
{
    const struct disk_s *disk = layout->disk;
    union ccm_sector_u sector;
    enum ccm_fault fault = layout_read_ccm(disk, &sector);
    int is_foreign = fault == CCM_ABSENT || fault == CCM_BAD_CRC;
    if (fault == CCM_ABSENT && GIVEN(request, CLEAR))
        refuse_no_ccm(disk);
    if (disk->sectors <= CCM_LBA)
        fail(plan->context, "%s ends before LBA 2; use a larger disk", disk->path);
    const char *owner = ccm_owner(layout);
    if (owner)
        fail(plan->context, "LBA 2 of %s is in use by %s; " CCM_REMEDY, disk->path
             , owner);
    if (is_foreign && !all_zero(sector.bytes, disk->sector_size))
        plan_finding(plan, FINDING_BOOT_CODE, "LBA 2 of %s is in use, perhaps by a boot"
                     " loader; --force writes over that, and " CCM_REMEDY, disk->path);
    if (is_foreign || GIVEN(request, CLEAR))
        memset(&sector, 0, sizeof(sector));
    if (!GIVEN(request, CLEAR))
        ccm_describe(&sector.ccm, disk, request);
    plan_give_up(plan, (struct extent_s){ CCM_LBA, 1 });
    plan_switch(plan, CCM_LBA, sector.bytes, "the CCM sector");
    report(plan->context, GIVEN(request, CLEAR) ? "Cleared" : "Wrote"
           , GIVEN(request, CLEAR) ? "clear" : "write", "the CCM sector.");
    if (layout_has_end(layout) && record_has(&layout->end.record, BEER_CAP_FORMATTED)
        && GIVEN(request, GEOMETRY))
        warning(plan->context, "INT 13h 08h reports the record's geometry, not this one,"
                " until 'beertool set DISK --no-formatted-geometry'");
}

// beertool ccm: show, write or clear the CCM sector.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // UINT16_MAX
#include <stdio.h> // printf
#include "beertool/area/ccm_sector.h" // ccm_sector_read
#include "beertool/area/record_store.h" // store_read_record
#include "beertool/cli/json.h" // json_open
#include "beertool/cli/message.h" // fail
#include "beertool/commands/commands.h" // command_ccm
#include "beertool/homes/homes.h" // homes_open_disk

static void
ccm_show_field(const char *label, const char *field, u32 size)
{
    char text[sizeof(struct ccm_s)];
    if (*beer_printable_name(text, field, size))
        printf("%-16s%s\n", label, text);
}

static void
ccm_show_text(const struct ccm_s *ccm, enum ccm_fault fault)
{
    printf("Geometry:       %u cylinders, %u heads, %u sectors\n"
           , ccm->cylinders, ccm->heads, ccm->track_sectors);
    printf("Size:           %llu sectors of %u bytes, %llu blocks of %u\n"
           , ccm->sectors, ccm->sector_size, ccm->blocks, ccm->block_sectors);
    ccm_show_field("Model:", ccm->model, sizeof(ccm->model));
    ccm_show_field("Serial number:", ccm->serial, sizeof(ccm->serial));
    ccm_show_field("Controller:", ccm->controller, sizeof(ccm->controller));
    printf("Interface:      %u\n", ccm->interface);
    printf("Device type:    %u\n", ccm->device_type);
    if (fault)
        printf("Fault:          %s\n", ccm_sector_fault_text(fault));
}

// Scripts rely on the keys: add to them, but never change one.
static void
ccm_show_json(const struct ccm_s *ccm, enum ccm_fault fault)
{
    json_open(NULL, '{');
    json_number("cylinders", ccm->cylinders);
    json_number("heads", ccm->heads);
    json_number("sectors-per-track", ccm->track_sectors);
    json_number("sector-size", ccm->sector_size);
    json_number("sectors", ccm->sectors);
    json_number("block-sectors", ccm->block_sectors);
    json_number("blocks", ccm->blocks);
    json_field("model", ccm->model, sizeof(ccm->model));
    json_field("serial", ccm->serial, sizeof(ccm->serial));
    json_field("controller", ccm->controller, sizeof(ccm->controller));
    json_number("interface", ccm->interface);
    json_number("device-type", ccm->device_type);
    json_string("fault", ccm_sector_fault_text(fault));
    json_close('}');
}

static void
ccm_set_geometry(struct ccm_s *ccm, const struct disk_s *disk
                 , const struct options_s *options)
{
    u64 chs[] = { ccm->cylinders, ccm->heads, ccm->track_sectors };
    options_get_geometry(options, OPT_GEOMETRY, chs, ARRAY_SIZE(chs));
    if (chs[1] > UINT16_MAX || chs[2] > UINT16_MAX)
        fail_usage("--geometry has at most %u heads and sectors", UINT16_MAX);
    ccm->cylinders = chs[0];
    ccm->heads = chs[1];
    ccm->track_sectors = chs[2];
    ccm->sector_size = disk->sector_size;
    if (!GIVEN(options, GEOMETRY))
        return;
    ccm->sectors = disk_native_sectors(disk);
    ccm->block_sectors = ccm->block_sectors ?: 1;
    ccm->blocks = ccm->sectors / ccm->block_sectors;
}

// Fields that no option names keep what a valid sector had in them.
static void
ccm_describe(struct ccm_s *ccm, const struct disk_s *disk
             , const struct options_s *options)
{
    ccm_set_geometry(ccm, disk, options);
    options_get_text(options, OPT_MODEL, ccm->model, sizeof(ccm->model)
                     , sizeof(ccm->model) - 1);
    options_get_text(options, OPT_SERIAL, ccm->serial, sizeof(ccm->serial)
                     , sizeof(ccm->serial) - 1);
    options_get_text(options, OPT_CONTROLLER, ccm->controller
                     , sizeof(ccm->controller), sizeof(ccm->controller) - 1);
    if (GIVEN(options, INTERFACE))
        ccm->interface = options->numbers[OPT_INTERFACE];
    if (GIVEN(options, DEVICE_TYPE))
        ccm->device_type = options->numbers[OPT_DEVICE_TYPE];
    ccm->signature = CCM_SIGNATURE;
    ccm->crc = ccm_crc(ccm, CCM_POLYNOMIAL_SAMPLE);

    u64 sectors = disk_native_sectors(disk);
    if (ccm_check(ccm, sectors, disk->sector_size))
        fail("the firmware would ignore a geometry of %u/%u/%u; give a --geometry"
             " with no zero, within the %llu sectors of %s", ccm->cylinders
             , ccm->heads, ccm->track_sectors, sectors, disk->path);
}

static void
ccm_write(struct disk_s *disk, union ccm_sector_u *sector, enum ccm_fault fault
          , const struct options_s *options)
{
    static struct record_s record;
    ccm_sector_require_free(disk, GIVEN(options, FORCE));
    if (GIVEN(options, CLEAR)) {
        disk_clear_sector(disk, CCM_LBA);
        report(disk->dry_run, "Cleared", "clear", "the CCM sector.");
        return;
    }
    if (fault == CCM_ABSENT || fault == CCM_BAD_CRC)
        memset(sector, 0, sizeof(*sector));
    ccm_describe(&sector->ccm, disk, options);
    disk_commit_sector(disk, CCM_LBA, sector->bytes);
    report(disk->dry_run, "Wrote", "write", "the CCM sector.");
    if (!store_read_record(&record, disk, disk->sectors - 1)
        && record_has(&record, BEER_CAP_FORMATTED) && GIVEN(options, GEOMETRY))
        warning("INT 13h 08h reports the record's geometry, not this one, until"
                " 'beertool set DISK --no-formatted-geometry'");
}

void
command_ccm(const struct options_s *options)
{
    struct disk_s disk;
    union ccm_sector_u sector;
    int describes = !!(options->given & OPTS_CCM);
    int writes = describes || GIVEN(options, CLEAR);
    options_exclude(options, OPTS_CCM, OPT(CLEAR));
    options_exclude(options, OPTS_CCM | OPT(CLEAR), OPT(JSON));
    homes_open_disk(&disk, options, writes ? DISK_WRITE : DISK_READ);
    enum ccm_fault fault = ccm_sector_read(&disk, &sector);
    if (fault == CCM_ABSENT && !describes)
        fail("%s has no CCM sector; 'beertool ccm DISK --geometry C/H/S' writes"
             " one", disk.path);
    if (writes)
        ccm_write(&disk, &sector, fault, options);
    else if (GIVEN(options, JSON))
        ccm_show_json(&sector.ccm, fault);
    else
        ccm_show_text(&sector.ccm, fault);
}

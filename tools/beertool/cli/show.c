// beertool verify and ccm: show a disk's faults, and its CCM sector.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // printf
#include "beertool/cli/cli.h" // read_layout
#include "beertool/io/file.h" // input_open
#include "beertool/model/backup.h" // struct backup_s

// NULL after an error.
struct layout_s *
read_layout(struct context_s *context, const struct request_s *request
            , enum disk_access access)
{
    const struct disk_s *disk = open_disk(context, request, access);
    if (!disk || (!GIVEN(request, FROM) && refuse_if_hidden(disk)))
        return NULL;
    struct layout_s *layout = layout_read(
        disk, GIVEN(request, FROM) ? request->numbers[OPT_FROM] : LAYOUT_AT_END, 0);
    return failed(context) ? NULL : layout;
}

static u32
show_faults(const struct fault_s *fault, int as_json)
{
    u32 count = 0;
    for (; fault; fault = fault->next, count++) {
        if (!as_json) {
            printf("Fault:  %s\n        Remedy: %s\n", fault->text, fault->remedy);
            continue;
        }
        json_open(NULL, '{');
        json_string("fault", fault->text);
        json_string("remedy", fault->remedy);
        json_close('}');
    }
    return count;
}

void
command_verify(struct context_s *context, struct request_s *request)
{
    const char *path = request->operands[0];
    const struct disk_s *file = names_backup(request) ? input_open(context, path) : NULL;
    const struct backup_s *backup = file ? backup_read(file) : NULL;
    struct layout_s *layout = file ? NULL : read_layout(context, request, DISK_READ);
    const struct fault_s *faults = layout ? verify_layout(layout_probe(layout)) : NULL;
    if (failed(context))
        return;
    u32 services = backup ? record_services(&backup->record) : layout_services(layout);
    if (GIVEN(request, JSON)) {
        json_open(NULL, '{');
        json_open("faults", '[');
    }
    u32 count = show_faults(faults, GIVEN(request, JSON));
    if (GIVEN(request, JSON)) {
        json_close(']');
        json_close('}');
    } else if (!count) {
        printf("No faults; %u service%s.\n", services, services == 1 ? "" : "s");
    }
    if (count)
        fail(context, "%s has %u fault%s", path, count, count == 1 ? "" : "s");
}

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
        printf("Fault:          %s\n", faults_ccm_text(fault));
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
    json_string("fault", faults_ccm_text(fault));
    json_close('}');
}

void
command_ccm(struct context_s *context, struct request_s *request)
{
    u64 writes = request->given & (OPTS_CCM | OPT(CLEAR));
    if (writes && GIVEN(request, JSON) && !GIVEN(request, DRY_RUN))
        fail_usage("--%s and --json exclude each other, except in a dry run"
                   , options_name(__builtin_ctzll(writes)));
    if (writes) {
        change_disk(context, request, plan_ccm, NULL);
        return;
    }
    const struct disk_s *disk = open_disk(context, request, DISK_READ);
    union ccm_sector_u sector;
    enum ccm_fault fault = disk ? layout_read_ccm(disk, &sector) : CCM_ABSENT;
    if (disk && fault == CCM_ABSENT)
        refuse_no_ccm(disk);
    if (!failed(context))
        (GIVEN(request, JSON) ? ccm_show_json : ccm_show_text)(&sector.ccm, fault);
}

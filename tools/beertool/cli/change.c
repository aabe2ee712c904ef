// The commands that change a disk: plan, and then print the plan or commit it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <fcntl.h> // open
#include <stdio.h> // printf
#include <string.h> // strrchr
#include <sys/stat.h> // stat
#include <unistd.h> // access
#include "beertool/cli/cli.h" // json_open
#include "beertool/io/file.h" // file_is_standard
#include "beertool/model/backup.h" // backup_has_magic

static const char * const ActionNames[] = {
    [STEP_GROW] = "grow", [STEP_COPY] = "copy", [STEP_ZERO] = "zero",
    [STEP_WRITE] = "write", [STEP_BARRIER] = "barrier", [STEP_SHRINK] = "shrink",
};

static const char * const FindingNames[FINDING_COUNT] = {
    [FINDING_UNMEASURED_VOLUME] = "unmeasured-volume",
    [FINDING_OVERWRITE] = "overwrite",
    [FINDING_UNKNOWN_DATA] = "unknown-data",
    [FINDING_END_METADATA] = "end-metadata",
    [FINDING_HOST_ROOM] = "host-room",
    [FINDING_CASPER] = "casper",
    [FINDING_NOT_BOOTABLE] = "not-bootable",
    [FINDING_STRANDED_RECORD] = "stranded-record",
    [FINDING_DAMAGED_RECORD] = "damaged-record",
    [FINDING_READ_ONLY_RECORD] = "read-only-record",
    [FINDING_EXISTING_SERVICES] = "existing-services",
    [FINDING_BOOT_CODE] = "boot-code",
};

static void
change_print_text(const struct plan_s *plan)
{
    printf("%-8s %12s %12s  %s\n", "Step", "Start", "Sectors", "Purpose");
    for (const struct step_s *step = plan->steps; step; step = step->next)
        if (step->action == STEP_BARRIER)
            printf("%s\n", ActionNames[step->action]);
        else
            printf("%-8s %12llu %12llu  %s%s\n", ActionNames[step->action]
                   , step->extent.start, step->extent.count, step->purpose
                   , step == plan->commit ? " (this commits)" : "");
    for (int i = 0; i < FINDING_COUNT; i++)
        if (plan->waived >> i & 1)
            printf("--force waives the finding %s.\n", FindingNames[i]);
}

// Scripts rely on the keys: add to them, but never change one.
static void
change_print_json(const struct plan_s *plan)
{
    u32 size = plan->disk->sector_size;
    json_open(NULL, '{');
    json_number("sector-size", size);
    json_open("steps", '[');
    for (const struct step_s *step = plan->steps; step; step = step->next) {
        json_open(NULL, '{');
        json_string("action", ActionNames[step->action]);
        json_number("start", step->extent.start);
        json_number("sectors", step->extent.count);
        json_number_if("from", step_copies_within(step), step->source.start / size);
        json_string("purpose", step->purpose);
        json_boolean("commits", step == plan->commit);
        json_close('}');
    }
    json_close(']');
    json_open("waived", '[');
    for (int i = 0; i < FINDING_COUNT; i++)
        if (plan->waived >> i & 1)
            json_string(NULL, FindingNames[i]);
    json_close(']');
    json_open("notes", '[');
    for (const struct message_s *m = plan->context->messages; m; m = m->next)
        if (m->kind == MESSAGE_NOTE)
            json_string(NULL, m->text);
    json_close(']');
    json_close('}');
    plan->context->messages = NULL;
}

// NULL after an error.
struct disk_s *
open_disk(struct context_s *context, const struct request_s *request
          , enum disk_access access)
{
    const char *format = request->texts[OPT_FORMAT];
    struct disk_s *disk = image_open(context, request->operands[0]
                                     , format ? format_by_name(format) : NULL, access);
    if (!disk || layout_set_sector_size(disk, request->numbers[OPT_SECTOR_SIZE]
                                        , access >= DISK_PLAN))
        return NULL;
    if (disk->is_device && disk->format == &FormatRaw && !request->ignores_hpa)
        disk->hidden_sectors = device_hidden_sectors(disk);
    return disk;
}

static int
change_run(struct disk_s *disk, const struct request_s *request, planner_f *planner)
{
    const struct plan_s *plan = plan_make(disk, request, planner);
    print_warnings(disk->context);
    if (failed(disk->context))
        return -1;
    if (GIVEN(request, JSON))
        change_print_json(plan);
    else if (GIVEN(request, VERBOSE))
        change_print_text(plan);
    return GIVEN(request, DRY_RUN) ? 0 : plan_commit(plan, disk);
}

static const struct disk_s *
change_open_input(const struct disk_s *disk, const char *path)
{
    if (!file_is_standard(path) && raw_is_same(disk, path))
        fail(disk->context, "%s is the disk itself; name the file that holds the service"
             , path);
    return failed(disk->context) ? NULL : input_open(disk->context, path);
}

// 'input' is the operand that names a file to copy from, or NULL.  A command that is to
// be run blindly succeeds on a disk that it cannot write, if there is nothing to write.
void
change_disk(struct context_s *context, struct request_s *request, planner_f *planner
            , const char *input)
{
    if (failed(context))
        return;
    struct disk_s *disk = open_disk(context, request
                                    , GIVEN(request, DRY_RUN) ? DISK_PLAN : DISK_WRITE);
    const char *error = context->error;
    if (error && request->given & (OPT(REPLACE) | OPT(IF_MISSING))) {
        context->error = NULL;
        disk = open_disk(context, request, DISK_READ);
    }
    if (disk && input)
        request->file = change_open_input(disk, input);
    for (u32 i = 0; disk && i < request->initrd_count; i++)
        request->initrds[i].file = change_open_input(disk, request->initrds[i].path);
    if (disk && !failed(context) && !error)
        change_run(disk, request, planner);
    else if (error
             && (!disk || failed(context) || plan_make(disk, request, planner)->steps
                 || failed(context)))
        context->error = error;
}


/****************************************************************
 * The commands that have more to do first
 ****************************************************************/

// Is a backup named where a disk should be?  --format says that it is a disk.
int
names_backup(const struct request_s *request)
{
    struct context_s own = { 0 };
    struct stat info;
    const char *path = request->operands[0];
    int is_backup = (!GIVEN(request, FORMAT) && !stat(path, &info)
                     && S_ISREG(info.st_mode)
                     && backup_has_magic(raw_attach(&own, path, open(path, O_RDONLY))));
    context_close(&own);
    return is_backup;
}

void
command_restore(struct context_s *context, struct request_s *request)
{
    if (names_backup(request))
        fail(context, "%s is a backup; name the disk first, and the backup second"
             , request->operands[0]);
    change_disk(context, request, plan_restore, request->operands[1]);
}

void
command_add(struct context_s *context, struct request_s *request)
{
    int piped = file_is_standard(request->operands[1]);
    for (u32 i = 0; i < request->initrd_count; i++)
        piped += file_is_standard(request->initrds[i].path);
    if (GIVEN(request, NO_KEEP) && !GIVEN(request, REPLACE))
        fail_usage("--no-keep needs --replace");
    if (piped > 1)
        fail_usage("only one of the kernel and --initrd can be -");
    if (GIVEN(request, KIND) && request_misfits(request, request->kind))
        fail_usage("%s", service_option_error(context, request, request->kind));
    change_disk(context, request, plan_add, request->operands[1]);
}

void
command_set(struct context_s *context, struct request_s *request)
{
    const char *name = request->operands[1];
    u64 misplaced = request->given & (name ? OPTS_HEADER & ~OPTS_ENTRY
                                      : OPTS_ENTRY & ~OPTS_HEADER);
    if (misplaced)
        fail_usage("--%s belongs to %s", options_name(__builtin_ctzll(misplaced))
                   , name ? "the header; leave out the service's name"
                   : "a service; name one: beertool set DISK NAME");
    change_disk(context, request, plan_set, NULL);
}

// A new image gets its name only when it is whole.
void
command_create(struct context_s *context, struct request_s *request)
{
    const char *path = request->operands[0], *suffix = strrchr(path, '.');
    if (!access(path, F_OK)) {
        change_disk(context, request, plan_create, NULL);
        return;
    }
    const char *name = (request->texts[OPT_FORMAT]
                        ?: suffix && text_same(suffix, ".qcow2") ? "qcow2" : "raw");
    struct disk_s *disk = disk_join((struct disk_s){
        context, path, -1, .format = format_by_name(name), .bytes = CREATE_BYTES }, NULL
                                    , 0);
    if (!disk->format->resizable)
        fail(context, "an image in the format %s cannot grow; give --format raw or qcow2"
             , name);
    if (failed(context) || output_check(context, path))
        return;
    struct output_s *output = GIVEN(request, DRY_RUN) ? NULL : output_open_image(disk);
    if (output)
        disk = image_open(context, output->draft, disk->format, DISK_WRITE);
    if (disk && !layout_set_sector_size(disk, request->numbers[OPT_SECTOR_SIZE], 1)
        && !change_run(disk, request, plan_create) && output)
        output_commit(output, 1);
}

// The command boot: on one disk, or on those of the running system.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // EACCES
#include <stdio.h> // printf
#include <unistd.h> // access
#include "beertool/cli/cli.h" // command_boot
#include "beertool/io/system.h" // system_disks

#define OPTS_BOOT_CHANGE OPTS(FALLBACK, OFF)

// What a look at a disk has shown.
struct look_s {
    const char *path;
    struct boot_s boot; // without its claim, which is gone with the look
    int is_of_services;
};

static struct look_s
boot_look(struct context_s *context, const struct request_s *request, const char *path)
{
    struct request_s one = *request;
    one.operands[0] = path;
    const struct disk_s *disk = open_disk(context, &one, DISK_READ);
    const struct layout_s *layout = disk ? layout_read(disk, LAYOUT_AT_END, 1) : NULL;
    if (!layout || failed(context))
        return (struct look_s){ path, { .copy = BOOT_STATE_ABSENT }, 0 };
    return (struct look_s){ path, boot_load(layout), layout_is_disk_of_services(layout) };
}

// A disk of the running system that cannot be read has no state, unless it is we who may
// not read it.
static struct look_s
boot_glance(struct context_s *context, const struct request_s *request, const char *path)
{
    struct context_s own = { 0 };
    struct look_s look = boot_look(&own, request, path);
    context_close(&own);
    if (geteuid() && access(path, R_OK) && errno == EACCES)
        fail(context, "cannot read %s; with no DISK, this needs root", path);
    return look;
}

static const char *
boot_name_or(const char *name, const char *none)
{
    return *name ? name : none;
}

static void
boot_show_text(const struct boot_state_s *state)
{
    const char *reason = boot_reason_name(state->last_reason);
    printf("Fallback:       %s\n", boot_name_or(FIELD_NAME(state->fallback), "none"));
    printf("Once:           %s\n", boot_name_or(FIELD_NAME(state->once), "none"));
    printf("Tries:          %u\n", state->tries);
    printf("Failed boots:   %u\n", state->failed);
    printf("Counting:       %s\n", (boot_state_is_counting(state) ? "yes"
                                    : state->tries ? "not until a boot is marked good"
                                    : "no"));
    printf(state->watchdog ? "Watchdog:       %u s\n" : "Watchdog:       none\n"
           , state->watchdog);
    if (reason)
        printf("Last start:     %s (%s)\n", FIELD_NAME(state->last_service), reason);
    else
        printf("Last start:     none\n");
}

// Scripts rely on the keys: add to them, but never change one.
static void
boot_show_json(const struct boot_state_s *state, const char *path)
{
    const char *reason = boot_reason_name(state->last_reason);
    json_open(NULL, '{');
    if (path)
        json_string("disk", path);
    json_string("fallback", boot_name_or(FIELD_NAME(state->fallback), NULL));
    json_string("once", boot_name_or(FIELD_NAME(state->once), NULL));
    json_number("tries", state->tries);
    json_number("failed", state->failed);
    json_boolean("counting", boot_state_is_counting(state));
    json_number("watchdog-seconds", state->watchdog);
    if (reason) {
        json_open("last-start", '{');
        json_string("service", FIELD_NAME(state->last_service));
        json_string("reason", reason);
        json_close('}');
    } else {
        json_null("last-start");
    }
    json_close('}');
}

static void
boot_show(struct context_s *context, const struct request_s *request
          , const struct look_s *look, int names_disk)
{
    if (look->boot.copy == BOOT_STATE_NEWER)
        fail(context, "the boot state of %s is in a newer format; use a newer beertool"
             , look->path);
    if (failed(context))
        return;
    if (GIVEN(request, JSON)) {
        boot_show_json(&look->boot.state, names_disk ? look->path : NULL);
    } else if (look->boot.copy < 0) {
        printf("No boot state; 'beertool boot --fallback NAME' makes one.\n");
    } else {
        if (names_disk)
            printf("Disk:           %s\n", look->path);
        boot_show_text(&look->boot.state);
    }
}

static int
boot_is_watched(const struct look_s *look)
{
    return look->boot.state.flags & BOOT_STATE_WATCHED;
}

// A healthy system must not be reset, whatever becomes of the write that follows.
static void
boot_end_watch(struct context_s *context, const struct request_s *request
               , const struct look_s *look)
{
    if (GIVEN(request, DRY_RUN) || !boot_is_watched(look)
        || !(request->given & OPTS(GOOD, OFF)
             || (GIVEN(request, WATCHDOG) && !request->numbers[OPT_WATCHDOG])
             || (GIVEN(request, TRIES) && !request->numbers[OPT_TRIES])))
        return;
    system_note_good();
    watchdog_stop(context);
}

// One disk's failure does not keep the others from their change.
static void
boot_change_each(struct context_s *context, const struct request_s *request
                 , const char *path, const char **error)
{
    struct request_s one = *request;
    one.operands[0] = path;
    change_disk(context, &one, plan_boot, NULL);
    *error = *error ?: context->error;
    context->error = NULL;
}

// The root's disk comes first, and is changed before a slow one is looked at.
static void
boot_change_system(struct context_s *context, const struct request_s *request)
{
    const struct system_disk_s *disks = system_disks(context, 0), *disk;
    const char *error = NULL;
    int found = 0;
    for (disk = disks; disk && !failed(context); disk = disk->next) {
        struct look_s look = boot_glance(context, request, disk->path);
        if (look.boot.copy == BOOT_STATE_ABSENT || look.is_of_services)
            continue;
        found = 1;
        boot_end_watch(context, request, &look);
        boot_change_each(context, request, disk->path, &error);
    }
    int sets_up = !found && !failed(context) && request_asks(request, OPTS_BOOT);
    for (disk = disks; sets_up && disk && disk->holds_root; disk = disk->next)
        boot_change_each(context, request, disk->path, &error);
    if (sets_up && disk == disks)
        fail(context, "the root lies on no disk; name the one that the machine boots from");
    if (!found && !sets_up)
        report(context, "Left", "leave", "every disk unchanged: none has a boot state.");
    context->error = context->error ?: error;
}

static void
boot_show_system(struct context_s *context, const struct request_s *request)
{
    const struct system_disk_s *disks = system_disks(context, 0), *disk;
    u32 count = 0;
    for (disk = disks; disk; disk = disk->next)
        count++;
    struct look_s *looks = context_alloc(context, (count + 1) * sizeof(*looks));
    for (count = 0, disk = disks; disk; disk = disk->next) {
        looks[count] = boot_glance(context, request, disk->path);
        count += looks[count].boot.copy != BOOT_STATE_ABSENT;
    }
    looks[count].boot.copy = BOOT_STATE_ABSENT;
    for (u32 i = 0; i < MAX(count, 1); i++)
        boot_show(context, request, &looks[i], count > 1 || !GIVEN(request, JSON));
}

// Only a boot that the firmware has seen start, and that nobody has marked, is overdue.
static void
boot_wait(struct context_s *context, const struct request_s *request)
{
    for (const struct system_disk_s *disk = system_disks(context, 0); disk
         ; disk = disk->next) {
        struct look_s look = boot_glance(context, request, disk->path);
        if (!boot_is_watched(&look) || !look.boot.state.watchdog)
            continue;
        if (system_await_good(look.boot.state.watchdog))
            return;
        look = boot_glance(context, request, disk->path);
        if (boot_is_watched(&look))
            printf("overdue\n");
        return;
    }
}

void
command_boot(struct context_s *context, struct request_s *request)
{
    const char *path = request->operands[0];
    u64 changes = request->given & OPTS_BOOT_CHANGE;
    if (changes && GIVEN(request, JSON) && !GIVEN(request, DRY_RUN))
        fail_usage("--%s and --json exclude each other, except in a dry run"
                   , options_name(__builtin_ctzll(changes)));
    if (path && GIVEN(request, WAIT))
        fail_usage("--wait is about the running system, and takes no DISK");
    if (failed(context))
        return;
    // Every boot runs this, and some USB bridges hang on a question about an HPA.
    request->ignores_hpa = 1;
    if (!path)
        request->texts[OPT_FORMAT] = "raw";

    if (GIVEN(request, WAIT)) {
        boot_wait(context, request);
    } else if (!path) {
        (changes ? boot_change_system : boot_show_system)(context, request);
    } else if (!changes) {
        struct look_s look = boot_look(context, request, path);
        boot_show(context, request, &look, 0);
    } else {
        if (system_runs_from(context, path)) {
            struct look_s look = boot_glance(context, request, path);
            boot_end_watch(context, request, &look);
        }
        change_disk(context, request, plan_boot, NULL);
    }
}

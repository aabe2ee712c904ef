// Plan a change to the boot state, or its removal.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/plan/planners.h" // plan_boot

#define BOOT_USUAL_TRIES 3

// The service may be on another disk, which only the firmware will see.
static void
boot_set_name(const struct layout_s *layout, const struct request_s *request
              , enum option_id id, char *field)
{
    struct context_s *context = layout->disk->context;
    const char *option = request->names[id];
    if (!(request->given >> id & 1))
        return;
    memset(field, 0, BEER_NAME_SIZE);
    if (!request->texts[id])
        return;
    const char *name = text_trim(context_format(context, "%s", request->texts[id]), 0);
    struct service_at_s at = *name == '#' ? lookup(layout, name) : lookup_name(layout, name);
    int is_keyword = text_same(name, "diagnostic");
    if (!*name)
        fail(context, "--%s needs a name; --no-%s takes it away", option, option);
    else if (at.area && !is_keyword
             && !beer_entry_offers(lookup_entry(at), BEER_ENTRY_BOOTABLE))
        fail(context, "the firmware never starts '%s', since it is hidden, empty or not"
             " bootable; name another service", name);
    else if (!at.area && !is_keyword)
        warning(context, "%s has no service '%s'; it must be on another disk of the"
                " machine, or in an area that the drive hides", layout->disk->path, name);
    if (at.area)
        name = text_trim(context_format(context, "%s", ENTRY_NAME(lookup_entry(at))), 0);
    memcpy(field, name, strnlen(name, BEER_NAME_SIZE));
}

static void
boot_change(const struct layout_s *layout, const struct request_s *request
            , struct boot_state_s *state)
{
    boot_set_name(layout, request, OPT_FALLBACK, state->fallback);
    boot_set_name(layout, request, OPT_ONCE, state->once);
    if (GIVEN(request, TRIES))
        state->tries = request->numbers[OPT_TRIES];
    if (GIVEN(request, WATCHDOG))
        state->watchdog = request->numbers[OPT_WATCHDOG];
    if (GIVEN(request, GOOD))
        state->flags |= BOOT_STATE_COUNTING;
    if (GIVEN(request, GOOD) || !state->tries)
        state->failed = 0;
    if (GIVEN(request, GOOD) || !state->tries || !state->watchdog)
        state->flags &= ~BOOT_STATE_WATCHED;
}

static void
boot_advise(struct context_s *context, const struct request_s *request
            , const struct boot_state_s *state)
{
    if (!request_asks(request, OPTS(FALLBACK, WATCHDOG)) || !state->tries)
        return;
    if (!(state->flags & BOOT_STATE_COUNTING))
        note(context, "boots are counted once the system has marked one good, as the"
             " package's unit does with 'beertool boot --good'.");
    if (!*state->fallback)
        note(context, "no fallback is stored, so failed boots start only the one of"
             " opt/parties/fallback.");
    if (GIVEN(request, WATCHDOG) && state->watchdog > TCO_MOST_SECONDS)
        warning(context, "the watchdog of q35 counts only to %d seconds; for more, the"
                " machine needs an i6300esb", TCO_MOST_SECONDS);
}

// The copy that counts goes last, so that no older state comes back meanwhile.
static void
boot_remove(struct plan_s *plan, struct boot_s boot)
{
    static const u8 zeros[DISK_MAX_SECTOR];
    if (!boot.claim.area)
        report(plan->context, "Left", "leave", "%s unchanged: it has no boot state."
               , plan->disk->path);
    else
        report(plan->context, "Removed", "remove", "the boot state.");
    // A move that was cut short leaves a second claim.
    for (; boot.claim.area && !failed(plan->context); boot = boot_load(plan->layout)) {
        for (u32 i = 0; i < BOOT_STATE_COPIES; i++)
            plan_write(plan
                       , (struct extent_s){ boot_copy_lba(boot.claim, i ^ !boot.copy), 1 }
                       , zeros, STEP_SWITCH | STEP_BOOT_STATE, "erase the boot state");
        if (record_has(&boot.claim.area->record, BEER_CAP_READONLY))
            return;
        plan_remove_version(plan, boot.claim);
        plan_reload(plan, LAYOUT_AT_END);
    }
}

void
plan_boot(struct plan_s *plan, const struct layout_s *layout
          , const struct request_s *request)
{
    struct context_s *context = plan->context;
    struct boot_s boot = boot_load(layout);
    struct boot_state_s old = boot.state;
    const char *path = plan->disk->path;
    if (boot.copy == BOOT_STATE_NEWER && !GIVEN(request, OFF)) {
        fail(context, "the boot state of %s is in a newer format; use a newer beertool, or"
             " remove it with --off", path);
        return;
    }
    if (GIVEN(request, OFF) || (boot.copy < 0 && !request_asks(request, OPTS_BOOT))) {
        boot_remove(plan, GIVEN(request, OFF) ? boot : (struct boot_s){ .copy = 0 });
        return;
    }
    if (layout_is_disk_of_services(layout) && request_asks(request, OPTS(TRIES, GOOD)))
        fail(context, "%s is a disk of services, which never boots, and so stores only a"
             " --fallback; give the disk of the system", path);
    if (boot.copy < 0)
        boot.state.tries = layout_is_disk_of_services(layout) ? 0 : BOOT_USUAL_TRIES;
    boot_change(layout, request, &boot.state);
    if (failed(context))
        return;
    if (boot.copy >= 0 && !memcmp(&old, &boot.state, sizeof(old))) {
        report(context, "Left", "leave", "the boot state of %s unchanged.", path);
        return;
    }
    if (boot.claim.area)
        plan_write_boot(plan, boot);
    else
        plan_place_boot(plan, boot.state, NULL, request);
    if (request->given & OPTS_BOOT)
        report(context, "Set", "set", "the boot state of %s.", path);
    if (GIVEN(request, GOOD))
        report(context, "Marked", "mark", "this boot of %s good.", path);
    boot_advise(context, request, &boot.state);
}

static int
boot_can_start(const struct layout_s *layout, const char *name)
{
    struct service_at_s at = lookup_other(layout, name, NULL);
    return at.area && beer_entry_offers(lookup_entry(at), BEER_ENTRY_BOOTABLE);
}

// Another command has been planned.  The machine stays enrolled, though the state's
// partition may have gone, and must not lose its rescue without a word.
void
plan_follow_boot(struct plan_s *plan, const struct request_s *request
                 , const struct layout_s *before)
{
    struct boot_s boot = boot_load(before);
    if (boot.copy < 0 || failed(plan->context))
        return;
    const struct layout_s *after = layout_read(plan->view, LAYOUT_AT_END, 1);
    const char *names[] = { FIELD_NAME(boot.state.fallback), FIELD_NAME(boot.state.once) };
    for (u32 i = 0; i < ARRAY_SIZE(names); i++)
        if (*names[i] && boot_can_start(before, names[i]) && !boot_can_start(after, names[i]))
            warning(plan->context, "the boot state names '%s', which cannot start any more;"
                    " 'beertool boot --%s' names another", names[i]
                    , i ? "once" : "fallback");
    if (boot_load(after).copy >= 0)
        return;
    const struct layout_s *planned_on = plan->layout;
    plan_reload(plan, LAYOUT_AT_END);
    plan_place_boot(plan, boot.state, NULL, request);
    plan->layout = planned_on;
}

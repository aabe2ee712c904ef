// Go through all hard disks during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/setup/settings.h" // setting_choice
#include "malloc.h" // malloc_tmp
#include "parties/boot/boot_list.h" // boot_list_next_disk
#include "parties/boot/disk_check.h" // disk_check_add
#include "parties/boot/launch.h" // launch_prepboot
#include "parties/boot/stored_state.h" // stored_state_any
#include "parties/boot/watchdog.h" // watchdog_setup
#include "parties/parties.h" // parties_setup
#include "parties/protect/password.h" // password_setup
#include "parties/protect/reserve.h" // reserve_setup
#include "parties/setup/deferred.h" // deferred_setup
#include "parties/setup/discover.h" // discover_disk
#include "parties/setup/generated.h" // generated_fetch
#include "parties/setup/policy.h" // POLICY_SETTING
#include "parties/setup/unlisted.h" // unlisted_next
#include "romfile.h" // romfile_loadint
#include "stacks.h" // wait_threads

static enum parties_policy
survey_policy(void)
{
    static const char * const names[] = {
        [POLICY_OFF] = "off", [POLICY_OPEN] = "open", [POLICY_HIDE] = "hide",
        [POLICY_LOCK] = "lock", [POLICY_FREEZE] = "freeze", NULL
    };
    return setting_choice(POLICY_SETTING, names
                          , (CONFIG_PARTIES_POLICY_OFF ? POLICY_OFF
                             : CONFIG_PARTIES_POLICY_OPEN ? POLICY_OPEN
                             : CONFIG_PARTIES_POLICY_LOCK ? POLICY_LOCK
                             : CONFIG_PARTIES_POLICY_FREEZE ? POLICY_FREEZE
                             : POLICY_HIDE));
}

// Go through the disks in the default order, and return their number.  Those
// that have no place in it come last.
static u32
survey_disks(struct record_s *record)
{
    struct drive_s *drive, *last = NULL;
    u32 number = 0;
    while (number < DISCOVER_MAX_DISKS && (drive = boot_list_next_disk(last))) {
        record->may_boot = boot_list_may_boot(drive);
        if (!edd_drive_setup(drive) || discover_disk(record, drive, number, 1)) {
            last = drive;
            number++;
        } else {
            boot_list_remove_disk(drive);
            unlisted_add(drive, record->may_boot);
        }
    }
    for (; number < DISCOVER_MAX_DISKS && (drive = unlisted_next(&record->may_boot))
         ; number++)
        if (edd_drive_setup(drive))
            discover_disk(record, drive, number, 0);
    return number;
}

// With the policy off, a disk can still be checked from the menu.
static void
survey_nothing(void)
{
    struct drive_s *drive = NULL;
    if (!CONFIG_PARTIES_DISK_CHECK || !romfile_loadint(MENU_SETTING, 1))
        return;
    wait_threads();
    while ((drive = boot_list_next_disk(drive)))
        if (edd_drive_setup(drive) && drive->sectors)
            disk_check_add(drive);
}

void
parties_setup(void)
{
    PartiesPolicy = survey_policy();
    if (PartiesPolicy == POLICY_OFF) {
        survey_nothing();
        return;
    }
    wait_threads();
    reserve_setup();
    if (CONFIG_PARTIES_HPA)
        password_setup();

    struct record_s *record = malloc_tmp(sizeof(*record));
    if (!record) {
        printf("PARTIES: out of memory; no disk is protected\n");
        return;
    }
    static const char * const switches[] = { "off", "on", NULL };
    record->uses_state = (CONFIG_PARTIES_BOOT_STATE
                          && setting_choice("opt/parties/boot-state", switches, 1));
    record->fetch_generated = generated_any() ? generated_fetch : NULL;
    u32 number = survey_disks(record);
    free(record);
    if (CONFIG_PARTIES_DEFER)
        deferred_setup(number);
    if (CONFIG_PARTIES_WATCHDOG && stored_state_any())
        watchdog_setup();
    if (CONFIG_PARTIES_HPA)
        password_settle(PartiesDisks && PartiesPolicy >= POLICY_LOCK);
    if (CONFIG_PARTIES_GENERATED)
        generated_report_unused(number);
}

// The drives have their numbers, and option ROMs have set their vectors.
void
parties_prepboot(void)
{
    if (CONFIG_PARTIES_DEFER)
        deferred_prepboot();
    launch_prepboot();
}

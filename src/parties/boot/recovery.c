// What the boot state decides: a boot-once, a fallback, and the count of boots.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/edd.h" // edd_boot_attempt
#include "edd/int13/numbers.h" // edd_hard_disk
#include "parties/boot/launch.h" // launch_in_place
#include "parties/boot/recovery.h" // recovery_choose_fallback
#include "parties/boot/stored_state.h" // stored_state_read
#include "parties/boot/watchdog.h" // watchdog_arm
#include "parties/parties.h" // parties_count_boot

#define RECOVERY_MOST_FAILED 255

// Since the last reset
struct {
    u8 is_attended, has_picked;
} RecoveryUser VARLOW;

// Someone is at the machine, and may have picked what is to boot.
void
recovery_note_user(int has_picked)
{
    RecoveryUser.is_attended = 1;
    RecoveryUser.has_picked |= has_picked;
}

static int
recovery_read_80h(struct stored_state_s *stored)
{
    struct drive_s *drive = edd_hard_disk(0);
    return stored_state_read(stored, drive ? drive->parties_fl : NULL);
}

// Choose the service of a name in the state, or say why not.
static void
recovery_choose(struct catalog_choice_s *choice, const char *field)
{
    char name[BEER_NAME_SIZE + 1];
    catalog_choose(choice, "Boot state", beer_printable_name(name, field, BEER_NAME_SIZE));
}

// Drive 80h has its turn.  Start a service in its place if its state says so.  The state
// changes first, so that a service that resets the machine is not started for ever.
static void
recovery_take_turn(void)
{
    struct stored_state_s stored;
    struct boot_state_s *state = &stored.state;
    if (RecoveryUser.has_picked || recovery_read_80h(&stored))
        return;
    struct boot_state_s found = *state;
    if (*found.once)
        memset(state->once, 0, sizeof(state->once));
    else if (boot_state_is_counting(state) && state->failed >= state->tries
             && (CatalogFallback.settled || *state->fallback))
        state->failed = 0;
    else
        return;
    state->flags &= ~BOOT_STATE_WATCHED;
    if (stored_state_write(&stored))
        return;

    struct catalog_choice_s choice = { 0 };
    if (!*found.once && CatalogFallback.settled)
        choice = catalog_fallback();
    else
        recovery_choose(&choice, *found.once ? found.once : found.fallback);
    choice.reason = *found.once ? REASON_REQUESTED : REASON_FAILED_BOOTS;
    choice.state_disk = stored.disk;
    launch_in_place(&choice);
}

// A hard disk has its turn.
void
parties_booting_disk(u32 disk)
{
    if (CONFIG_PARTIES_BOOT_STATE)
        recovery_take_turn();
    edd_boot_attempt(disk);
    launch_expect_rabca(edd_hard_disk(0));
}

// The next jump is to drive 80h's own code.  A boot that is not counted is not watched,
// or a disk that cannot be written would be reset for ever.
void
parties_count_boot(void)
{
    struct stored_state_s stored;
    struct boot_state_s *state = &stored.state;
    if (recovery_read_80h(&stored) || !boot_state_is_counting(state))
        return;
    int watched = CONFIG_PARTIES_WATCHDOG && state->watchdog && !RecoveryUser.is_attended;
    state->failed += state->failed < RECOVERY_MOST_FAILED;
    state->flags = (state->flags & ~BOOT_STATE_WATCHED) | (watched ? BOOT_STATE_WATCHED : 0);
    if (!stored_state_write(&stored) && watched)
        watchdog_arm(state->watchdog);
}

// No device has booted.  Return 0 if there is no fallback.  The first state in the boot
// order records the start, whichever names the service.
int
recovery_choose_fallback(struct catalog_choice_s *choice)
{
    struct stored_state_s stored;
    struct parties_disk_s *disk, *first = NULL;
    *choice = catalog_fallback();
    parties_for_each_disk(disk) {
        if (!disk->may_boot || stored_state_read(&stored, disk))
            continue;
        first = first ?: disk;
        if (!choice->settled)
            recovery_choose(choice, stored.state.fallback);
    }
    choice->state_disk = first;
    choice->reason = first ? REASON_NO_BOOT_DEVICE : REASON_NONE;
    return choice->settled;
}

// The transitions of a disk's protection.  No other file changes its state.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// Event                 From                    To
// POST                                          CLOSED, or BARRED
// A service starts      CLOSED, LOCKED          TRUSTED
// It leaves             TRUSTED                 CLOSED
// A jump to boot code   CLOSED                  the disk's 'goal'
// A request for B:      CLOSED, LOCKED          LENT, LENT_LOCKED; and back
// Our password fails    LOCKED                  BARRED
// Wake from S3          LOCKED, FROZEN, BARRED  the disk's 'goal'
// A new medium          any                     SWAPPED, or GONE
//
// A service in a partition leaves the state alone: the area stays closed to it.
//
// Other software may have sent the drive anything since we last did, so each
// transition asks it for its size.

#include "edd/drivers/ata/wake.h" // wake_begin
#include "edd/state/drive.h" // struct edd_drive_s
#include "parties/parties.h" // parties_seal
#include "parties/protect/password.h" // password_of_this_boot
#include "parties/protect/state.h" // state_enter_service
#include "std/disk.h" // DISK_RET_ECONTROLLER

static int
state_has_hpa(const struct parties_disk_s *disk)
{
    return CONFIG_PARTIES_HPA && disk->hpa.drive;
}

static void
state_report(const struct parties_disk_s *disk, const char *consequence)
{
    disk_printf(disk->number, "%s %s; %s", disk->hpa.failed, disk->hpa.how
                , consequence);
}

// Enter a state in which INT 13h shows the disk as on a normal boot.
static void
state_withhold(struct parties_disk_s *disk, enum area_state state)
{
    struct edd_drive_s *edd = disk->drive_fl->edd_fl;
    edd->sectors = edd->reach = disk->drive_fl->sectors;
    edd->flags |= EDD_GUARDED;
    disk->state = state;
}

// POST has brought the drive to its size for a normal boot, or found it barred.
void
state_begin(struct parties_disk_s *disk, int barred)
{
    state_withhold(disk, barred ? AREA_BARRED : AREA_CLOSED);
}


/****************************************************************
 * Steps
 ****************************************************************/

// Give the drive a size, first taking off any lock of ours.
static int
state_resize(struct parties_disk_s *disk, u64 sectors)
{
    struct hpa_s *hpa = &disk->hpa;
    if (disk->state == AREA_LOCKED && !hpa_unlock(hpa, password_of_this_boot()))
        disk->state = AREA_CLOSED;
    int ret = hpa_refresh(hpa) || hpa_resize(hpa, sectors, 0);
    if (disk->state != AREA_LOCKED || (ret && hpa->hung))
        return ret;
    // Either our lock was already off, or there is another in its place.
    disk->state = ret ? AREA_BARRED : AREA_CLOSED;
    if (ret)
        password_was_replaced(hpa->identity);
    return ret;
}

// Close the drive, and then lock or freeze it: to seal an open drive would
// keep it open.  Return the consequence of a failure, or NULL.
static const char *
state_close_once(struct parties_disk_s *disk, enum area_state seal)
{
    if (state_resize(disk, disk->closed_sectors))
        return "the area is left open";
    if (seal == AREA_CLOSED)
        return NULL;
    if (seal == AREA_LOCKED)
        password_retain();
    if (hpa_seal(&disk->hpa, seal == AREA_FROZEN, password_of_this_boot()))
        return "the area is only hidden";
    disk->state = seal;
    return NULL;
}

// A refusal may pass.  To repeat a command that hung would double the wait.
static const char *
state_close(struct parties_disk_s *disk, enum area_state seal)
{
    const char *consequence = state_close_once(disk, seal);
    return consequence && !disk->hpa.hung ? state_close_once(disk, seal) : consequence;
}

static void
state_close_or_report(struct parties_disk_s *disk, enum area_state seal)
{
    const char *consequence = state_close(disk, seal);
    if (consequence)
        state_report(disk, consequence);
}

// SECURITY ERASE UNIT wipes a hidden area, whether that is frozen or not.
static int
state_forbid_erase(struct parties_disk_s *disk)
{
    return (PartiesPolicy == POLICY_FREEZE
            && disk->closed_sectors < disk->layout.sectors
            && hpa_freeze_security(&disk->hpa)
            && (disk->hpa.hung || hpa_freeze_security(&disk->hpa)));
}


/****************************************************************
 * Events
 ****************************************************************/

// Control is about to pass to code that is trusted with one disk at most.
void
parties_seal(void)
{
    struct parties_disk_s *disk;
    parties_for_each_disk(disk) {
        if (!state_has_hpa(disk) || disk->state == AREA_TRUSTED)
            continue;
        if (disk->state == AREA_CLOSED
            || (disk->state == AREA_LOCKED && !hpa_refresh(&disk->hpa)
                && disk->hpa.current != disk->closed_sectors))
            state_close_or_report(disk, disk->goal);
        if (state_forbid_erase(disk))
            state_report(disk, "the drive can still be erased");
    }
}

// Report the user area, and let the whole disk be addressed.
int
state_enter_service(struct parties_disk_s *disk, int in_partition)
{
    if (disk->state >= AREA_SWAPPED) {
        disk_printf(disk->number, "the medium was changed");
        return -1;
    }
    if (state_is_stuck(disk, in_partition)) {
        disk_printf(disk->number, "the drive is %s; services need a power cycle"
                    , disk->state == AREA_FROZEN ? "frozen" : "locked");
        return -1;
    }
    disk->serving = 1;
    if (in_partition)
        return 0;
    if (state_has_hpa(disk) && state_resize(disk, disk->layout.sectors)) {
        state_report(disk, "the area cannot be opened");
        if (disk->state == AREA_CLOSED)
            state_close_or_report(disk, AREA_CLOSED);
        return -1;
    }
    struct edd_drive_s *edd = disk->drive_fl->edd_fl;
    edd->sectors = disk->user_sectors;
    edd->reach = disk->layout.sectors;
    disk->state = AREA_TRUSTED;
    return 0;
}

void
state_leave_service(struct parties_disk_s *disk)
{
    disk->serving = 0;
    if (disk->state != AREA_TRUSTED)
        return;
    state_withhold(disk, AREA_CLOSED);
    if (state_has_hpa(disk))
        state_close_or_report(disk, AREA_CLOSED);
}

// Open a closed drive for one request; state_take_back() must follow.
int VISIBLE32FLAT
state_lend(struct parties_disk_s *disk)
{
    u8 before = disk->state;
    if (!state_has_hpa(disk) || (before != AREA_CLOSED && before != AREA_LOCKED))
        return DISK_RET_ECONTROLLER;
    int ret = state_resize(disk, disk->layout.sectors);
    if (disk->state == AREA_CLOSED)
        disk->state = before == AREA_LOCKED ? AREA_LENT_LOCKED : AREA_LENT;
    return ret ? DISK_RET_ECONTROLLER : DISK_RET_SUCCESS;
}

int VISIBLE32FLAT
state_take_back(struct parties_disk_s *disk)
{
    u8 lent = disk->state;
    if (CONFIG_PARTIES_HPA && (lent == AREA_LENT || lent == AREA_LENT_LOCKED)) {
        disk->state = AREA_CLOSED;
        state_close_or_report(disk, lent == AREA_LENT ? AREA_CLOSED : AREA_LOCKED);
    }
    return DISK_RET_SUCCESS;
}

// Fetch the sector before 'end' into the scratch buffer.  A failed command can
// pass for a change, so a medium that cannot be read counts as the same.
static int
state_cannot_read(struct parties_disk_s *disk, u64 end)
{
    struct disk_op_s op = {
        .buf_fl = EddScratch_fl, .drive_fl = disk->drive_fl, .command = CMD_READ,
        .count = 1, .lba = end - 1,
    };
    return process_driver_op(&op);
}

// Has the medium in the drive a record for the same area?
static int
state_same_area(struct parties_disk_s *disk)
{
    const struct beer_layout_s *layout = &disk->layout;
    const struct beer_header_s *header = (void*)EddScratch_fl;
    return (disk->generated || state_cannot_read(disk, layout->sectors)
            || (!beer_check_header(header, layout->sectors)
                && header->hpa_start == layout->hpa_start));
}

// Has it a record at the end of each run of service partitions?
static int
state_same_partitions(struct parties_disk_s *disk)
{
    const struct extent_s *run = disk->partitions_fl;
    for (; run && run->count; run++)
        if (!state_cannot_read(disk, run->start + run->count)
            && beer_check_inner_header((void*)EddScratch_fl, run->count))
            return 0;
    return 1;
}

// The drive has reported a new medium, and now has the size of that.
int
state_new_medium(struct parties_disk_s *disk)
{
    int same = disk->drive_fl->edd_fl->sectors == disk->layout.sectors;
    if (CONFIG_PARTIES_PARTITIONS && !(same && state_same_partitions(disk)))
        disk->partitions_fl = NULL;
    if (area_exists(disk) ? same && state_same_area(disk) : !!disk->partitions_fl) {
        state_withhold(disk, AREA_SWAPPED);
    } else {
        disk->drive_fl->edd_fl->flags &= ~EDD_GUARDED;
        disk->state = AREA_GONE;
    }
    return DISK_RET_SUCCESS;
}

// A drive has lost power in S3, and with it a volatile size and any seal.
static int
state_restore(struct parties_disk_s *disk)
{
    if (disk->state == AREA_TRUSTED)
        return state_resize(disk, disk->layout.sectors);
    u8 before = disk->state;
    disk->state = AREA_CLOSED;
    int failed = state_close(disk, disk->goal) != NULL;
    if (failed)
        disk->state = before; // it may have kept its power after all
    return state_forbid_erase(disk) || failed;
}

void
parties_resume(void)
{
    if (!CONFIG_PARTIES_HPA)
        return;
    password_forget_refusals();
    struct parties_disk_s *disk;
    parties_for_each_disk(disk) {
        if (!disk->wake)
            continue;
        disk->hpa.failed = disk->hpa.how = NULL; // texts from POST are gone
        // The screen belongs to the operating system now.
        if (wake_begin(disk->wake) || state_restore(disk))
            dprintf(1, "PARTIES disk %u: protection not restored: %s %s\n"
                    , disk->number, disk->hpa.failed ?: "the drive"
                    , disk->hpa.how ?: "stays busy");
        wake_end(disk->wake);
    }
}

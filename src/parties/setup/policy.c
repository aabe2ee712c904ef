// Open a drive during POST, and close it as its record and the policy say.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/ata/wake.h" // wake_prepare
#include "edd/state/drive.h" // edd_drive_resize
#include "parties/protect/password.h" // password_of_last_boot
#include "parties/protect/reserve.h" // reserve_take
#include "parties/protect/state.h" // state_begin
#include "parties/setup/policy.h" // policy_apply

// Until policy_apply(), a drive's 'sectors' is the size at which it came up.

// Resize a drive that an earlier boot may have locked, at whatever size.
static int
policy_resize(struct hpa_s *hpa, u64 sectors, int permanent)
{
    if (!hpa_resize(hpa, sectors, permanent))
        return 0;
    if (!hpa->can_seal || hpa->hung || hpa->was_locked)
        return -1;
    const char *failed = hpa->failed, *how = hpa->how;
    const u8 *password = password_of_last_boot(hpa->identity);
    // A drive allows few tries.  A second is spent only on one that would stay open.
    if (password && (!hpa_unlock(hpa, password)
                     || (sectors < hpa->current && !hpa->hung
                         && !hpa_unlock(hpa, password)))) {
        hpa->was_locked = 1;
        return hpa_resize(hpa, sectors, permanent);
    }
    password_was_refused(hpa->identity);
    hpa->failed = failed;
    hpa->how = how;
    return -1;
}

// Make all of the medium visible, if the drive has an HPA.  'hpa->current' is
// then the size of the disk.  Return non-zero if a part stays out of reach.
int
policy_open_drive(struct hpa_s *hpa, struct drive_s *drive, u8 number)
{
    if (!CONFIG_PARTIES_HPA) {
        *hpa = (struct hpa_s){ .current = drive->sectors };
        return 0;
    }
    if (hpa_probe(hpa, drive))
        disk_printf(number, "%s %s; the drive's HPA is not used"
                    , hpa->failed, hpa->how);
    if (!hpa->drive || !policy_resize(hpa, hpa->native, 0))
        return 0;

    // One sector more than it shows is what a drive that miscounts reports.
    if (hpa->native == drive->sectors + 1) {
        hpa->native = hpa->current;
        return 0;
    }
    disk_printf(number, "%s %s; services need a power cycle"
                , hpa->failed, hpa->how);
    policy_restore_drive(hpa, number);
    return -1;
}

// There is no record: leave the drive as it was found.
void
policy_restore_drive(struct hpa_s *hpa, u8 number)
{
    if (!CONFIG_PARTIES_HPA || !hpa->drive)
        return;
    // A lock with the setting's password may be the owner's own.  One with a
    // random password was ours, for a record that is gone.
    if (hpa_resize(hpa, hpa->drive->sectors, 0)
        || (hpa->was_locked && password_is_setting()
            && hpa_seal(hpa, 0, password_of_last_boot(hpa->identity))))
        disk_printf(number, "%s %s; the drive's HPA is left open"
                    , hpa->failed, hpa->how);
}

// The seal that the policy asks of a drive that hides something.
static enum area_state
policy_seal(void)
{
    return (PartiesPolicy == POLICY_FREEZE ? AREA_FROZEN
            : PartiesPolicy == POLICY_LOCK ? AREA_LOCKED : AREA_CLOSED);
}

// A reset takes a volatile size and leaves the seal, so the next boot must be
// able to take that seal off, or the area would be open until power-off.
static enum area_state
policy_choose_goal(const struct parties_disk_s *disk, int lasting)
{
    enum area_state goal = policy_seal();
    if (goal == AREA_CLOSED)
        return goal;
    if (!disk->hpa.can_seal) {
        disk_printf(disk->number, "the drive has no SET MAX LOCK or FREEZE LOCK");
        return AREA_CLOSED;
    }
    if (lasting)
        return goal;
    u8 instead = password_outlives_reset() ? AREA_LOCKED : AREA_CLOSED;
    if (instead != goal)
        disk_printf(disk->number, "not %s, because a reset would undo its size"
                    , goal == AREA_FROZEN ? "frozen" : "locked");
    return instead;
}

// Bring the drive to its size for a normal boot.
static void
policy_close_drive(struct parties_disk_s *disk, u64 sectors)
{
    struct hpa_s *hpa = &disk->hpa;
    int as_found = sectors == disk->drive_fl->sectors;
    int permanent = !as_found && !disk->generated && PartiesPolicy != POLICY_OPEN;
    if (policy_resize(hpa, sectors, permanent)) {
        disk_printf(disk->number, "%s %s; the drive is not hiding the area"
                    , hpa->failed, hpa->how);
        // A wrong size could cut the user area short.
        hpa_resize(hpa, hpa->native, 0);
    } else if (sectors < hpa->native) {
        // Not every warm boot resets a drive: it may show our volatile size.
        disk->goal = policy_choose_goal(
            disk, as_found ? !(disk->generated && hpa->was_locked) : hpa->stored);
    }
    disk->closed_sectors = hpa->current;
}

// From here on, each request for the disk passes the filter.
static void
policy_take_over(struct parties_disk_s *disk, int barred)
{
    struct drive_s *drive = disk->drive_fl;
    if (CONFIG_PARTIES_HPA && CONFIG_S3_RESUME && CONFIG_QEMU && disk->hpa.drive)
        disk->wake = wake_prepare(drive, reserve_take);
    drive->edd_fl->medium = disk->area.sectors = disk->layout.sectors;
    disk->area.edd_fl = drive->edd_fl;
    disk->area.blksize = drive->blksize;
    disk->area.parties_fl = drive->parties_fl = disk;
    state_begin(disk, barred);
}

// Protect a disk whose record has just been read.  Its partitions, if any reach
// into the area, need 'claimed' sectors.  'volume' names what lies on the disk
// if it has no partition table.
void
policy_apply(struct parties_disk_s *disk, u64 claimed, const char *volume)
{
    struct drive_s *drive = disk->drive_fl;
    u64 whole = disk->layout.sectors, start = disk->layout.hpa_start;
    // Never take from a partition or a volume what it could see until now.
    u64 found = MAX(MIN(drive->sectors, whole), start);
    disk->user_sectors = MAX(MIN(claimed, found), start);
    u64 visible = PartiesPolicy == POLICY_OPEN ? whole : disk->user_sectors;

    disk->closed_sectors = whole;
    if (CONFIG_PARTIES_HPA && disk->hpa.drive) {
        int spare_volume = volume && found > visible;
        if (spare_volume)
            disk_printf(disk->number, "no SET MAX: the %s volume may fill"
                        " the disk", volume);
        policy_close_drive(disk, spare_volume ? found : visible);
    }
    edd_drive_resize(drive, MIN(visible, disk->closed_sectors));
    policy_take_over(disk, 0);
}

// Protect what a drive hides that would not open, as if a record described it.
void
policy_apply_barred(struct parties_disk_s *disk)
{
    u64 found = disk->drive_fl->sectors;
    disk->layout.sectors = disk->layout.record_start = disk->hpa.native;
    disk->layout.hpa_start = disk->user_sectors = disk->closed_sectors = found;
    if (disk->hpa.can_seal)
        disk->goal = policy_seal();
    policy_take_over(disk, 1);
}

// Take over a disk for the sake of its service partitions; NULL if out of memory.
struct parties_disk_s *
policy_apply_no_area(struct drive_s *drive, u8 number)
{
    u64 sectors = drive->sectors;
    struct parties_disk_s *disk = area_new_disk(&(struct hpa_s){ .current = sectors }
                                                , drive, number);
    if (!disk)
        return NULL;
    disk->layout.sectors = disk->layout.record_start = sectors;
    disk->layout.hpa_start = disk->user_sectors = disk->closed_sectors = sectors;
    policy_take_over(disk, 0);
    return disk;
}

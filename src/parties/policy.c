// Open a drive during POST, and close it as its record and the policy say.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drive.h" // edd_drive_resize
#include "edd/wake.h" // wake_prepare
#include "parties/password.h" // password_of_last_boot
#include "parties/policy.h" // policy_apply

// Until policy_apply(), a drive's 'sectors' is the size at which it came up.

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
    if (!hpa->drive || !hpa_resize(hpa, hpa->native, 0))
        return 0;

    const char *failed = hpa->failed, *how = hpa->how;
    const u8 *password = password_of_last_boot();
    if (password && hpa->can_seal && !hpa->hung) {
        if (hpa_unlock(hpa, password))
            password_failed();
        else if (!hpa_resize(hpa, hpa->native, 0))
            return 0;
    }
    // One sector more than it shows is what a drive that miscounts reports.
    if (hpa->native == drive->sectors + 1) {
        hpa->native = hpa->current;
        return 0;
    }
    disk_printf(number, "%s %s; services need a power cycle", failed, how);
    policy_restore_drive(hpa, number);
    hpa->drive = NULL;
    return -1;
}

// There is no record: leave the drive as it was found.
void
policy_restore_drive(struct hpa_s *hpa, u8 number)
{
    if (CONFIG_PARTIES_HPA && hpa->drive
        && hpa_resize(hpa, hpa->drive->sectors, 0))
        disk_printf(number, "%s %s; the drive's HPA is left open"
                    , hpa->failed, hpa->how);
}

// Bring the drive to its size for a normal boot.
static void
policy_close_drive(struct parties_disk_s *disk, u64 sectors)
{
    struct hpa_s *hpa = &disk->hpa;
    int permanent = (sectors != disk->drive_fl->sectors && !disk->generated
                     && PartiesPolicy != POLICY_OPEN);
    if (hpa_resize(hpa, sectors, permanent)) {
        disk_printf(disk->number, "%s %s; the drive is not hiding the area"
                    , hpa->failed, hpa->how);
        // A wrong size could cut the user area short.
        hpa_resize(hpa, hpa->native, 0);
    } else if (sectors < hpa->native && PartiesPolicy >= POLICY_LOCK) {
        if (hpa->can_seal)
            disk->wanted_seal = (PartiesPolicy == POLICY_LOCK ? HPA_LOCKED
                                 : HPA_FROZEN);
        else
            disk_printf(disk->number, "the drive has no SET MAX LOCK or"
                        " FREEZE LOCK");
    }
    disk->closed_sectors = hpa->current;
    if (CONFIG_S3_RESUME && CONFIG_QEMU)
        disk->wake = wake_prepare(hpa->drive);
}

static const char *
policy_describe(const struct parties_disk_s *disk)
{
    if (PartiesPolicy == POLICY_OPEN)
        return "not protected (policy open)";
    if (disk->user_sectors == disk->layout.sectors)
        return "not protected (stale record)";
    if (disk->closed_sectors == disk->layout.sectors)
        return "protected by INT 13h only";
    if (disk->wanted_seal == HPA_FROZEN)
        return "protected by the drive (frozen)";
    if (disk->wanted_seal == HPA_LOCKED)
        return "protected by the drive (locked)";
    return "protected by the drive (hidden)";
}

// Protect a disk whose record has just been read, and say by what.  'volume'
// names what lies on the disk if it has no partition table.
const char *
policy_apply(struct parties_disk_s *disk, const char *volume)
{
    struct drive_s *drive = disk->drive_fl;
    u64 whole = disk->layout.sectors, start = disk->layout.hpa_start;
    // Never take from a partition or a volume what it could see until now.
    u64 found = MAX(MIN(drive->sectors, whole), start);
    disk->user_sectors = disk->stale ? found : start;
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
    drive->edd_fl->flags |= EDD_GUARDED;
    drive->edd_fl->medium = whole;
    disk->area.edd_fl = drive->edd_fl;
    disk->area.blksize = drive->blksize;
    disk->area.sectors = whole;
    disk->area.parties_fl = drive->parties_fl = disk;
    return policy_describe(disk);
}

// Open and close a disk's protected area after POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drive.h" // struct edd_drive_s
#include "edd/wake.h" // wake_begin
#include "parties/parties.h" // parties_seal
#include "parties/password.h" // password_of_this_boot
#include "parties/protect.h" // protect_enter_trusted
#include "std/disk.h" // DISK_RET_ECONTROLLER

static int
protect_has_hpa(const struct parties_disk_s *disk)
{
    return CONFIG_PARTIES_HPA && disk->hpa.drive;
}

static void
protect_report(const struct parties_disk_s *disk, const char *consequence)
{
    disk_printf(disk->number, "%s %s; %s", disk->hpa.failed, disk->hpa.how
                , consequence);
}

// Anything that has run may have changed the drive's size, so always ask.
static int
protect_resize(struct parties_disk_s *disk, u64 sectors)
{
    return hpa_refresh(&disk->hpa) || hpa_resize(&disk->hpa, sectors, 0);
}

static int
protect_open(struct parties_disk_s *disk)
{
    struct hpa_s *hpa = &disk->hpa;
    if (hpa->seal == HPA_LOCKED && hpa_unlock(hpa, password_of_this_boot())) {
        // Someone else has locked it.  Keep the four tries that are left.
        hpa->seal = HPA_FROZEN;
        return -1;
    }
    return protect_resize(disk, disk->layout.sectors);
}

static void
protect_close(struct parties_disk_s *disk)
{
    if (protect_resize(disk, disk->closed_sectors))
        protect_report(disk, "the area is left open");
}

static void
protect_seal(struct parties_disk_s *disk)
{
    struct hpa_s *hpa = &disk->hpa;
    // To seal an open drive would keep it open.
    if (!disk->wanted_seal || hpa->seal || hpa->current != disk->closed_sectors)
        return;
    if (disk->wanted_seal == HPA_LOCKED)
        password_retain();
    if (hpa_seal(hpa, disk->wanted_seal, password_of_this_boot())) {
        protect_report(disk, "the area is only hidden");
        disk->wanted_seal = HPA_UNSEALED;
    }
}

// Control is about to pass to code that is not trusted.
void
parties_seal(void)
{
    struct parties_disk_s *disk;
    parties_for_each_disk(disk)
        if (protect_has_hpa(disk))
            protect_seal(disk);
}

// Report the user area, and let the whole disk be addressed.  Whether or not
// this succeeds, protect_leave_trusted() must follow.
int
protect_enter_trusted(struct parties_disk_s *disk)
{
    if (protect_has_hpa(disk) && disk->hpa.seal == HPA_FROZEN) {
        disk_printf(disk->number, "the drive is frozen; services need a"
                    " power cycle");
        return -1;
    }
    if (protect_has_hpa(disk) && protect_open(disk)) {
        protect_report(disk, "the area cannot be opened");
        return -1;
    }
    struct edd_drive_s *edd = disk->drive_fl->edd_fl;
    edd->sectors = disk->user_sectors;
    edd->reach = disk->layout.sectors;
    disk->trusted = 1;
    return 0;
}

void
protect_leave_trusted(struct parties_disk_s *disk)
{
    struct edd_drive_s *edd = disk->drive_fl->edd_fl;
    edd->sectors = edd->reach = disk->drive_fl->sectors;
    disk->trusted = 0;
    if (protect_has_hpa(disk) && disk->hpa.seal != HPA_FROZEN)
        protect_close(disk);
}

// Open a closed drive for one request; protect_end_access() must follow.
int VISIBLE32FLAT
protect_begin_access(struct parties_disk_s *disk)
{
    disk->was_locked = disk->hpa.seal == HPA_LOCKED;
    if (!protect_has_hpa(disk) || disk->hpa.seal == HPA_FROZEN
        || protect_open(disk))
        return DISK_RET_ECONTROLLER;
    return DISK_RET_SUCCESS;
}

int VISIBLE32FLAT
protect_end_access(struct parties_disk_s *disk)
{
    if (protect_has_hpa(disk) && disk->hpa.seal != HPA_FROZEN) {
        protect_close(disk);
        if (disk->was_locked)
            protect_seal(disk);
    }
    return DISK_RET_SUCCESS;
}

// A drive has lost power in S3, and with it a volatile size and any seal.
static int
protect_restore(struct parties_disk_s *disk)
{
    struct hpa_s *hpa = &disk->hpa;
    hpa->failed = hpa->how = NULL; // texts from POST are gone
    return (wake_begin(disk->wake)
            || protect_resize(disk, (disk->trusted ? disk->layout.sectors
                                     : disk->closed_sectors))
            || (hpa->seal && hpa_seal(hpa, hpa->seal, password_of_this_boot())));
}

void
parties_resume(void)
{
    struct parties_disk_s *disk;
    parties_for_each_disk(disk) {
        if (!protect_has_hpa(disk) || !disk->wake)
            continue;
        // The screen belongs to the operating system now.
        if (protect_restore(disk))
            dprintf(1, "PARTIES disk %u: protection not restored: %s %s\n"
                    , disk->number, disk->hpa.failed ?: "the drive"
                    , disk->hpa.how ?: "stays busy");
        wake_end(disk->wake);
    }
}

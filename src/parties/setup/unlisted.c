// Find services on the disks that get no drive number.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// If the boot order ends in HALT, SeaBIOS does not set up a virtio or NVMe disk
// that it omits.  We have such a disk set up.  The first few are kept unread, in
// deferred.c; any other is let go again at once unless it may have services.
// Either way it gets no drive number and no turn to boot.
// A disk of services joins these, whatever the boot order.

#include "edd/format/text.h" // text_same
#include "edd/setup/probe.h" // probe_read
#include "edd/setup/settings.h" // setting_text
#include "malloc.h" // malloc_tmp
#include "parties/boot/disk_check.h" // MENU_SETTING
#include "parties/parties.h" // parties_priority
#include "parties/setup/deferred.h" // deferred_add
#include "parties/setup/discover.h" // discover_precedes
#include "parties/setup/medium.h" // medium_open
#include "parties/setup/policy.h" // POLICY_SETTING
#include "parties/setup/unlisted.h" // unlisted_next
#include "romfile.h" // romfile_loadint
#include "stacks.h" // mutex_lock
#include "util.h" // BOOTPRIO_NONE

#define UNLISTED_MOST_TO_CHECK 8

static struct unlisted_s {
    struct unlisted_s *next;
    struct drive_s *drive;
    int may_boot;
} *UnlistedDisks VARVERIFY32INIT;
static u32 UnlistedKept; // with no sign of a service

// Are drivers to set up what the boot order omits?
int
parties_wants_unlisted(void)
{
    static int wanted = -1;
    if (wanted < 0) {
        // It is too early to name an unknown value on screen.
        const char *policy = setting_text(POLICY_SETTING);
        wanted = policy ? !text_same(policy, "off") : !CONFIG_PARTIES_POLICY_OFF;
    }
    return wanted;
}

// The priority for a disk that its driver would skip under a strict boot order.
int
parties_priority(int prio)
{
    return prio < 0 && bootprio_find_path("HALT") >= 0 ? BOOTPRIO_NONE : prio;
}

// Has the disk a record at its end, or a partition that may hold one?
static int
unlisted_may_serve(struct drive_s *drive)
{
    static struct mutex_s turn; // the disks share one buffer
    if (drive->sectors < 2)
        return 0;
    mutex_lock(&turn);
    struct {
        struct medium_s medium;
        struct service_partitions_s partitions;
    } *look = malloc_tmp(sizeof(*look));
    int found = 0;
    if (look) {
        struct medium_s *medium = &look->medium;
        medium_open(medium, drive, drive->sectors);
        found = (!probe_read(drive, drive->sectors - 1, 1, medium->sector)
                 && beer_check_header((void*)medium->sector, drive->sectors)
                    != BEER_NO_RECORD);
    }
    if (CONFIG_PARTIES_PARTITIONS && look && !found) {
        medium_find_partitions(&look->medium, drive->sectors, &look->partitions);
        found = look->partitions.count;
    }
    free(look);
    mutex_unlock(&turn);
    // To let a device go is to reset it, which in QEMU waits for its requests.
    return found || probe_is_silent(drive);
}

// Keep a disk that gets no drive number, with what boot_list_may_boot() said of it.
// Return 0, or -1 if out of memory.
int
unlisted_add(struct drive_s *drive, int may_boot)
{
    struct unlisted_s *disk = malloc_tmp(sizeof(*disk)), **link = &UnlistedDisks;
    if (!disk) {
        warn_noalloc();
        return -1;
    }
    while (*link && !discover_precedes(drive, (*link)->drive))
        link = &(*link)->next;
    *disk = (struct unlisted_s){ *link, drive, may_boot };
    *link = disk;
    return 0;
}

// If there is a menu, a few more are kept, to be checked from it.  Each takes
// memory that SeaBIOS would have had for the disks that boot.
static int
unlisted_may_be_checked(void)
{
    return (CONFIG_PARTIES_DISK_CHECK && romfile_loadint(MENU_SETTING, 1)
            && UnlistedKept++ < UNLISTED_MOST_TO_CHECK);
}

// A disk with that priority is ready.  Return true if its driver is to free it.
int
parties_drop_disk(struct drive_s *drive, int prio)
{
    if (prio != BOOTPRIO_NONE)
        return 0;
    if (drive->sectors == (u64)-1) // a CD drive
        return 1;
    if (CONFIG_PARTIES_DEFER && !deferred_add(drive)) {
        UnlistedKept++;
        return 0;
    }
    return (!(unlisted_may_serve(drive) || unlisted_may_be_checked())
            || unlisted_add(drive, 0));
}

// Hand over the next disk that was kept, or NULL.
struct drive_s *
unlisted_next(int *may_boot)
{
    struct unlisted_s *disk = UnlistedDisks;
    if (!disk)
        return NULL;
    UnlistedDisks = disk->next;
    *may_boot = disk->may_boot;
    return disk->drive;
}

// Find services on the disks that a strict boot order leaves out.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// If the boot order ends in HALT, SeaBIOS does not set up a virtio or NVMe disk
// that it omits.  We have such a disk set up, and let go again at once unless it
// has a record.  Either way it gets no drive number and no turn to boot.

#include "edd/drivers/issue.h" // edd_issue
#include "edd/edd.h" // EDD_MAX_SECTOR_SIZE
#include "edd/format/text.h" // text_same
#include "edd/setup/settings.h" // setting_text
#include "malloc.h" // memalign_tmp
#include "parties/format/beer.h" // beer_check_header
#include "parties/parties.h" // parties_priority
#include "parties/setup/policy.h" // POLICY_SETTING
#include "parties/setup/unlisted.h" // unlisted_next
#include "stacks.h" // mutex_lock
#include "util.h" // BOOTPRIO_NONE

static struct unlisted_s {
    struct unlisted_s *next;
    struct drive_s *drive;
} *UnlistedDisks VARVERIFY32INIT;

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

static int
unlisted_has_record(struct drive_s *drive)
{
    static struct mutex_s turn; // NVMe drives share a buffer
    if (drive->sectors < 2 || drive->sectors == (u64)-1)
        return 0;
    mutex_lock(&turn);
    struct disk_op_s op = {
        .buf_fl = memalign_tmp(EDD_MAX_SECTOR_SIZE, EDD_MAX_SECTOR_SIZE),
        .drive_fl = drive, .command = CMD_READ, .count = 1,
        .lba = drive->sectors - 1,
    };
    int found = (op.buf_fl && !edd_issue(&op)
                 && beer_check_header(op.buf_fl, drive->sectors) != BEER_NO_RECORD);
    free(op.buf_fl);
    mutex_unlock(&turn);
    return found;
}

// A disk with that priority is ready.  Return true if its driver is to free it.
int
parties_drop_disk(struct drive_s *drive, int prio)
{
    if (prio != BOOTPRIO_NONE)
        return 0;
    struct unlisted_s *disk, **link = &UnlistedDisks;
    if (!unlisted_has_record(drive) || !(disk = malloc_tmp(sizeof(*disk))))
        return 1;
    // Drivers finish in any order; sort as the boot list does.
    while (*link && ((*link)->drive->type < drive->type
                     || ((*link)->drive->type == drive->type
                         && (*link)->drive->cntl_id <= drive->cntl_id)))
        link = &(*link)->next;
    *disk = (struct unlisted_s){ *link, drive };
    *link = disk;
    return 0;
}

// Hand over the next disk that was kept, or NULL.
struct drive_s *
unlisted_next(void)
{
    struct unlisted_s *disk = UnlistedDisks;
    if (!disk)
        return NULL;
    UnlistedDisks = disk->next;
    return disk->drive;
}

// Let the user pick a disk, check it, and read its surface.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/state/drive.h" // EddScratch_fl
#include "output.h" // printf
#include "parties/boot/disk_check.h" // disk_check_run
#include "parties/boot/pager.h" // pager_pick
#include "parties/check/describe.h" // describe_disk
#include "parties/check/integrity.h" // integrity_check
#include "parties/check/surface.h" // surface_read
#include "util.h" // get_keystroke_full

#define DISK_CHECK_MOST 255

_Static_assert(DESCRIBE_SIZE <= PAGER_LABEL_SIZE, "a description is a label");

static struct drive_s *DiskCheckDrives[DISK_CHECK_MOST];
u32 DiskCheckCount;

// The drive has its EDD state.
void
disk_check_add(struct drive_s *drive)
{
    if (CONFIG_PARTIES_DISK_CHECK && DiskCheckCount < DISK_CHECK_MOST)
        DiskCheckDrives[DiskCheckCount++] = drive;
}

static void
disk_check_label(char *dest, u32 index)
{
    describe_disk(dest, DiskCheckDrives[index]);
}

static char
disk_check_ask(const char *offer)
{
    int key;
    while (get_keystroke(0) >= 0)
        ;
    printf("\n%s key: go back\n\n", offer);
    while ((key = get_keystroke_full(1000)) < 0)
        ;
    return key;
}

// The buffer is for the surface read; without one, that goes in small steps.
void
disk_check_run(const char *escape, void *buffer, u32 bytes)
{
    struct pager_s pager = {
        "disk to check", escape, DiskCheckCount, disk_check_label, PAGER_FOREVER };
    int index;
    while ((index = pager_pick(&pager)) >= 0) {
        integrity_check(DiskCheckDrives[index]);
        char key = disk_check_ask(CONFIG_PARTIES_SURFACE
                                  ? "s: read the whole surface, any other" : "Any");
        if (!CONFIG_PARTIES_SURFACE || (key != 's' && key != 'S'))
            continue;
        surface_read(DiskCheckDrives[index], buffer ?: EddScratch_fl
                     , buffer ? bytes : EDD_MAX_SECTOR_SIZE);
        disk_check_ask("Any");
    }
}

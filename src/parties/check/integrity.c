// The Built In Boot Device Integrity Check (PARTIES clause 5.1).
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/request/transfer.h" // edd_read
#include "edd/state/drive.h" // EddScratch_fl
#include "parties/check/describe.h" // describe_disk
#include "parties/check/integrity.h" // integrity_check
#include "parties/check/step.h" // step_passed
#include "parties/protect/state.h" // state_enter_service

#define INTEGRITY_READS 16

// Ask the drive what it thinks of itself, where its bus has a way.
static int
integrity_ask_drive(struct drive_s *drive, struct health_s *health)
{
    if (edd_is_on(drive, BUS_ATA_DISK))
        return ata_health_check(drive, health);
    if (CONFIG_PARTIES_HEALTH && CONFIG_NVME && edd_is_on(drive, BUS_NVME))
        return nvme_health_check(drive, health);
    if (CONFIG_PARTIES_HEALTH && edd_is_on(drive, BUS_SCSI))
        return scsi_health_check(drive, health);
    return 0;
}

// Read sectors that are spread from the first to the last.
static int
integrity_read_test(struct drive_s *drive)
{
    printf("  Read test:");
    if (drive->edd_fl->flags & EDD_LOCKED)
        return step_passed("not possible; the drive is locked with a password");
    u64 last = drive->sectors - 1;
    u32 i;
    for (i = 0; i <= INTEGRITY_READS; i++) {
        u64 lba = i < INTEGRITY_READS ? last / INTEGRITY_READS * i : last;
        if (edd_read(drive, lba, 1, EddScratch_fl))
            return step_failed("a sector cannot be read");
    }
    return step_passed("passed");
}

// Unlock and open the drive, and see that the record is still good.
static int
integrity_check_record(struct parties_disk_s *disk)
{
    u64 sectors = disk->layout.sectors;
    const char *why = NULL;
    if (state_enter_service(disk, 0)) {
        why = "the area cannot be opened";
    } else if (edd_read(disk->drive_fl, sectors - 1, 1, EddScratch_fl)) {
        why = "the last sector cannot be read";
    } else {
        enum beer_fault fault = beer_check_header((void*)EddScratch_fl, sectors);
        why = fault ? beer_fault_text(fault) : NULL;
    }
    state_leave_service(disk);
    printf("  Protected area and its record:");
    return why ? step_failed(why) : step_passed("passed");
}

// Check a disk, showing each step; return 0 if it is fit to run diagnostics.
int
integrity_check(struct drive_s *drive)
{
    char name[DESCRIBE_SIZE];
    struct health_s health = { 0 };
    printf("Checking the integrity of the disk:\n");
    printf("%s\n", describe_disk(name, drive));
    struct parties_disk_s *disk = drive->parties_fl;
    int failed = (integrity_ask_drive(drive, &health)
                  || integrity_read_test(drive)
                  || (disk && area_exists(disk) && !state_is_stuck(disk, 0)
                      && integrity_check_record(disk)));
    describe_health(&health);
    printf("The integrity check %s.\n", failed ? "failed" : "passed");
    return failed;
}

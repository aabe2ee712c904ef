// The Built In Boot Device Integrity Check (PARTIES clause 5.1).
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/ata/submit.h" // taskfile_run
#include "edd/format/identify.h" // identify_has
#include "edd/request/transfer.h" // edd_read
#include "edd/state/drive.h" // EddScratch_fl
#include "hw/ata.h" // ATA_CMD_IDENTIFY_DEVICE
#include "parties/boot/integrity.h" // integrity_check
#include "parties/protect/state.h" // state_enter_service
#include "std/disk.h" // DISK_RET_ETIMEOUT

#define ATA_CMD_SMART           0xb0
#define SMART_READ_DATA         0xd0
#define SMART_SELF_TEST         0xd4
#define SMART_ENABLE            0xd8
#define SMART_RETURN_STATUS     0xda
#define SMART_SHORT_CAPTIVE     0x81
// In the middle and high LBA registers
#define SMART_KEY               0xc24f
#define SMART_FAILING           0x2cf4
// In the data of SMART_READ_DATA
#define SMART_CAPABILITIES      367
#define  SMART_HAS_SELF_TEST    (1<<4)
#define SMART_SHORT_MINUTES     372

#define INTEGRITY_SECONDS       10
#define INTEGRITY_MIN_MINUTES   2 // what the standard allows a self-test
#define INTEGRITY_MAX_MINUTES   10
#define INTEGRITY_READS         16

// Each step returns non-zero if it failed, having finished its line.
static int
integrity_passed(const char *text)
{
    printf(" %s\n", text);
    return 0;
}

static int
integrity_failed(const char *why)
{
    printf(" failed (%s)\n", why);
    return -1;
}

static int
integrity_unanswered(int status)
{
    return integrity_failed(status == DISK_RET_ETIMEOUT ? "no response"
                            : "command refused");
}

static int
integrity_smart(struct drive_s *drive, u8 feature, struct taskfile_s *tf)
{
    tf->command = ATA_CMD_SMART;
    tf->feature = feature;
    tf->lba |= SMART_KEY << 8;
    tf->flags = TF_RESULT;
    tf->buf_fl = EddScratch_fl;
    tf->seconds = tf->seconds ?: INTEGRITY_SECONDS;
    return taskfile_run(drive, tf);
}

static int
integrity_says_failing(const struct taskfile_s *tf)
{
    return (u16)(tf->lba >> 8) == SMART_FAILING;
}

static int
integrity_smart_status(struct drive_s *drive)
{
    printf("  SMART ENABLE:");
    int status = integrity_smart(drive, SMART_ENABLE, &(struct taskfile_s){ 0 });
    if (status)
        return integrity_unanswered(status);
    integrity_passed("passed");

    printf("  SMART RETURN STATUS:");
    struct taskfile_s tf = { 0 };
    status = integrity_smart(drive, SMART_RETURN_STATUS, &tf);
    if (status)
        return integrity_unanswered(status);
    if (integrity_says_failing(&tf))
        return integrity_failed("the drive predicts its own failure");
    return integrity_passed("passed");
}

static void
integrity_tick(void)
{
    printf(".");
}

static int
integrity_self_test(struct drive_s *drive, int announced)
{
    printf("  SMART self-test");
    const u8 *data = EddScratch_fl;
    struct taskfile_s tf = { .bytes = DISK_SECTOR_SIZE };
    u32 minutes = INTEGRITY_MIN_MINUTES;
    if (!integrity_smart(drive, SMART_READ_DATA, &tf)) {
        announced |= data[SMART_CAPABILITIES] & SMART_HAS_SELF_TEST;
        minutes = MIN(MAX(minutes, data[SMART_SHORT_MINUTES])
                      , INTEGRITY_MAX_MINUTES);
    }
    if (!announced)
        return integrity_passed("is not offered by this drive");

    // A drive's estimate is for a quiet, healthy one: allow a minute more.
    printf(" (up to %u minutes):", minutes);
    tf = (struct taskfile_s){
        .lba = SMART_SHORT_CAPTIVE, .seconds = (minutes + 1) * 60,
        .tick = integrity_tick,
    };
    int status = integrity_smart(drive, SMART_SELF_TEST, &tf);
    if (!status)
        return integrity_passed("passed");
    if (status != DISK_RET_EDRIVE)
        return integrity_unanswered(status);
    if (integrity_says_failing(&tf))
        return integrity_failed("the drive found a fault");
    return integrity_passed("not offered by this drive");
}

// IDENTIFY comes first, since it says whether there is any SMART to ask.
static int
integrity_check_ata(struct drive_s *drive)
{
    printf("  IDENTIFY DEVICE:");
    u16 *id = (void*)EddScratch_fl;
    struct taskfile_s tf = {
        .command = ATA_CMD_IDENTIFY_DEVICE, .buf_fl = id, .bytes = DISK_SECTOR_SIZE,
        .seconds = INTEGRITY_SECONDS,
    };
    int status = taskfile_run(drive, &tf);
    if (status)
        return integrity_unanswered(status);
    if (identify_has_checksum(id) && checksum(id, DISK_SECTOR_SIZE))
        return integrity_failed("wrong checksum; check the cable");
    integrity_passed(identify_has_checksum(id) ? "passed"
                     : "passed (it has no checksum)");

    if (!identify_has(id, ID_SMART))
        return integrity_passed(" SMART is not offered by this drive");
    int has_self_test = identify_has(id, ID_SMART_SELF_TEST);
    return (integrity_smart_status(drive)
            || integrity_self_test(drive, has_self_test));
}

// Read sectors that are spread from the first to the last.
static int
integrity_read_test(struct drive_s *drive)
{
    printf("  Read test:");
    u64 last = drive->sectors - 1;
    u32 i;
    for (i = 0; i <= INTEGRITY_READS; i++) {
        u64 lba = i < INTEGRITY_READS ? last / INTEGRITY_READS * i : last;
        if (edd_read(drive, lba, 1, EddScratch_fl))
            return integrity_failed("a sector cannot be read");
    }
    return integrity_passed("passed");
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
    return why ? integrity_failed(why) : integrity_passed("passed");
}

// Check a disk, showing each step; return 0 if it is fit to run diagnostics.
int
integrity_check(struct drive_s *drive)
{
    printf("Checking the integrity of the disk:\n");
    struct parties_disk_s *disk = drive->parties_fl;
    int failed = ((taskfile_supported(drive) && integrity_check_ata(drive))
                  || integrity_read_test(drive)
                  || (disk && area_exists(disk) && !state_is_stuck(disk, 0)
                      && integrity_check_record(disk)));
    printf("The integrity check %s.\n", failed ? "failed" : "passed");
    return failed;
}

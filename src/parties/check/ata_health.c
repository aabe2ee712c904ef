// Check an ATA drive: IDENTIFY, and SMART's status and self-test.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/ata/send.h" // taskfile_send
#include "edd/format/identify.h" // identify_has
#include "edd/state/drive.h" // EddScratch_fl
#include "hw/ata.h" // ATA_CMD_IDENTIFY_DEVICE
#include "parties/check/step.h" // step_passed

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

#define SELF_TEST_MIN_MINUTES   2 // what the standard allows a self-test
#define SELF_TEST_MAX_MINUTES   10

static int
ata_health_smart(struct drive_s *drive, u8 feature, struct taskfile_s *tf)
{
    tf->command = ATA_CMD_SMART;
    tf->feature = feature;
    tf->lba |= SMART_KEY << 8;
    tf->flags = TF_RESULT;
    tf->buf_fl = EddScratch_fl;
    tf->seconds = tf->seconds ?: STEP_SECONDS;
    return taskfile_send(drive, tf);
}

static int
ata_health_says_failing(const struct taskfile_s *tf)
{
    return (u16)(tf->lba >> 8) == SMART_FAILING;
}

static int
ata_health_smart_enable(struct drive_s *drive)
{
    printf("  SMART ENABLE:");
    int status = ata_health_smart(drive, SMART_ENABLE, &(struct taskfile_s){ 0 });
    return status ? step_unanswered(status) : step_passed("passed");
}

static int
ata_health_smart_status(struct drive_s *drive)
{
    printf("  SMART RETURN STATUS:");
    struct taskfile_s tf = { 0 };
    int status = ata_health_smart(drive, SMART_RETURN_STATUS, &tf);
    if (status)
        return step_unanswered(status);
    if (ata_health_says_failing(&tf))
        return step_failed("the drive predicts its own failure");
    return step_passed("passed");
}

static void
ata_health_tick(void)
{
    printf(".");
}

// 'data' is the drive's SMART data, or NULL.
static int
ata_health_self_test(struct drive_s *drive, int announced, const u8 *data)
{
    printf("  SMART self-test");
    u32 minutes = SELF_TEST_MIN_MINUTES;
    if (data) {
        announced |= data[SMART_CAPABILITIES] & SMART_HAS_SELF_TEST;
        minutes = MIN(MAX(minutes, data[SMART_SHORT_MINUTES])
                      , SELF_TEST_MAX_MINUTES);
    }
    if (!announced)
        return step_passed("is not offered by this drive");

    // A drive's estimate is for a quiet, healthy one: allow a minute more.
    printf(" (up to %u minutes):", minutes);
    struct taskfile_s tf = {
        .lba = SMART_SHORT_CAPTIVE, .seconds = (minutes + 1) * 60,
        .tick = ata_health_tick,
    };
    int status = ata_health_smart(drive, SMART_SELF_TEST, &tf);
    if (!status)
        return step_passed("passed");
    if (status != DISK_RET_EDRIVE)
        return step_unanswered(status);
    if (ata_health_says_failing(&tf))
        return step_failed("the drive found a fault");
    return step_passed("not offered by this drive");
}

// IDENTIFY comes first, since it says whether there is any SMART to ask.
int
ata_health_check(struct drive_s *drive, struct health_s *health)
{
    printf("  IDENTIFY DEVICE:");
    u16 *id = (void*)EddScratch_fl;
    struct taskfile_s tf = {
        .command = ATA_CMD_IDENTIFY_DEVICE, .buf_fl = id, .bytes = DISK_SECTOR_SIZE,
        .seconds = STEP_SECONDS,
    };
    int status = taskfile_send(drive, &tf);
    if (status)
        return step_unanswered(status);
    if (identify_has_checksum(id) && checksum(id, DISK_SECTOR_SIZE))
        return step_failed("wrong checksum; check the cable");
    step_passed(identify_has_checksum(id) ? "passed"
                     : "passed (it has no checksum)");
    // An option ROM may have unlocked it since POST asked.
    edd_change_flags(drive, EDD_LOCKED, identify_is_locked(id) ? EDD_LOCKED : 0);

    if (!identify_has(id, ID_SMART))
        return step_passed(" SMART is not offered by this drive");
    int has_self_test = identify_has(id, ID_SMART_SELF_TEST);
    if (ata_health_smart_enable(drive))
        return -1;
    // The figures of a failing drive are the ones that matter most.
    int failed = ata_health_smart_status(drive);
    tf = (struct taskfile_s){ .bytes = DISK_SECTOR_SIZE };
    const u8 *data = ata_health_smart(drive, SMART_READ_DATA, &tf) ? NULL : EddScratch_fl;
    if (CONFIG_PARTIES_HEALTH && data)
        health_read_ata(health, data);
    return failed || ata_health_self_test(drive, has_self_test, data);
}

// Check a SCSI or USB disk: informational exceptions, and the default self-test.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/request/sense.h" // sense_ask
#include "edd/state/drive.h" // EddScratch_fl
#include "hw/blockcmd.h" // CDB_CMD_REQUEST_SENSE
#include "parties/check/step.h" // step_passed

#define CDB_CMD_SEND_DIAGNOSTIC 0x1d
#define  CDB_DEFAULT_SELF_TEST  0x04
#define CDB_CMD_LOG_SENSE       0x4d
#define  CDB_CUMULATIVE         0x40

#define ASC_WARNING             0x0b
#define ASC_SELF_TEST_FAILED    0x3e
#define ASC_FAILURE_PREDICTED   0x5d

#define SCSI_HEALTH_HEAD_BYTES  4
#define SCSI_HEALTH_PAGE_BYTES  252
#define SCSI_HEALTH_SENSE_BYTES 18
#define SCSI_HEALTH_MINUTES     5 // for the self-test; SeaBIOS's timer holds no more

// Fetch a log page into the scratch buffer, and return its size; 0 if there is
// none.  Some devices fail when they are asked for more than they have.
static u32
scsi_health_fetch(struct drive_s *drive, u8 code)
{
    u8 cdb[16] = { CDB_CMD_LOG_SENSE, 0, CDB_CUMULATIVE | code };
    u32 bytes = SCSI_HEALTH_HEAD_BYTES, round;
    struct sense_s sense;
    for (round = 0; round < 2 && bytes; round++) {
        memset(EddScratch_fl, 0, SCSI_HEALTH_PAGE_BYTES);
        cdb[8] = bytes;
        if (sense_ask(drive, cdb, EddScratch_fl, bytes, &sense))
            return 0;
        bytes = health_scsi_page_bytes(EddScratch_fl, code
                                       , round ? bytes : SCSI_HEALTH_PAGE_BYTES);
    }
    return bytes;
}

// Return the sense code of any exception, or -1 if the drive keeps no such log.
static int
scsi_health_read_logs(struct drive_s *drive, struct health_s *health)
{
    static const u8 wanted[] = {
        HEALTH_PAGE_EXCEPTIONS, HEALTH_PAGE_TEMPERATURE, HEALTH_PAGE_SOLID_STATE,
        HEALTH_PAGE_SCANS, HEALTH_PAGE_READ_ERRORS,
    };
    u32 bytes = scsi_health_fetch(drive, HEALTH_PAGE_LIST), i;
    u64 offered = 0;
    for (i = SCSI_HEALTH_HEAD_BYTES; i < bytes; i++)
        offered |= 1ULL << (EddScratch_fl[i] & 0x3f);
    int exception = -1;
    for (i = 0; i < ARRAY_SIZE(wanted); i++) {
        if (!(offered >> wanted[i] & 1) || !(bytes = scsi_health_fetch(drive, wanted[i])))
            continue;
        u8 code = health_read_scsi(health, EddScratch_fl, bytes);
        exception = wanted[i] == HEALTH_PAGE_EXCEPTIONS ? code : exception;
    }
    return exception;
}

static int
scsi_health_is_exception(u8 code)
{
    return code == ASC_FAILURE_PREDICTED || code == ASC_WARNING;
}

// A drive without the log page may tell when it is asked for sense data.
static int
scsi_health_exceptions(struct drive_s *drive, struct health_s *health)
{
    printf("  Informational exceptions:");
    struct sense_s sense;
    u8 cdb[16] = { CDB_CMD_REQUEST_SENSE, [4] = SCSI_HEALTH_SENSE_BYTES };
    memset(EddScratch_fl, 0, SCSI_HEALTH_SENSE_BYTES);
    if (!sense_ask(drive, cdb, EddScratch_fl, SCSI_HEALTH_SENSE_BYTES, &sense))
        sense = sense_data_decode(EddScratch_fl);
    int code = scsi_health_read_logs(drive, health);
    if (scsi_health_is_exception(sense.code) && code <= 0)
        code = sense.code;
    if (code <= 0)
        return step_passed(code ? "not supported" : "passed");
    return step_failed(code == ASC_FAILURE_PREDICTED
                       ? "the drive predicts its own failure"
                       : "the drive warns of its condition");
}

static int
scsi_health_self_test(struct drive_s *drive)
{
    printf("  Self-test:");
    struct sense_s sense;
    u8 cdb[16] = { CDB_CMD_SEND_DIAGNOSTIC, CDB_DEFAULT_SELF_TEST };
    EddCommandTime = SCSI_HEALTH_MINUTES * 60 * 1000;
    int status = sense_ask(drive, cdb, NULL, 0, &sense);
    EddCommandTime = EDD_COMMAND_MS;
    if (sense.key == SENSE_HARDWARE_ERROR || sense.key == SENSE_MEDIUM_ERROR
        || sense.code == ASC_FAILURE_PREDICTED || sense.code == ASC_SELF_TEST_FAILED)
        return step_failed("the drive found a fault");
    if (!status || sense.key == SENSE_RECOVERED)
        return step_passed("passed");
    // A USB bridge may hang on a command that it does not know; it has been reset.
    int unanswered = status == DISK_RET_ETIMEOUT || status == DISK_RET_ECONTROLLER;
    if (sense.key == SENSE_ILLEGAL_REQUEST || sense.key == SENSE_DATA_PROTECT
        || (unanswered && edd_is_on(drive, BUS_BRIDGED)))
        return step_passed("not supported");
    return (status == DISK_RET_ETIMEOUT ? step_unanswered(status)
            : step_failed("the drive gave an error, and no cause"));
}

int
scsi_health_check(struct drive_s *drive, struct health_s *health)
{
    return scsi_health_exceptions(drive, health) || scsi_health_self_test(drive);
}

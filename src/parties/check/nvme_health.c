// Check an NVMe drive: its SMART / Health log, and its short self-test.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/nvme.h" // nvmeio_admin
#include "edd/state/drive.h" // EddScratch_fl
#include "parties/check/step.h" // step_passed
#include "parties/format/nvme_self_test.h" // nvme_self_test_run
#include "util.h" // msleep

#define NVME_HEALTH_LOG NVME_LOG(0x02, 512)

struct nvme_health_s {
    struct nvme_tester_s tester;
    struct drive_s *drive;
};

static int
nvme_health_command(struct nvme_tester_s *tester, u8 opcode, u32 nsid, u32 dword10)
{
    return nvmeio_admin(container_of(tester, struct nvme_health_s, tester)->drive
                        , opcode, nsid, dword10, tester->buffer);
}

static void
nvme_health_wait(struct nvme_tester_s *tester)
{
    (void)tester;
    msleep(1000);
    printf(".");
}

static int
nvme_health_log(struct nvme_tester_s *tester, struct health_s *health)
{
    printf("  SMART / Health log:");
    int status = tester->command(tester, NVME_ADMIN_GET_LOG, NVME_ALL_NAMESPACES
                                 , NVME_HEALTH_LOG);
    if (status)
        return status < 0 ? step_failed("no response") : step_passed("not supported");
    u32 warnings = health_read_nvme(health, tester->buffer), bit;
    if (!warnings)
        return step_passed("passed");
    step_failed("the drive has critical warnings");
    for (bit = 0; warnings >> bit; bit++)
        if (warnings >> bit & 1)
            printf("    %s\n", health_nvme_warning(bit));
    return -1;
}

static int
nvme_health_self_test(struct nvme_tester_s *tester)
{
    int offered = nvme_self_test_offered(tester);
    printf(offered ? "  Self-test (up to %u minutes):" : "  Self-test:"
           , NVME_SELF_TEST_MINUTES);
    switch (offered ? nvme_self_test_run(tester) : SELF_TEST_ABSENT) {
    case SELF_TEST_PASSED:  return step_passed("passed");
    case SELF_TEST_ABSENT:  return step_passed("not supported");
    case SELF_TEST_ABORTED: return step_passed("ended early, with no fault found");
    case SELF_TEST_FAILED:  return step_failed("the drive found a fault");
    default:                return step_failed("no response");
    }
}

int
nvme_health_check(struct drive_s *drive, struct health_s *health)
{
    struct nvme_health_s state = {
        { EddScratch_fl, nvme_health_command, nvme_health_wait }, drive };
    return nvme_health_log(&state.tester, health) || nvme_health_self_test(&state.tester);
}

// Lead an NVMe controller through its short self-test.  The caller does the I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/nvme_self_test.h" // struct nvme_tester_s

#define OPTIONAL_COMMANDS   256 // in Identify Controller
#define  HAS_SELF_TEST      (1<<4)

#define START_SHORT         0x1
#define START_ABORT         0xf
#define STATUS_IN_PROGRESS  0x11d

#define TEST_LOG            NVME_LOG(0x06, 564)
#define TEST_LOG_CURRENT    0
#define TEST_LOG_NEWEST     4
#define TEST_CODE_MASK      0x0f
#define RESULT_FATAL        5 // to 7: a segment has failed
#define RESULT_LAST_FAILURE 7

int
nvme_self_test_offered(struct nvme_tester_s *tester)
{
    return (!tester->command(tester, NVME_ADMIN_IDENTIFY, 0, NVME_IDENTIFY_CONTROLLER)
            && tester->buffer[OPTIONAL_COMMANDS] & HAS_SELF_TEST);
}

// A test that was under way already is waited for, but never aborted.
enum self_test_verdict
nvme_self_test_run(struct nvme_tester_s *tester)
{
    int started = tester->command(tester, NVME_ADMIN_SELF_TEST, NVME_ALL_NAMESPACES
                                  , START_SHORT), seconds;
    if (started && started != STATUS_IN_PROGRESS)
        return started < 0 ? SELF_TEST_SILENT : SELF_TEST_ABSENT;
    for (seconds = 0; seconds < (NVME_SELF_TEST_MINUTES + 1) * 60; seconds++) {
        tester->wait(tester);
        if (tester->command(tester, NVME_ADMIN_GET_LOG, NVME_ALL_NAMESPACES, TEST_LOG))
            break;
        if (tester->buffer[TEST_LOG_CURRENT] & TEST_CODE_MASK)
            continue;
        u8 result = tester->buffer[TEST_LOG_NEWEST] & TEST_CODE_MASK;
        return (!result ? SELF_TEST_PASSED
                : result >= RESULT_FATAL && result <= RESULT_LAST_FAILURE
                ? SELF_TEST_FAILED : SELF_TEST_ABORTED);
    }
    if (started)
        return SELF_TEST_ABORTED;
    tester->command(tester, NVME_ADMIN_SELF_TEST, NVME_ALL_NAMESPACES, START_ABORT);
    return SELF_TEST_SILENT;
}

// The course of an NVMe controller's short self-test.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_NVME_SELF_TEST_H
#define __PARTIES_NVME_SELF_TEST_H

#include "edd/format/portable.h" // u32

#define NVME_ADMIN_GET_LOG      0x02
#define NVME_ADMIN_IDENTIFY     0x06
#define NVME_ADMIN_SELF_TEST    0x14
#define NVME_ALL_NAMESPACES     0xffffffff
#define NVME_IDENTIFY_CONTROLLER 1
// Command dword 10 of Get Log Page
#define NVME_LOG(id, bytes)     ((id) | ((bytes) / 4 - 1) << 16)

#define NVME_SELF_TEST_MINUTES  2 // what the specification allows it

struct nvme_tester_s {
    u8 *buffer;         // a page, for what a command returns
    // Return 0 if done, -1 with no answer, or else the command's status.
    int (*command)(struct nvme_tester_s *tester, u8 opcode, u32 nsid, u32 dword10);
    // Let a second pass.
    void (*wait)(struct nvme_tester_s *tester);
};

enum self_test_verdict {
    SELF_TEST_PASSED,
    SELF_TEST_ABSENT,
    SELF_TEST_ABORTED,  // by the drive, which found no fault until then
    SELF_TEST_FAILED,
    SELF_TEST_SILENT,   // it did not answer, or not finish
};

// nvme_self_test.c
int nvme_self_test_offered(struct nvme_tester_s *tester);
enum self_test_verdict nvme_self_test_run(struct nvme_tester_s *tester);

#endif // nvme_self_test.h

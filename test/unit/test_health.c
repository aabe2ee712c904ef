// Health figures, and NVMe's self-test on a model of a controller.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/health.h" // health_read_nvme
#include "parties/format/nvme_self_test.h" // nvme_self_test_run
#include "unit.h" // TEST

// QEMU's controller has no self-test.  This one follows NVMe 1.4, 5.8 and 5.14.1.6.
struct controller_s {
    struct nvme_tester_s tester;
    u8 page[4096];
    u16 optional_commands;
    int start_status;   // what Device Self-test gives
    int seconds;        // that the test has left
    u8 result;
    int waited, aborted;
    int log_status;     // what Get Log Page gives
};

static int
command(struct nvme_tester_s *tester, u8 opcode, u32 nsid, u32 dword10)
{
    struct controller_s *self = (struct controller_s *)tester;
    memset(self->page, 0xff, sizeof(self->page));
    if (opcode == 0x06 && dword10 == 1) {
        memcpy(&self->page[256], &self->optional_commands, 2);
        return 0;
    }
    assert_int_equal(nsid, 0xffffffff);
    if (opcode == 0x14) {
        self->aborted |= dword10 == 0xf;
        assert_true(dword10 == 0x1 || self->aborted);
        return self->start_status;
    }
    // 564 bytes are 141 dwords, and the field holds one less.
    assert_int_equal(opcode, 0x02);
    assert_int_equal(dword10, 140 << 16 | 0x06);
    self->page[0] = self->seconds > 0;
    self->page[4] = self->seconds > 0 ? 0x17 : 0x10 | self->result;
    return self->log_status;
}

static void
wait_a_second(struct nvme_tester_s *tester)
{
    struct controller_s *self = (struct controller_s *)tester;
    self->seconds--;
    self->waited++;
}

static struct controller_s Controller;

static struct nvme_tester_s *
controller(int start_status, int seconds, u8 result)
{
    Controller = (struct controller_s){
        { Controller.page, command, wait_a_second },
        .start_status = start_status, .seconds = seconds, .result = result };
    return &Controller.tester;
}

TEST(the_self_test_is_offered_by_its_bit_alone)
{
    controller(0, 0, 0);
    Controller.optional_commands = 0xffef;
    assert_false(nvme_self_test_offered(&Controller.tester));
    Controller.optional_commands = 0x0010;
    assert_true(nvme_self_test_offered(&Controller.tester));
}

TEST(the_verdict_is_that_of_the_test_just_run)
{
    for (u8 result = 0; result < 16; result++) {
        assert_int_equal(nvme_self_test_run(controller(0, 90, result))
                         , (!result ? SELF_TEST_PASSED : result >= 5 && result <= 7
                            ? SELF_TEST_FAILED : SELF_TEST_ABORTED));
        assert_int_equal(Controller.waited, 90);
    }
}

TEST(a_test_that_overruns_is_aborted_and_fails)
{
    assert_int_equal(nvme_self_test_run(controller(0, 1000, 0)), SELF_TEST_SILENT);
    assert_true(Controller.aborted && Controller.waited == 180);
}

TEST(a_test_of_someone_elses_is_waited_for_and_left_running)
{
    assert_int_equal(nvme_self_test_run(controller(0x11d, 5, 7)), SELF_TEST_FAILED);
    assert_int_equal(nvme_self_test_run(controller(0x11d, 1000, 0)), SELF_TEST_ABORTED);
    assert_false(Controller.aborted);
}

TEST(a_refusal_is_no_failure_but_silence_is)
{
    assert_int_equal(nvme_self_test_run(controller(0x001, 0, 7)), SELF_TEST_ABSENT);
    assert_int_equal(nvme_self_test_run(controller(-1, 0, 0)), SELF_TEST_SILENT);
}

TEST(nvme_figures_come_from_their_offsets_and_never_wrap)
{
    u8 log[512] = { 0x05, 263 & 0xff, 263 >> 8, 100, 10, 103, [128] = 0x10, 0x27,
                    [175] = 1 };
    struct health_s health = { 0 };
    assert_int_equal(health_read_nvme(&health, log), 5);
    assert_int_equal(health.figures[HEALTH_CELSIUS], -10);
    assert_int_equal(health.figures[HEALTH_WEAR], 103);
    assert_int_equal(health.figures[HEALTH_HOURS], 10000);
    assert_int_equal(health.figures[HEALTH_MEDIA_ERRORS], 0x7fffffff);
}

TEST(an_ata_temperature_is_one_byte_beside_its_extremes)
{
    u8 data[512] = { [2] = 194, [7] = 31, 0, 20, 0, 45, [14] = 9, [19] = 0x10, 0x27 };
    struct health_s health = { 0 };
    health_read_ata(&health, data);
    assert_int_equal(health.known, 1 << HEALTH_CELSIUS | 1 << HEALTH_ATTRIBUTE_9);
    assert_int_equal(health.figures[HEALTH_CELSIUS], 31);
    assert_int_equal(health.figures[HEALTH_ATTRIBUTE_9], 10000);
}

TEST(a_log_that_cannot_be_read_passes_no_test)
{
    controller(0, 1, 0);
    Controller.log_status = 0x109;
    assert_int_equal(nvme_self_test_run(&Controller.tester), SELF_TEST_SILENT);
}

TEST(a_scsi_page_counts_only_as_far_as_it_is_there)
{
    const u8 page[] = { 0x0d, 0, 0, 6, 0, 0, 3, 2, 0, 41 };
    struct health_s health = { 0 };
    assert_int_equal(health_scsi_page_bytes(page, 0x0d, 252), sizeof(page));
    assert_int_equal(health_scsi_page_bytes(page, 0x2f, 252), 0);
    assert_int_equal(health_scsi_page_bytes(page, 0x0d, 3), 0);
    health_read_scsi(&health, page, sizeof(page) - 1);
    assert_int_equal(health.known, 0);
    health_read_scsi(&health, page, sizeof(page));
    assert_int_equal(health.figures[HEALTH_CELSIUS], 41);
}

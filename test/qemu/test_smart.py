"""SMART status and self-tests."""

import pytest

from qemu.drive import ABRT, OK, SMART_FAILING, SMART_KEY, smart_command
from qemu.hosts import SECTOR

READ_DATA, EXECUTE, READ_LOG, DISABLE, STATUS = 0xd0, 0xd4, 0xd5, 0xd9, 0xda


def status_byte(drive):
    data = drive.smart(READ_DATA, receive=SECTOR).data
    assert sum(data) % 256 == 0
    return data[363]


def verdict(result):
    return result.error, result.lba & 0xffff00


@pytest.mark.parametrize("properties, answer", [
    ("", SMART_KEY), ("smart-fail=selftest", SMART_KEY),
    ("smart-fail=status", SMART_FAILING)])
def test_return_status_tells_a_failing_drive(plug, properties, answer):
    assert verdict(plug(properties).smart(STATUS)) == (OK, answer)


@pytest.mark.parametrize("properties, answer, status", [
    ("", (OK, SMART_KEY), 0), ("smart-fail=status", (OK, SMART_KEY), 0),
    ("smart-fail=selftest", (ABRT, SMART_FAILING), 0x70)])
def test_a_captive_test_answers_within_a_second(plug, properties, answer,
                                                status):
    drive = plug(properties)
    for kind in 0x81, 0x82:
        test = smart_command(EXECUTE, kind)
        drive.host.issue(test)
        assert drive.host.busy()
        drive.machine.advance(999)
        assert verdict(drive.host.finish(test)) == answer
        assert status_byte(drive) == status


def test_a_captive_test_is_busy_for_the_time_given(plug):
    drive = plug("smart-selftest-ms=90000")
    assert drive.smart(READ_DATA, receive=SECTOR).data[372] == 2
    drive.host.issue(smart_command(EXECUTE, 0x81))
    drive.machine.advance(89999)
    assert drive.host.busy()
    drive.machine.advance(1)
    assert not drive.host.busy()


@pytest.mark.parametrize("properties, status", [
    ("", 0), (",smart-fail=selftest", 0x70)])
def test_an_off_line_test_shows_its_progress(plug, properties, status):
    drive = plug("smart-selftest-ms=1000" + properties)
    assert drive.smart(EXECUTE, 1).error == OK
    seen = []
    for _ in range(5):
        seen.append(status_byte(drive))
        drive.machine.advance(200)
    assert seen == [0xf9, 0xf8, 0xf6, 0xf4, 0xf2]
    assert status_byte(drive) == status


def test_an_interrupted_test_says_what_ended_it(plug):
    drive = plug()
    assert drive.smart(EXECUTE, 1).error == OK
    assert drive.smart(EXECUTE, 0x7f).error == OK
    assert status_byte(drive) >> 4 == 1
    drive.host.issue(smart_command(EXECUTE, 0x81))
    drive.host.recover()
    drive.machine.advance(999)
    assert status_byte(drive) >> 4 == 2


def test_the_log_wraps_after_21_tests(plug):
    drive = plug()
    for kind in [1] * 21 + [2]:
        assert drive.smart(EXECUTE, kind).error == OK
        drive.machine.advance(999)
    log = drive.smart(READ_LOG, 6, SECTOR).data
    assert (log[508], list(log[2:506:24])) == (1, [2] + [1] * 20)


def test_a_refusal_does_not_look_like_a_failure(plug):
    drive = plug("smart-fail=selftest")
    assert verdict(drive.smart(EXECUTE, 0x83)) == (ABRT, SMART_KEY)
    assert drive.smart(DISABLE).error == OK
    assert not drive.identify().bit(85, 0)
    assert verdict(drive.smart(EXECUTE, 0x81)) == (ABRT, SMART_KEY)

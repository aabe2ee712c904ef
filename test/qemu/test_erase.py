"""The Security feature set of x-security=on: freezing and erasing."""

import pytest

from qemu.drive import (ABRT, ERASE_PREPARE, ERASE_UNIT, NATIVE, OK, PASSWORD,
                        SECURITY_FREEZE, SECURITY_SET_PASSWORD, USER,
                        password_block)
from qemu.hosts import SECTOR

SUPPORTED, ENABLED, FROZEN = 1, 2, 8    # IDENTIFY word 128
MARK = b"service".ljust(SECTOR)


@pytest.fixture
def drive(plug):
    """A drive with data in the last sector of its protected area."""
    drive = plug(f"x-security=on,hpa-sectors={USER}")
    with open(drive.image, "r+b") as image:
        image.seek((NATIVE - 1) * SECTOR)
        image.write(MARK)
    return drive


def last_sector(drive):
    with open(drive.image, "rb") as image:
        image.seek((NATIVE - 1) * SECTOR)
        return image.read()


def send(drive, opcode, password=PASSWORD):
    return drive.run(opcode, count=1, send=password_block(password)).error


def status(drive):
    identity = drive.identify()
    word = identity.words[128]
    assert identity.bit(82, 1) == bool(word & SUPPORTED)
    assert identity.bit(85, 1) == bool(word & ENABLED)
    assert drive.property("x-security-frozen") == bool(word & FROZEN)
    return word


def test_the_feature_set_is_off_by_default(plug):
    drive = plug()
    assert drive.run(SECURITY_FREEZE).error == OK     # as in any QEMU
    assert status(drive) == 0
    assert send(drive, SECURITY_SET_PASSWORD) == ABRT
    assert drive.run(ERASE_PREPARE).error == ABRT


def test_an_erase_wipes_an_area_whose_limit_is_frozen(drive):
    drive.enter("frozen")
    assert status(drive) == SUPPORTED
    assert send(drive, SECURITY_SET_PASSWORD) == OK
    assert status(drive) == SUPPORTED | ENABLED
    assert drive.run(ERASE_PREPARE).error == send(drive, ERASE_UNIT) == OK
    assert last_sector(drive) == bytes(SECTOR)
    assert status(drive) == SUPPORTED


def test_an_erase_needs_the_password_straight_after_its_preparation(drive):
    assert drive.run(ERASE_PREPARE).error == OK
    assert send(drive, ERASE_UNIT, bytes(32)) == ABRT
    assert send(drive, SECURITY_SET_PASSWORD) == OK
    assert drive.run(ERASE_PREPARE).error == OK
    assert send(drive, ERASE_UNIT, bytes(32)) == ABRT
    assert drive.run(ERASE_PREPARE).error == OK
    drive.identify()
    assert send(drive, ERASE_UNIT) == ABRT
    assert last_sector(drive) == MARK


def test_a_frozen_drive_takes_no_password_and_erases_nothing(drive):
    assert send(drive, SECURITY_SET_PASSWORD) == OK
    assert [drive.run(SECURITY_FREEZE).error for _ in range(2)] == [OK, OK]
    assert status(drive) == SUPPORTED | ENABLED | FROZEN
    assert send(drive, SECURITY_SET_PASSWORD) == ABRT
    assert drive.run(ERASE_PREPARE).error == send(drive, ERASE_UNIT) == ABRT
    assert last_sector(drive) == MARK
    assert drive.state() == "inactive"


@pytest.mark.parametrize("reset, kept", [("hardware", FROZEN), ("power", 0)])
def test_only_a_loss_of_power_thaws_the_drive(plug, reset, kept):
    drive = plug(f"x-security=on,hpa-reset={reset}")
    for event, left in [(drive.host.recover, FROZEN),
                        (drive.system_reset, kept),
                        (drive.suspend_and_wake, 0)]:
        assert drive.run(SECURITY_FREEZE).error == OK
        event()
        assert status(drive) == SUPPORTED | left

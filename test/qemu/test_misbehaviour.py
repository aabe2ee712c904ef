"""The x-hpa properties, each a fault that real drives have."""

import pytest

from qemu.drive import (ABRT, AMAC, IDNF, NATIVE, NATIVE_MAX, NATIVE_MAX_EXT,
                        OK, SECURITY_FREEZE, SET_MAX, SET_MAX_EXT, USER)
from qemu.hosts import SECTOR, Ahci, Command


def test_native_off_by_one_offers_a_sector_that_is_not_there(plug):
    drive = plug("x-hpa-native-off-by-one=on")
    assert drive.size() == NATIVE
    assert drive.run(NATIVE_MAX).lba == drive.run(NATIVE_MAX_EXT).lba == NATIVE
    assert drive.resize(NATIVE + 2) == ABRT
    assert drive.resize(NATIVE + 1) == OK
    assert drive.size() == NATIVE + 1
    assert drive.read(NATIVE).error == IDNF
    assert drive.read(NATIVE - 1).error == OK


def test_abort_ext_leaves_the_28_bit_commands(plug):
    drive = plug("x-hpa-abort-ext=on")
    assert drive.identify().bit(82, 10) and drive.identify().bit(83, 10)
    assert drive.run(NATIVE_MAX_EXT).error == ABRT
    assert drive.run(SET_MAX_EXT, USER - 1).error == ABRT
    assert drive.resize(USER, ext=False) == OK
    assert drive.size() == USER


def test_abort_native_cannot_be_resized(plug):
    drive = plug("x-hpa-abort-native=on")
    assert drive.identify().bit(82, 10)
    for opcode in NATIVE_MAX, SET_MAX, NATIVE_MAX_EXT, SET_MAX_EXT:
        assert drive.run(opcode, USER - 1).error == ABRT


def test_amac_only_has_no_hpa_commands(plug):
    drive = plug("x-hpa-amac-only=on")
    identity = drive.identify()
    assert not any(identity.bit(*at) for at in [(82, 10), (85, 10), (83, 8)])
    assert identity.bit(80, 10) and identity.bit(86, 15)
    assert identity.words[119] == 0x4100
    for opcode in NATIVE_MAX, SET_MAX, NATIVE_MAX_EXT, SET_MAX_EXT:
        assert drive.run(opcode, USER - 1).error == ABRT


def test_amac_changes_the_size_once_a_power_cycle(plug):
    def resize(sectors):
        return drive.run(AMAC, sectors - 1, features=1).error

    drive = plug("x-hpa-amac-only=on")
    assert resize(NATIVE + 1) == IDNF
    assert resize(USER) == OK
    assert drive.run(AMAC).lba == NATIVE - 1
    assert drive.read(USER).error == IDNF
    drive.system_reset()
    assert resize(NATIVE) == ABRT
    drive.suspend_and_wake()
    assert drive.size() == USER
    assert resize(NATIVE) == OK
    drive.suspend_and_wake()
    assert drive.run(AMAC, features=2).error == OK
    assert resize(USER) == ABRT


def test_a_drive_with_an_hpa_has_no_amac(plug):
    assert plug().run(AMAC).error == ABRT


def test_ignore_set_reports_success_and_does_nothing(plug):
    drive = plug("x-hpa-ignore-set=on")
    assert drive.resize(USER, keep=True) == drive.resize(USER, ext=False) == OK
    assert drive.size() == NATIVE
    assert drive.read(NATIVE - 1).error == OK


def test_no_security_can_still_be_resized(plug):
    drive = plug("x-hpa-no-security=on")
    assert not drive.identify().bit(83, 8)
    assert drive.set_password() == drive.lock() == drive.freeze() == ABRT
    assert drive.resize(USER, ext=False) == OK


def test_a_bad_checksum_is_signed_as_if_it_were_good(plug):
    data = plug("x-hpa-bad-identify-checksum=on").identify().data
    assert data[510] == 0xa5 and sum(data) % 256


def test_abort_command_refuses_only_that_opcode(plug):
    drive = plug("x-hpa-abort-command=0x37")
    assert drive.resize(USER) == ABRT
    assert drive.resize(USER, ext=False) == OK


def test_abort_nth_refuses_one_command_whatever_it_is(plug):
    drive = plug("x-hpa-abort-nth=2")
    assert [drive.read(0).error for _ in range(4)] == [OK, ABRT, OK, OK]


def test_ignore_seal_reports_success_and_leaves_the_size_free(plug):
    drive = plug("x-hpa-ignore-seal=on,x-security=on")
    assert drive.set_password() == drive.lock() == drive.freeze() == OK
    assert drive.resize(USER) == drive.run(SECURITY_FREEZE).error == OK
    assert not drive.property("x-security-frozen")


@pytest.mark.parametrize("by_host", [True, False], ids=["host", "system"])
def test_hang_command_is_busy_until_a_reset(plug, by_host):
    drive = plug("x-hpa-hang-command=0x27")
    for _ in range(2):
        drive.host.issue(Command(NATIVE_MAX_EXT))
        drive.machine.advance(3600 * 1000)
        assert drive.host.busy()
        (drive.host.recover if by_host else drive.system_reset)()
        assert not drive.host.busy()
        assert drive.run(NATIVE_MAX).lba == NATIVE - 1


@pytest.mark.parametrize("adapter", [Ahci], ids=["ahci"])
def test_queued_commands_can_abort_and_hang_too(plug):
    drive = plug("x-hpa-abort-command=0x61,x-hpa-hang-command=0x60")
    assert drive.run(0x61, 0, 1, send=bytes(SECTOR)).error == ABRT
    drive.host.issue(Command(0x60, 0, 1, receive=SECTOR))
    assert drive.host.busy()
    drive.host.comreset()
    assert drive.size() == NATIVE

"""What each kind of reset keeps."""

import pytest

from qemu.drive import (ABRT, IDNF, NATIVE, OK, SET_FEATURES, SET_MAX, USER,
                        VERIFY_EXT)
from qemu.hosts import SECTOR, Ahci, Command, Ide

VOLATILE = USER + 500
ahci_only = pytest.mark.parametrize("adapter", [Ahci], ids=["ahci"])
ide_only = pytest.mark.parametrize("adapter", [Ide], ids=["ide"])


def set_preservation(drive, on):
    return drive.run(SET_FEATURES, count=6,
                     features=0x10 if on else 0x90).error


def check(drive, reset, *, keeps_settings, keeps_security):
    assert drive.resize(USER, keep=True) == drive.resize(VOLATILE) == OK
    drive.enter("locked")
    reset()
    assert drive.size() == (VOLATILE if keeps_settings else USER)
    assert drive.property("hpa-stored-sectors") == USER
    assert drive.state() == ("locked" if keeps_security else "inactive")
    assert drive.unlock() == (OK if keeps_security else ABRT)
    assert drive.resize(NATIVE, keep=True) == (IDNF if keeps_settings else OK)

    drive.enter("frozen")
    reset()
    assert drive.state() == ("frozen" if keeps_security else "inactive")


def test_a_soft_reset_keeps_everything(plug):
    drive = plug("hpa-reset=power")
    check(drive, drive.host.soft_reset, keeps_settings=True,
          keeps_security=True)


@pytest.mark.parametrize("properties", ["", "hpa-reset=hardware"])
def test_a_hardware_reset_keeps_only_the_security(plug, properties):
    drive = plug(properties)
    check(drive, drive.system_reset, keeps_settings=False, keeps_security=True)


def test_a_power_cycle_keeps_only_the_stored_size(plug):
    drive = plug("hpa-reset=power")
    check(drive, drive.system_reset, keeps_settings=False,
          keeps_security=False)


def test_waking_from_s3_is_a_power_cycle(plug):
    drive = plug()
    check(drive, drive.suspend_and_wake, keeps_settings=False,
          keeps_security=False)


@ahci_only
@pytest.mark.parametrize("preserve", [True, False])
def test_comreset_keeps_settings_if_asked_to(plug, preserve):
    drive = plug("hpa-reset=power")
    assert set_preservation(drive, False) == OK
    assert set_preservation(drive, preserve) == OK
    assert drive.identify().bit(79, 6) == preserve
    check(drive, drive.host.comreset, keeps_settings=preserve,
          keeps_security=True)


@ide_only
def test_a_parallel_drive_has_no_preservation_switch(plug):
    assert set_preservation(plug(), True) == ABRT


def test_only_a_power_cycle_restores_the_unlock_tries(plug):
    drive = plug()
    drive.enter("locked")
    assert [drive.unlock(bytes(32)) for _ in range(5)] == [ABRT] * 5
    for reset in drive.host.soft_reset, drive.host.recover, drive.system_reset:
        reset()
        assert drive.unlock() == ABRT
    drive.suspend_and_wake()
    drive.enter("locked")
    assert drive.unlock() == OK


@ide_only
def test_a_reset_abandons_a_password_transfer(plug):
    drive = plug()
    drive.host.issue(Command(SET_MAX, 0, 1, 1))
    drive.host.soft_reset()
    drive.machine.batch([f"outl {Ide.DATA} 0"] * (SECTOR // 4))
    assert drive.state() == "inactive"


def test_a_reset_ends_a_verify(plug):
    drive = plug(slow=True)
    drive.host.issue(Command(VERIFY_EXT, 0, 0))
    assert drive.host.busy()
    drive.host.recover()
    assert drive.size() == NATIVE
    assert drive.run(VERIFY_EXT, 0, 1).error == OK

"""Drives that lack a part of their commands, or lose it after POST."""

import re

import pytest

from guest.drives import HIDDEN, Ports, size, state, suspend_and_wake
from support.build import hpa_qemu
from support.buses import CHANNELS, attach
from support.int13 import Drive
from support.machine import FAST_CLOCK
from support.migration import migrate
from support.records import BOOTABLE, DIAGNOSTIC, DRIVE_B, record
from support.scenes import HPA, SECTORS, messages, rescue

SET_MAX, SMART = 0xf9, 0xb0
# Words of the IDENTIFY data
COMMAND_SETS, MORE_COMMAND_SETS, SECTORS_48 = 82, 84, 100
VALID, HAS_HPA = 1 << 14, 1 << 10


@pytest.fixture
def ata_bus():
    return "ide"


@pytest.fixture
def diagnostic(disk):
    return disk().protect(HPA, [rescue(flags=BOOTABLE | DIAGNOSTIC)])


@pytest.fixture
def stops_identifying(power_on_hpa, tmp_path):
    """Boot a guest; from then on its drive aborts IDENTIFY."""
    def start(image, **options):
        return migrate(
            power_on_hpa(image, **options).booted(),
            lambda more: power_on_hpa(image, "x-hpa-abort-command=0xec",
                                      also=more, **options),
            tmp_path / "state")
    return start


def test_drive_that_stops_identifying_is_reported_as_unsealed(
        disk, stops_identifying):
    machine = stops_identifying(disk().protect(HPA, [rescue()]),
                                policy="freeze", service="Rescue").leave(0x19)
    refused = "PARTIES disk 0: IDENTIFY DEVICE was refused; "
    assert set(messages(machine)[1:]) == {
        refused + "the area is left open",
        refused + "the drive can still be erased"}


def test_unlock_is_sent_only_behind_another_command(disk, stops_identifying):
    """Behind READ NATIVE MAX, the drive would take it for a new size."""
    machine = stops_identifying(disk().protect(HPA, [rescue(flags=DRIVE_B)]),
                                policy="lock")
    assert Drive(machine, 1).transfer(0x42, 0) == (0x20, 0)
    assert SET_MAX not in machine.ata_commands()


def test_b_sends_nothing_more_to_a_drive_that_another_has_locked(
        disk, boot_hpa, setting):
    machine = boot_hpa(disk().protect(HPA, [rescue(flags=DRIVE_B)]),
                       policy="lock", also=setting("parties/password", "ours"))
    assert Ports(machine).unlock(b"ours") and Ports(machine).lock(b"theirs")
    assert Drive(machine, 1).transfer(0x42, 0) == (0x20, 0)
    before = machine.ata_commands()
    assert Drive(machine, 1).transfer(0x42, 0) == (0x20, 0)
    assert machine.ata_commands() == before


def test_set_max_is_sent_only_behind_read_native_max(disk, boot_hpa):
    """Anywhere else the drive would take it for a security command."""
    machine = boot_hpa(disk().protect(HPA, [rescue()]), HIDDEN,
                       "x-hpa-abort-command=0xf8", policy="lock")
    assert state(machine) == "locked"
    assert machine.ata_commands().count(SET_MAX) == 2   # password, lock


def test_drive_that_miscounts_is_not_taken_for_a_locked_one(disk, boot_hpa,
                                                            setting):
    """A wrong password would cost the owner a try."""
    machine = boot_hpa(disk(), "x-hpa-native-off-by-one=on",
                       "x-hpa-ignore-set=on",
                       also=setting("parties/password", "any"))
    assert messages(machine) == [] and SET_MAX not in machine.ata_commands()


def test_native_size_below_the_visible_one_is_not_used(disk, identified):
    machine = identified(disk(), {COMMAND_SETS: VALID | HAS_HPA,
                                  SECTORS_48: 8})
    assert "READ NATIVE MAX gave too small a size" in messages(machine)[0]


def test_drive_on_an_isa_channel_is_locked_again_after_s3(disk, boot, setting):
    machine = boot(
        CHANNELS[0], attach(disk(), "ide", "bus=c0.0,hpa=on", name="disk"),
        setting("parties/record/0", record(SECTORS, HPA, [rescue()])),
        policy="lock", qemu=hpa_qemu(), machine="pc")
    suspend_and_wake(machine)
    assert (size(machine), state(machine)) == (HPA, "locked")


def test_drive_without_smart_passes_and_is_not_asked(diagnostic, identified):
    machine = identified(diagnostic, {COMMAND_SETS: VALID}, service="Rescue")
    assert "SMART is not offered by this drive" in machine.screen()
    assert machine.entry.tag == 1 and SMART not in machine.ata_commands()


def test_self_test_that_is_not_announced_is_not_started(diagnostic,
                                                        identified):
    """The SMART data could announce it too, so they are refused."""
    def run(nth):
        return identified(
            diagnostic, {MORE_COMMAND_SETS: 0}, "hpa=on",
            f"x-hpa-abort-nth={nth},smart-selftest-ms=1", qemu=hpa_qemu(),
            service="Rescue")
    with run(0) as machine:
        sent = re.findall(r"state (\w+); cmd 0x(\w+)", machine.trace())
    ours = [int(code, 16) for drive, code in sent if drive == sent[-1][0]]
    machine = run(ours.index(SMART) + 3)    # ENABLE, RETURN STATUS, READ DATA
    assert "self-test is not offered by this drive" in machine.screen()
    assert machine.ata_commands().count(SMART) == 3


def test_question_that_timed_out_is_not_asked_again(disk, boot_hpa):
    machine = boot_hpa(disk(), "hpa-lba48=off,x-hpa-hang-command=0xf8",
                       also=FAST_CLOCK)
    assert machine.ata_commands().count(0xf8) == 1

"""Each command of a boot fails once, in turn."""

import pytest

from guest.drives import HIDDEN, size, state, stored, suspend_and_wake
from support.int13 import Drive
from support.records import DRIVE_B, record
from support.scenes import HPA, SECTORS, rescue, visible_sectors


@pytest.fixture
def each_fault(power_on_hpa):
    """Yield a guest for each command, once its system runs.  If `warm`, the
    commands are those of a second boot."""
    def sweep(image, properties, warm=False, **options):
        def run(nth):
            machine = power_on_hpa(image, properties, f"x-hpa-abort-nth={nth}",
                                   **options)
            skipped = len(machine.booted().ata_commands()) if warm else 0
            if (machine.reset() if warm else machine).booted().entry.tag == 1:
                machine.leave(0x19)
            return machine, range(skipped + 1, len(machine.ata_commands()) + 1)

        machine, commands = run(0)
        machine.close()
        assert len(commands) > 8
        for nth in commands:
            with run(nth)[0] as machine:
                yield machine
    return sweep


@pytest.mark.parametrize("warm", [False, True], ids=["cold", "warm"])
@pytest.mark.parametrize("found, generated", [
    (HPA, False), (SECTORS, False), (SECTORS, True)],
    ids=["hidden", "open", "generated"])
def test_drive_ends_closed_and_locked(disk, each_fault, setting, found,
                                      generated, warm):
    image = disk() if generated else disk().protect(HPA, [rescue()])
    also = setting("parties/record/0", record(SECTORS, HPA, [rescue()]))
    for machine in each_fault(image, f"hpa-sectors={found}", warm,
                              policy="lock", also=also * generated):
        assert (size(machine), state(machine)) == (HPA, "locked")
        assert visible_sectors(machine) == HPA
        assert stored(machine) == (SECTORS if generated else HPA)


def test_drive_ends_frozen_after_a_service(disk, each_fault):
    for machine in each_fault(disk().protect(HPA, [rescue()]),
                              f"x-security=on,{HIDDEN}", policy="freeze",
                              service="Rescue"):
        assert (size(machine), state(machine)) == (HPA, "frozen")
        assert machine.device("disk", "x-security-frozen")


def test_drive_with_no_record_is_left_as_found(disk, each_fault):
    for machine in each_fault(disk(), HIDDEN):
        assert size(machine) == stored(machine) == HPA
        assert visible_sectors(machine) == HPA


@pytest.mark.parametrize("event", [
    suspend_and_wake, lambda machine: Drive(machine, 1).transfer(0x42, 0)],
    ids=["s3", "b"])
def test_drive_is_locked_again_whichever_command_fails(disk, boot_hpa, setting,
                                                       event):
    """The record is generated, so the drive wakes up open."""
    image, generated = disk(), setting(
        "parties/record/0", record(SECTORS, HPA, [rescue(flags=DRIVE_B)]))

    def run(nth):
        with boot_hpa(image, f"x-hpa-abort-nth={nth}", also=generated,
                      policy="lock") as machine:
            before = len(machine.ata_commands())
            event(machine)
            assert (size(machine), state(machine)) == (HPA, "locked")
            return range(before, len(machine.ata_commands()) + 1)
    commands = run(0)
    assert len(commands) > 8
    for nth in commands:
        run(nth)

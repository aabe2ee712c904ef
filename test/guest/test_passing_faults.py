"""Each command of a boot fails once, in turn."""

import pytest

from guest.drives import HIDDEN, size, state, stored, suspend_and_wake
from support.build import distribution_rom
from support.int13 import Drive
from support.records import DRIVE_B, record
from support.scenes import HPA, SECTORS, rescue, visible_sectors


@pytest.fixture
def each_fault(power_on_hpa):
    """Yield a guest for each command, once its system runs."""
    def sweep(image, properties, **options):
        def start(nth, **more):
            return power_on_hpa(image, properties, f"x-hpa-abort-nth={nth}",
                                **options, **more)

        def run(machine):
            if machine.boots() and machine.entry.tag == 1:
                machine.leave(0x19)
            return machine.entry

        with start(0) as machine:
            assert run(machine)
            commands = len(machine.ata_commands())
        for nth in range(1, commands + 1):
            with start(nth) as machine:
                if run(machine):
                    yield machine, machine.screen().replace("\n", "")
                    continue
            with start(nth, rom=distribution_rom()) as control:
                assert not control.boots()
    return sweep


@pytest.mark.parametrize("found, policy, sealed, service", [
    (HPA, "freeze", "frozen", "Rescue"), (SECTORS, "lock", "locked", None)])
def test_protection_holds_or_the_screen_says_what_is_lost(
        disk, each_fault, found, policy, sealed, service):
    image = disk().protect(HPA, [rescue()])
    outcomes = set()
    for machine, screen in each_fault(
            image, f"x-security=on,hpa-sectors={found}", policy=policy,
            service=service):
        outcomes.add((size(machine), state(machine) == sealed))
        assert visible_sectors(machine) == HPA
        assert stored(machine) in (found, HPA)
        if size(machine) != HPA:
            assert "left open" in screen or "by INT 13h only" in screen
        if state(machine) != sealed or (policy == "freeze") != machine.device(
                "disk", "x-security-frozen"):
            assert "was refused" in screen and f"({sealed})" not in screen
    # An open drive is never sealed.
    assert outcomes - {(HPA, False)} == {(HPA, True), (SECTORS, False)}


def test_drive_with_no_record_is_as_found_or_the_screen_says_so(disk,
                                                                each_fault):
    sizes = []
    for machine, screen in each_fault(disk(), HIDDEN):
        sizes.append(size(machine))
        assert visible_sectors(machine) == stored(machine) == HPA
        assert size(machine) == HPA or "left open" in screen
    assert HPA in sizes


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

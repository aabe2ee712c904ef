"""The integrity check of clause 5.1, and the measurement of services."""

import hashlib
import struct

import pytest

from support.build import hpa_qemu
from support.buses import attach
from support.images import USER_TAG
from support.int13 import BUFFER
from support.machine import FAST_CLOCK
from support.records import BOOTABLE, DIAGNOSTIC
from support.scenes import HPA, area, rescue


@pytest.fixture
def image(disk):
    return disk().protect(HPA, [rescue(flags=BOOTABLE | DIAGNOSTIC), area(1)])


def steps(machine):
    return [line.strip() for line in machine.screen().splitlines()
            if line.startswith("  ")]


def test_each_step_is_shown_before_a_diagnostic_starts(image, boot_hpa):
    machine = boot_hpa(image, "smart-selftest-ms=2500", service="Rescue")
    shown = steps(machine)
    assert shown.pop(3).startswith("SMART self-test (up to 2 minutes):.")
    assert shown == [
        "IDENTIFY DEVICE: passed", "SMART ENABLE: passed",
        "SMART RETURN STATUS: passed", "Read test: passed",
        "Protected area and its record: passed"]
    assert machine.entry.tag == 1


def test_other_services_start_unchecked(image, boot_hpa):
    machine = boot_hpa(image, "smart-fail=status", service="Tool 1")
    assert (machine.entry.tag, steps(machine)) == (2, [])


def test_healthy_disk_of_unmodified_qemu_passes(image, boot, ata_bus):
    machine = boot(attach(image, ata_bus), service="diagnostic")
    assert machine.entry.tag == 1
    assert "The integrity check passed" in machine.screen()
    assert "failed" not in machine.screen()


@pytest.mark.parametrize("fault, step", [
    ("smart-fail=status", "SMART RETURN STATUS: failed"),
    ("smart-fail=selftest", "SMART self-test"),
    ("x-hpa-bad-identify-checksum=on", "IDENTIFY DEVICE: failed"),
    ("x-hpa-abort-command=0xb0", "SMART ENABLE: failed (command refused)"),
    ("x-hpa-hang-command=0xb0", "SMART ENABLE: failed (no response)"),
])
def test_failed_step_is_shown_and_y_overrides_it(
        image, power_on_hpa, fault, step):
    machine = power_on_hpa(image, fault, service="diagnostic")
    machine.wait_for("Press Y within 10 seconds")
    assert steps(machine)[-1].startswith(step)
    assert "failed" in steps(machine)[-1]
    assert machine.press("y").booted().entry.tag == 1


@pytest.mark.slow
@pytest.mark.parametrize("key", ["n", None])
def test_failed_check_boots_as_usual_without_a_y(image, power_on, key):
    machine = power_on(attach(image, "virtio-blk", bad=[HPA - 1]),
                       service="diagnostic").wait_for("Press Y")
    assert steps(machine) == ["Read test: failed (a sector cannot be read)"]
    if key:
        machine.press(key)
    assert machine.booted().entry.tag == USER_TAG


def test_check_runs_when_there_is_no_service(disk, power_on_hpa):
    machine = power_on_hpa(disk(), "smart-fail=status", service="diagnostic")
    machine.wait_for("There is no diagnostic service to start")
    assert "The integrity check failed" in machine.screen()
    assert machine.press("spc").booted().entry.tag == USER_TAG


def read_pcr4(machine):
    """TPM2_PCR_Read, passed through by INT 1Ah function BB02h."""
    command = struct.pack(">HIIIHB3s", 0x8001, 20, 0x17e, 1, 0xb, 3, b"\x10")
    machine.write(BUFFER, struct.pack("<4H", 8 + 20, 0, 256, 0) + command)
    result = machine.interrupt(0x1a, eax=0xbb02, ebx=0x41504354,
                               es=BUFFER >> 4, di=0, ds=BUFFER >> 4, si=0x100)
    assert result.eax == 0
    return machine.read(BUFFER + 0x100 + 4 + 30, 32)


def test_all_of_a_services_code_is_measured(disk, boot, tpm):
    image = disk().protect(HPA, [rescue(load_sectors=5)])
    image.fill(HPA + 1, 4)
    machine = boot(attach(image), "-chardev", f"socket,id=tpm,path={tpm}",
                   "-tpmdev", "emulator,id=tpm0,chardev=tpm",
                   "-device", "tpm-tis,tpmdev=tpm0", service="Rescue")
    pcr = bytes(32)
    for event in (b"Calling INT 19h", b"\xff" * 4, b"Booting PARTIES service",
                  image.read(HPA, 5)):
        pcr = hashlib.sha256(pcr + hashlib.sha256(event).digest()).digest()
    assert read_pcr4(machine) == pcr


def test_drive_that_refuses_any_one_step_never_passes_it(image, power_on_hpa):
    """The check's first commands are for its model's name, and IDENTIFY."""
    with power_on_hpa(image, service="diagnostic") as machine:
        commands = machine.booted().ata_commands()
    # The trace has a command for IDE's absent slave too.
    enable = commands.index(0xb0) + 2 - commands.count(0xa1)
    for nth, step in (enable - 1, "IDENTIFY DEVICE"), (enable + 1,
                                                       "SMART RETURN STATUS"):
        with power_on_hpa(image, f"x-hpa-abort-nth={nth}",
                          service="diagnostic") as machine:
            machine.wait_for("Press Y")
            assert steps(machine)[-1] == f"{step}: failed (command refused)"


def test_self_test_that_never_ends_is_a_failure(image, power_on):
    machine = power_on(
        attach(image, "ide", "hpa=on,smart-selftest-ms=900000"), FAST_CLOCK,
        qemu=hpa_qemu(), service="diagnostic").wait_for("failed (no response)")
    assert "SMART self-test" in machine.screen()

"""The check of NVMe, SCSI and USB disks, and of any disk from the menu."""

import re
import struct

import pytest

from support import buses, models
from support.buses import attach
from support.images import USER_TAG
from support.int13 import Drive
from support.machine import COUNTED_CLOCK
from support.records import BOOTABLE, DIAGNOSTIC
from support.scenes import HPA, check_disk, menu_entries, open_menu, rescue
from support.scsidisk import LOG_SENSE, SEND_DIAGNOSTIC, Quirk
from support.usbstick import Stick


@pytest.fixture
def image(disk):
    return disk().protect(HPA, [rescue(flags=BOOTABLE | DIAGNOSTIC)])


def checked(machine):
    """Wait until the line with the verdict is whole."""
    return machine.wait_until(
        lambda: re.search(r"The integrity check \w+\.", machine.screen()),
        "verdict")


def page(code, **parameters):
    """A SCSI log page; a parameter is named p0, p1, ..."""
    body = b"".join(struct.pack(">HBB", int(name[1:]), 3, len(value)) + value
                    for name, value in parameters.items())
    return struct.pack(">BxH", code, len(body)) + body


@pytest.mark.parametrize("warnings, words", [
    (1, ["spare capacity is used up"]), (4, ["reliability is degraded"]),
    (0x1a, ["temperature is out", "become read-only", "backup of volatile"])])
def test_an_nvme_warning_is_named_and_fails_the_check(image, power_on,
                                                      warnings,
                                                      words):
    machine = power_on(attach(image, "nvme",
                              f"smart_critical_warning={warnings}"),
                       service="diagnostic").wait_for("Press Y within 10")
    screen = machine.screen()
    assert "SMART / Health log: failed" in screen
    assert "Temperature: 50 C" in screen
    assert all(word in screen for word in words)
    assert screen.count("\n    ") == len(words)
    assert machine.press("n").booted().entry.tag == USER_TAG


@pytest.mark.parametrize("bus", buses.ALL)
def test_a_healthy_disk_passes_from_the_menu_and_then_boots(disk, power_on,
                                                            bus):
    machine = power_on(attach(disk(), bus), menu=True)
    screen = check_disk(machine).screen()
    assert "The integrity check passed" in screen and "failed" not in screen
    name = {"ide": "QEMU HARDDISK, 64 MiB, on IDE",
            "sd": "Disk, 64 MiB, on SD",
            "nvme": "QEMU NVMe Ctrl, 64 MiB, on NVMe",
            "uas": "QEMU QEMU HARDDISK, 64 MiB, on USB"}.get(bus, "64 MiB, on")
    assert name in screen
    # What ATA's attributes 9 and 198 count is up to the drive's maker.
    assert ("hours" in screen) == ("Media errors" in screen) == (bus == "nvme")
    assert ("SMART attribute 9: " in screen) == (bus in ("ide", "ahci"))
    assert ("Self-test: not supported" in screen) == (
        bus not in ("ide", "ahci", "sd", "virtio-blk"))
    machine.press("ret").wait_until(
        lambda: machine.screen().rstrip().endswith("boot as usual"), "list")
    assert machine.press("esc").booted().entry.tag == USER_TAG


@pytest.mark.parametrize("pages, sense, verdict", [
    ({0x2f: page(0x2f, p0=b"\0\0\x25")}, None, "passed"),
    ({0x2f: page(0x2f, p0=b"\x5d\x10\x25")}, None,
     "failed (the drive predicts"),
    ({0x2f: page(0x2f, p0=b"\x0b\x01\x25")}, None, "failed (the drive warns"),
    ({}, (0, 0x5d), "failed (the drive predicts"),
    ({}, None, "not supported")])
def test_informational_exceptions(image, power_on, pages, sense, verdict):
    with Stick(image, "usb-xhci", logs=pages, standing_sense=sense) as stick:
        machine = power_on(stick.arguments, service="diagnostic")
        screen = checked(machine).screen()
    assert f"Informational exceptions: {verdict}" in screen
    assert ("check failed" in screen) == ("failed" in verdict)
    assert ("Temperature: 37 C" in screen) == bool(pages)


def test_the_figures_of_a_scsi_disk(image, boot):
    pages = {0x0d: page(0x0d, p0=b"\0\x29", p1=b"\0\x50"),
             0x11: page(0x11, p1=b"\0\0\0\x0c"),
             0x15: page(0x15, p0=(90000).to_bytes(4, "big") + bytes(8)),
             0x03: page(0x03, p3=b"\x63", p6=(70000).to_bytes(8, "big"))}
    with Stick(image, "usb-ehci", logs=pages, self_test=(0, 0)) as stick:
        screen = boot(stick.arguments, service="diagnostic").screen()
    assert "Test Stick, 64 MiB, on USB" in screen
    assert "Self-test: passed" in screen
    assert ("Temperature: 41 C\nPowered on: 1500 hours\nWear: 12%\n"
            "Media errors: 70000\n") in screen


def test_a_failed_self_test_stops_a_diagnostic(image, power_on):
    with Stick(image, "usb-ehci", self_test=(4, 0x3e)) as stick:
        machine = power_on(stick.arguments,
                           service="diagnostic").wait_for("Press Y")
        assert ("Self-test: failed (the drive found a fault)"
                in machine.screen())
        assert machine.press("y").booted().entry.tag == 1
    assert [command.cdb[:6] for command in stick.commands
            if command.opcode == SEND_DIAGNOSTIC] == [b"\x1d\4\0\0\0\0"]


@pytest.mark.parametrize("bus", models.MAIN)
@pytest.mark.parametrize("sense, verdict", [
    ((4, 0x3e, 3), "failed"), ((0xb, 0), "failed"), ((1, 0x5d), "failed"),
    ((1, 0x17), "passed"), ((5, 0x24), "not supported")])
def test_the_verdict_of_a_self_test(image, power_on, modelled, bus, sense,
                                    verdict):
    machine = power_on(modelled(image, bus, self_test=sense).arguments,
                       service="diagnostic")
    assert f"Self-test: {verdict}" in checked(machine).screen()


@pytest.mark.slow
def test_a_self_test_may_take_longer_than_any_other_command(image, power_on,
                                                            modelled):
    """The guest's clock runs several times as fast as the disk's."""
    stick = modelled(image, "usb-ehci", self_test=(0, 0), quirk=lambda c:
                     Quirk(seconds=8 * (c.opcode == SEND_DIAGNOSTIC)))
    machine = power_on(stick.arguments, COUNTED_CLOCK, "-icount", "shift=8",
                       service="diagnostic")
    assert "Self-test: passed" in checked(machine).screen()
    assert "check passed" in machine.screen()
    assert machine.seconds() > 35


def test_a_drive_that_awaits_its_password_is_locked_and_not_bad(disk,
                                                                power_on_hpa):
    machine = check_disk(power_on_hpa(disk(), "x-locked=on", menu=True))
    screen = machine.press("s").wait_for("no sector can be read").screen()
    assert "Read test: not possible; the drive is locked" in screen
    assert "failed" not in screen and "Bad sectors" not in screen
    machine.reset().wait_for("PARTIES disk 0: the drive is locked with a pass")


@pytest.mark.parametrize("bus",
                         ["usb-uhci", "usb-ohci", "usb-ehci", "usb-xhci"])
def test_a_stick_that_stalls_on_these_commands_is_not_left_so(image, boot,
                                                              bus):
    data = image.fill(HPA + 1)
    with Stick(image, bus) as stick:
        machine = boot(stick.arguments, service="diagnostic")
        assert machine.screen().count("not supported") == 2
        assert Drive(machine, 0).read(1) == data
        assert stick.opcodes().count(LOG_SENSE) == 1
        assert "clear in" in stick.recoveries() and not stick.halted


@pytest.mark.parametrize("options, policy", [
    (["-boot", "strict=on"], None), ([], "off")])
def test_every_disk_is_offered(disk, power_on, options, policy):
    machine = power_on(attach(disk(), "ide", "bootindex=1"),
                       attach(disk(4096), "nvme"), options, menu=True,
                       policy=policy)
    assert "QEMU NVMe Ctrl, 2 MiB" in check_disk(machine, "2").screen()


def test_the_check_alone_brings_up_no_menu(disk, boot, tmp_path):
    (tmp_path / "two").write_bytes(b"\2\0\0\0")
    machine = boot(attach(disk()), "-global", "apic-common.vapic=off",
                   "-fw_cfg",
                   f"name=etc/show-boot-menu,file={tmp_path / 'two'}")
    assert menu_entries(machine) == {} and "Press ESC" not in machine.screen()


def test_an_nvme_drive_that_stops_answering_fails_the_check(disk, boot):
    machine = boot(attach(disk().protect(HPA, rabca=HPA), "nvme", "addr=5"),
                   "-icount", "shift=10")
    machine.configure((5, 0), 4, 0x02)      # no bus mastering
    machine.start(machine.vector(0x18))
    checked(machine)
    assert "SMART / Health log: failed (no response)" in machine.screen()


def test_disks_of_one_model_and_size_are_told_apart(disk, power_on):
    scsi = ["-device", "virtio-scsi-pci,id=host,addr=0xb"]
    for name, place in ("a", "scsi-id=2"), ("b", "scsi-id=2,lun=1"):
        scsi += ["-drive", f"if=none,id={name},format=raw,file={disk().path}",
                 "-device", f"scsi-hd,drive={name},bus=host.0,{place}"]
    machine = power_on(
        [attach(disk(), "virtio-blk", f"addr={slot}") for slot in "9a"], scsi,
        [attach(disk(), "ide", f"bus=ide.{i}") for i in (0, 1)],
        machine="pc", menu=True)
    machine.press(open_menu(machine)["Check a disk"]).wait_for("ESC: boot")
    assert {name.partition(" at ")[2] for name in menu_entries(machine)} == {
        "00:01.1", "00:01.1 #2", "00:09.0", "00:0a.0", "00:0b.0 #2",
        "00:0b.0 #2/1"}

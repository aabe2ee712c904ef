"""The surface read."""

import re

import pytest

from guest.drives import size, state
from support.buses import attach
from support.images import USER_TAG
from support.scenes import HPA, SECTORS, check_disk, rescue
from support.scsidisk import Quirk, covers
from support.usbstick import Stick

pytestmark = pytest.mark.slow


def read_surface(machine):
    check_disk(machine).press("s").wait_for("Bad sectors: ")
    return machine.wait_for("Any key").screen().rpartition("Esc stops")[2]


@pytest.mark.parametrize("bus", ["ide", "ahci", "virtio-blk", "nvme",
                                 "virtio-scsi", "usb-xhci"])
def test_bad_sectors_are_counted_and_named(disk, power_on, bus):
    bad = [77, 8191, 8192, 8194, 100000, SECTORS - 2]
    machine = power_on(attach(disk(), bus, bad=bad), menu=True)
    report = read_surface(machine)
    assert (f"Done after {SECTORS} of {SECTORS} sectors.\nBad sectors: 6\n"
            in report)
    assert "The first: " + ", ".join(map(str, bad)) + "\n" in report
    assert re.search(r"100% read, \d+ [KMG]iB/s, 0:00:00 left, 6 bad", report)
    assert machine.disk_counters()["wr_operations"] == 0


def test_a_sound_disk_is_read_once_in_large_requests(disk, power_on):
    machine = power_on(attach(disk(1 << 18, sector_size=4096), "virtio-blk"),
                       menu=True)
    assert "Bad sectors: 0\n" in read_surface(machine)
    counters = machine.disk_counters()
    assert 0 <= counters["rd_bytes"] - (1 << 30) < 1 << 20
    assert counters["rd_operations"] < 300


def test_a_long_run_of_bad_sectors_takes_few_reads(disk, power_on):
    with Stick(disk(16384), "usb-xhci-super", bad=range(1100, 2000)) as stick:
        report = read_surface(power_on(stick.arguments, menu=True))
        reads = sum(1100 - command.count < (command.lba or 0) < 2000
                    for command in stick.commands)
    skipped, = re.findall(r"Bad sectors: 900 \((\d+) of them lie between",
                          report)
    assert 800 < int(skipped) < 868 and reads < 100
    assert "The first: 1100, 1101, " in report


@pytest.mark.parametrize("quirk", [Quirk((4, 0x44)), Quirk(wedge=True),
                                   Quirk((3, 0x11), seconds=6)],
                         ids=["hardware-error", "wedge", "slow"])
def test_the_read_goes_on_past_what_a_bridge_makes_of_a_bad_sector(
        disk, power_on, modelled, quirk):
    bad = [3000] if quirk.seconds else [3000, 3001, 5000, 7000, 9000, 11000]
    stick = modelled(disk(16384), "usb-xhci-super", quirk=lambda command: (
        any(covers(command, sector) for sector in bad) and quirk))
    report = read_surface(power_on(stick.arguments, menu=True))
    assert "Done after 16384 of" in report
    assert "The first: " + ", ".join(map(str, bad)) + "\n" in report
    assert bool(quirk.wedge) == ("reset" in stick.recoveries())


def test_the_read_ends_when_the_disk_is_gone(disk, power_on, modelled):
    def die(command):
        if covers(command, 5000):
            stick.quirk = lambda command: command.count and Quirk((4, 0x44))
    stick = modelled(disk(16384), "usb-xhci-super", quirk=die)
    report = read_surface(power_on(stick.arguments, menu=True))
    assert "The disk does not answer after" in report


def test_esc_stops_it_on_the_serial_console_too(disk, power_on):
    machine = power_on(attach(disk(1 << 32), "virtio-blk"), menu=True,
                       machine="pc,graphics=off")
    check_disk(machine).press("s").wait_for_serial("% read, ")
    assert re.search(r"\b0% read, \d+ [MG]iB/s, \d+:\d\d:\d\d left",
                     machine.wait_for("left").screen())
    machine.press("esc").wait_for_serial("Stopped after")
    assert f"of {1 << 32} sectors" in machine.wait_for("Any key").screen()


def test_the_area_is_read_too_and_sealed_afterwards(disk, power_on_hpa):
    machine = power_on_hpa(disk().protect(HPA, [rescue()]), bad=[HPA + 9],
                           menu=True,
                           policy="freeze")
    assert f"The first: {HPA + 9}\n" in read_surface(machine)
    assert size(machine) == HPA
    machine.press("ret").wait_until(
        lambda: machine.screen().rstrip().endswith("boot as usual"), "list")
    assert machine.press("esc").booted().entry.tag == USER_TAG
    assert (size(machine), state(machine)) == (HPA, "frozen")

"""Calls under a monitor, for which an address is not the physical one."""

from pathlib import Path

import pytest

from support.build import assemble
from support.images import pattern
from support.int13 import BUFFER

REMAPPED, PAGE = 0x200000, 4096
with_and_without_smm = pytest.mark.parametrize("smm", ["on", "off"])


@pytest.fixture
def monitored(on_bus):
    def start(*args, **options):
        drive = on_bus(*args, **options)
        drive.target = drive.machine.load(
            assemble(Path(__file__).with_name("monitor.S")))
        return drive
    return start


def reverse_pages(data):
    return b"".join(data[at:at + PAGE] for at in range(15 * PAGE, -1, -PAGE))


@with_and_without_smm
def test_42h_on_ide_follows_the_page_tables(monitored, smm):
    drive = monitored(also=["-M", f"smm={smm}"])
    data = drive.image.fill(10, 127)
    assert drive.transfer(0x42, 10, 127, BUFFER + 2) == (0, 127)
    seen = reverse_pages(drive.machine.read(REMAPPED, 16 * PAGE))
    assert seen[2:2 + len(data)] == data
    assert not any(drive.machine.read(BUFFER, 16 * PAGE))


@with_and_without_smm
def test_43h_on_ide_follows_the_page_tables(monitored, smm):
    drive = monitored(also=["-M", f"smm={smm}"])
    data = pattern("mapped", 16 * PAGE)
    drive.machine.write(REMAPPED, reverse_pages(data))
    assert drive.transfer(0x43, 10, 128) == (0, 128)
    assert drive.image.read(10, 128) == data


@pytest.mark.parametrize("bus", ["ahci", "virtio-blk", "nvme", "virtio-scsi",
                                 "usb-ehci", "usb-xhci", "lsi", "sd"])
def test_42h_under_a_monitor_reads_to_memory_that_is_not_remapped(monitored,
                                                                  bus):
    drive = monitored(bus)
    assert drive.image.fill(10, 100) == drive.read(10, 100, 0x40000)

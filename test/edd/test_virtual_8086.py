"""Calls under a monitor, for which an address is not the physical one."""

import struct
from pathlib import Path

import pytest

from support import buses
from support.build import assemble
from support.buses import attach
from support.discs import BOOT_IMAGE, NO_EMULATION
from support.images import agent, pattern
from support.int13 import BUFFER, Drive
from support.scenes import HPA, rescue

MONITOR = Path(__file__).with_name("monitor.S")
UPPER, HMA, REMAPPED, PAGE = 0xd0000, 0x100000, 0x200000, 4096
with_and_without_smm = pytest.mark.parametrize("smm", ["on", "off"])


@pytest.fixture
def monitored(on_bus):
    def start(*args, **options):
        drive = on_bus(*args, **options)
        drive.target = drive.machine.load(assemble(MONITOR))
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


@pytest.mark.parametrize("start", [UPPER, HMA], ids=hex)
@pytest.mark.parametrize("bus", buses.ALL)
def test_42h_and_43h_follow_the_page_tables_in_upper_memory(monitored, bus,
                                                            start):
    drive = monitored(bus)
    data = drive.image.fill(10, 127)
    assert drive.transfer(0x42, 10, 127, start + 16) == (0, 127)
    seen = reverse_pages(drive.machine.read(REMAPPED, 16 * PAGE))
    assert seen[16:16 + len(data)] == data
    assert drive.transfer(0x43, 500, 127, start + 16) == (0, 127)
    assert drive.image.read(500, 127) == data


@pytest.mark.slow
def test_42h_survives_an_smi_that_comes_late(monitored):
    """OHCI's waits raise many.  It takes a busy host to delay one."""
    drive = monitored("usb-ohci")
    for _ in range(100):
        assert drive.transfer(0x42, 10, 127, HMA + 16) == (0, 127)


def test_42h_takes_a_flat_address_in_the_hma_as_physical(monitored):
    drive = monitored("virtio-blk")
    assert drive.image.fill(10, 8) == drive.read_long(10, 8, HMA + 32)


@pytest.mark.parametrize("es, bx", [(UPPER >> 4, 0), (0xffff, 16)])
@pytest.mark.parametrize("bus", ["ahci", "virtio-blk", "usb-ehci"])
def test_02h_reads_a_floppy_service_into_upper_memory(disk, boot, bus, es, bx):
    image = disk().protect(HPA, [rescue()])
    data = image.fill(HPA + 1, 8)
    drive = Drive(boot(attach(image, bus), service="Rescue"), 0)
    drive.target = drive.machine.load(assemble(MONITOR))
    assert drive.call(0x02, al=8, cx=2, dh=0, es=es, bx=bx).ax == 8
    assert drive.machine.read(REMAPPED + 15 * PAGE, PAGE) == data


@with_and_without_smm
def test_4bh_follows_the_page_tables(disc, boot, smm):
    machine = boot(attach(disc(NO_EMULATION, agent()), kind="cd"),
                   "-M", f"smm={smm}")
    cd = Drive(machine, machine.entry.dl)
    cd.target = machine.load(assemble(MONITOR))
    assert cd.call(0x4b, al=1, ds=BUFFER >> 4, si=0).status == 0
    assert machine.unpack("<BxBxI", REMAPPED + 15 * PAGE) == (
        0x13, cd.number, BOOT_IMAGE)


def test_25h_under_a_monitor_writes_to_no_physical_address(monitored):
    drive = monitored()
    drive.call(0x25, es=BUFFER >> 4, bx=0)
    assert not any(drive.machine.read(BUFFER, 512))


def test_42h_without_smm_resets_a_cd_drive_that_was_left_in_a_read(disc, disk,
                                                                   boot):
    image = disc()
    machine = boot(attach(disk(), "virtio-blk"), "-M", "smm=off",
                   attach(image, "ide", "bus=ide.0", kind="cd"), machine="pc")
    drive = Drive(machine, 0xe0, 2048)
    drive.target = machine.load(assemble(MONITOR))
    # A PACKET command by PIO, with a READ (10) whose data nobody takes
    for port, value in (6, 0xa0), (1, 0), (4, 0), (5, 8), (7, 0xa0):
        machine.port(0x1f0 + port, value)
    for word in struct.unpack("<6H", struct.pack(">BxIxH3x", 0x28, 50, 8)):
        machine.put("outw", 0x1f0, word)
    machine.wait_until(lambda: machine.port(0x1f7) & 0x88 == 0x08, "data")
    assert image.fill(9) == drive.read(9, 1, 0x40000)


def test_25h_without_smm_fails_and_does_not_trap_to_the_monitor(monitored):
    drive = monitored(also=["-M", "smm=off"])
    assert drive.call(0x25, es=BUFFER >> 4, bx=0).status == 0x01

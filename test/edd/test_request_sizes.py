"""A large request goes in as few commands as the device's limits allow."""

import re

import pytest

from support.build import hpa_qemu
from support.buses import attach
from support.images import pattern
from support.int13 import Drive
from support.usbstick import Stick

HIGH, COUNT = 0x1000000, 8192


def commands(machine, image, function, count=COUNT):
    """Move some sectors, check them, and return how many requests QEMU saw."""
    data, drive = pattern(function, count * 512), Drive(machine, 0x80)
    machine.write(HIGH + 4, data) if function == 0x43 else image.write(9, data)
    key = "wr_operations" if function == 0x43 else "rd_operations"
    before = machine.disk_counters()[key]
    assert drive.transfer_long(function, 9, count, HIGH + 4) == (0, count)
    assert machine.read(HIGH + 4, count * 512) == image.read(9, count) == data
    return machine.disk_counters()[key] - before


@pytest.mark.parametrize("function", [0x42, 0x43])
@pytest.mark.parametrize("limit, expected", [
    ("scsi-hd.rotation_rate=1", 1), ("scsi-hd.max_io_size=262144", 16),
    ("virtio-scsi-pci.max_sectors=1024", 8)])
def test_virtio_scsi_keeps_to_the_disks_limit_and_the_adapters(disk, boot,
                                                               function,
                                                               limit,
                                                               expected):
    image = disk()
    machine = boot(attach(image, "virtio-scsi"), "-global", limit)
    assert commands(machine, image, function) == expected


def test_a_legacy_adapter_states_its_limit_too(disk, boot):
    """On QEMU 10 no SeaBIOS finds a disk behind one, Debian 13's included."""
    image = disk()
    machine = boot(attach(image, "virtio-scsi"), "-global",
                   "virtio-scsi-pci.max_sectors=1024", "-global",
                   "virtio-scsi-pci.disable-modern=on", qemu=hpa_qemu())
    assert commands(machine, image, 0x42) == 8


def test_127_sectors_are_one_request_on_virtio_blk(disk, boot):
    image = disk()
    assert commands(boot(attach(image, "virtio-blk")), image, 0x42, 127) == 1


@pytest.mark.parametrize("bus, most", [
    ("usb-uhci", 240), ("usb-ohci", 240), ("usb-ehci", 240), ("usb-xhci", 240),
    ("usb-xhci-super", 2048)])
def test_a_stick_gets_no_more_than_linux_would_send_it(disk, boot, bus, most):
    image = disk()
    with Stick(image, bus) as stick:
        machine = boot(stick.arguments)
        for function in 0x42, 0x43:
            commands(machine, image, function, most + 9)
            assert [command.count
                    for command in stick.commands[-2:]] == [most, 9]


@pytest.mark.parametrize("bus", ["ide", "ahci"])
@pytest.mark.parametrize("model, expected", [("QEMU HARDDISK", 1),
                                             ("ST4000DM004", 8)])
def test_only_qemus_own_ata_drive_gets_over_1024_sectors(disk, boot, bus,
                                                         model, expected):
    image = disk()
    machine = boot(attach(image, bus, f"model={model}"))
    for function in 0x42, 0x43:
        assert commands(machine, image, function) == expected


@pytest.mark.parametrize("bus", ["usb-xhci", "usb-xhci-super"])
def test_no_buffer_of_an_xhci_transfer_crosses_64_kib(disk, boot, bus):
    image = disk()
    with Stick(image, bus) as stick:
        machine = boot(stick.arguments, "-trace", "usb_xhci_fetch_trb")
        for function in 0x42, 0x43:
            commands(machine, image, function, 2048)
        assert image.fill(9, 127) == Drive(machine, 0x80).read(9, 127, 0x2c000)
        buffers = [(int(at, 16), int(size, 16)) for at, size in re.findall(
            r"TR_NORMAL, p (\w+), s (\w+)", machine.trace())]
    assert sum(size for _, size in buffers) > 2 << 20
    assert all(at % 0x10000 + size <= 0x10000 for at, size in buffers)

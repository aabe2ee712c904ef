"""The mock devices of test/support, as Debian's SeaBIOS sees them."""

import pytest

from support.build import distribution_rom
from support.images import pattern
from support.int13 import Drive
from support.usbredir import IN
from support.usbstick import BUSES, Stick
from support.vhostblk import VhostDisk


def reads_and_writes(machine, image, count=40):
    drive, data = Drive(machine, 0x80), pattern("new", count * 512)
    assert image.fill(100, count) == drive.read(100, count)
    assert drive.write(200, data) == 0
    assert image.read(200, count) == data
    return drive


@pytest.mark.parametrize("bus", BUSES)
def test_the_stick_boots_reads_and_writes(disk, boot, bus):
    image = disk()
    with Stick(image, bus, extra=1) as stick:
        # Its UHCI and OHCI drivers fail at long transfers through usb-redir.
        drive = reads_and_writes(
            boot(stick.arguments, rom=distribution_rom()), image,
            1 if BUSES[bus][1] == "full" else 40)
        assert drive.parameters().sectors == image.sectors + 1
        assert not stick.halted
        drive.transfer(0x42, image.sectors)
        assert IN in stick.halted


def test_the_virtio_disk_boots_reads_and_writes(disk, boot):
    image = disk()
    with VhostDisk(image) as back_end:
        drive = reads_and_writes(
            boot(back_end.arguments, rom=distribution_rom()), image)
        back_end.size_max = 512
        assert drive.transfer(0x42, 0, 2)[0] != 0
        assert back_end.requests[-1].failed

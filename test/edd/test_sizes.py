"""Disks that are very large or very small, have large sectors, or lack LBA."""

import pytest

from support import buses
from support.build import distribution_rom, hpa_qemu
from support.buses import attach
from support.discs import NO_EMULATION
from support.images import agent, pattern
from support.int13 import Drive

TIB3 = 3 << 31


@pytest.mark.parametrize("bus", buses.PAST_2TIB)
def test_42h_reaches_past_2_tib(on_bus, bus):
    drive = on_bus(bus, sectors=TIB3)
    assert drive.parameters().sectors == TIB3
    for lba in (1 << 28) - 2, (1 << 32) - 2, TIB3 - 4:
        assert drive.image.fill(lba, 4) == drive.read(lba, 4)
    assert drive.write((1 << 32) + 1, pattern("far")) == 0
    assert drive.image.read((1 << 32) + 1) == pattern("far")
    assert not any(drive.image.read(1))


@pytest.mark.parametrize("bus", buses.LARGE_SECTORS)
def test_42h_counts_in_4096_byte_sectors(disk, second, bus):
    image = disk(9000, sector_size=4096)
    data = image.fill(8900, 100)
    drive = second(image, bus)
    assert drive.parameters()[5:7] == (9000, 4096)
    assert drive.read(8900, 100, 0x20001) == data
    assert drive.read_long(8900, 100, 0x200004) == data
    assert drive.write(7, data[:8192]) == 0
    assert image.read(7, 3) == data[:8192] + bytes(4096)


def test_08h_numbers_a_large_sector_disk_after_the_others(disk, boot):
    machine = boot(attach(disk(900, sector_size=4096), "virtio-blk"),
                   attach(disk(), "virtio-blk"))
    assert [Drive(machine, number).parameters().sector_size
            for number in (0x80, 0x81)] == [512, 4096]


def counted(machine):
    """The number of hard disks, on which 08h and the data area agree."""
    count, = machine.unpack("B", 0x475)
    assert Drive(machine, 0x80).call(0x08).dl == count
    return count


@pytest.mark.parametrize("bus", ["virtio-blk", "virtio-scsi", "uas"])
def test_08h_counts_a_large_sector_disk_only_if_it_is_picked(disk, boot, bus):
    def machine(*properties):
        return boot(attach(disk(), "ide", "bootindex=1"),
                    attach(disk(900, sector_size=4096), bus, *properties))
    assert counted(machine()) == 1
    assert counted(machine("bootindex=2")) == 2


def test_08h_counts_a_large_sector_disk_while_it_is_booted(disk, disc, boot):
    machine = boot(attach(disk(900, sector_size=4096), "virtio-blk"),
                   attach(disc(NO_EMULATION, agent(7)), kind="cd"),
                   "-boot", "order=cd")
    assert (machine.entry.tag, counted(machine)) == (7, 0)
    machine.leave(0x18)
    assert (machine.entry.dl, counted(machine)) == (0x80, 1)
    machine.leave(0x19)
    assert (machine.entry.tag, counted(machine)) == (7, 0)


@pytest.mark.core
@pytest.mark.parametrize("bus", buses.MAIN)
def test_42h_reads_a_disk_smaller_than_a_cylinder(on_bus, bus):
    drive = on_bus(bus, sectors=512)
    assert drive.image.fill(511) == drive.read(511)
    assert drive.geometry()[0] == 1
    assert drive.read_chs((0, 0, 1)) == drive.image.read(0)


@pytest.mark.parametrize("dma", ["on", "off"])
def test_42h_addresses_a_drive_without_lba_by_chs(on_bus, setting, dma):
    drive = on_bus("ide", "hpa=on,x-chs-only=on,cyls=615,heads=4,secs=17",
                   sectors=615 * 4 * 17, qemu=hpa_qemu(),
                   also=setting("edd/dma", dma))
    assert drive.parameters()[2:6] == (615, 4, 17, 615 * 4 * 17)
    assert not drive.dpte().prefix & 0x40
    for lba in 16, 67, 300 * 68 + 50, 615 * 68 - 40:
        assert drive.image.fill(lba, 40) == drive.read(lba, 40)
    assert drive.call(0x00).status == 0
    assert drive.write(20000, pattern("chs", 2048)) == 0
    assert drive.image.read(20000, 4) == pattern("chs", 2048)


def test_08h_numbers_last_a_uas_disk_that_seabios_does_not_find(disk, boot):
    devices = [[word.replace("usb-ehci", "qemu-xhci,p3=0")
                for word in attach(disk(4000), "uas")],
               attach(disk(5000), "virtio-scsi"), attach(disk(8192), "sd")]

    def sizes(rom):
        with boot(devices, rom=rom) as machine:
            drives = [Drive(machine, number) for number in (0x80, 0x81, 0x82)]
            return [drive.parameters().sectors for drive in drives
                    if drive.exists()]
    assert sizes(None) == sizes(distribution_rom()) + [4000]

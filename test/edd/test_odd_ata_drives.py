"""ATA drives and controllers that lack something, or talk nonsense."""

import struct

import pytest

from guest.drives import Ports
from support.build import hpa_qemu
from support.buses import attach
from support.int13 import DMA, Drive
from support.machine import FAST_CLOCK

# Words of the IDENTIFY data
HEADS, CAPABILITIES, SECTOR_FORM, SECTOR_WORDS = 3, 49, 106, 117
HAS_DMA, HAS_LBA, LONG_SECTORS = 1 << 8, 1 << 9, 0x5000
READ_MULTIPLE, READ_DMA, CHECK_POWER_MODE = 0xc4, 0xc8, 0xe5

AHCI, PCI_COMMAND, ENABLED = (5, 0), 4, 0x07

# INT 13h, between two notes of the timer's count at TICKS
TICKS = 0x600
TIMED_CALL = bytes.fromhex(
    "6a00 0fa1 6466ff366c04 64668f060006"   # FS = 0; push [46Ch]; pop [600h]
    "fb cd13 6466ff366c04 64668f060406"     # sti; int 13h; the same to 604h
    "ca0200")                               # lret $2


def test_42h_uses_pio_on_a_drive_that_has_no_dma(disk, identified):
    image = disk()
    drive = Drive(identified(image, {CAPABILITIES: HAS_LBA}), 0x80)
    assert image.fill(9, 4) == drive.read(9, 4)
    assert READ_DMA not in drive.machine.ata_commands()
    assert not drive.dpte().options & DMA


@pytest.mark.parametrize("changes", [
    {SECTOR_FORM: LONG_SECTORS, SECTOR_WORDS: 260},
    {CAPABILITIES: HAS_DMA, HEADS: 17}], ids=["sector-size", "geometry"])
def test_42h_reads_all_of_a_drive_whose_identify_data_make_no_sense(
        disk, identified, changes):
    image = disk()
    drive = Drive(identified(image, changes), 0x80)
    last = image.sectors - 1
    assert drive.parameters()[5:7] == (last + 1, 512)
    assert image.fill(last) == drive.read(last)


def with_ahci(image):
    return ["-device", f"ich9-ahci,id=h,addr={AHCI[0]}", "-drive",
            f"if=none,id=d,format=raw,file={image.path}",
            "-device", "ide-hd,bus=h.0,drive=d"]


def test_42h_fails_while_the_ahci_controller_is_gone(disk, boot):
    image = disk()
    drive = Drive(boot(with_ahci(image), FAST_CLOCK), 0x80)
    drive.machine.configure(AHCI, PCI_COMMAND, 0)
    assert drive.transfer(0x42, 9) == (0x20, 0)
    drive.machine.configure(AHCI, PCI_COMMAND, ENABLED)
    assert image.fill(9) == drive.read(9)


def test_42h_reads_all_of_a_drive_that_was_gone_for_a_part_of_post(
        disk, boot, tmp_path):
    """An option ROM turns the controller off, after SeaBIOS has found it."""
    rom = (b"\x55\xaa\1\x66\xb8"                        # mov $register, %eax
           + struct.pack("<I", 1 << 31 | AHCI[0] << 11 | PCI_COMMAND)
           + b"\xba\xf8\x0c\x66\xef"                    # out to CF8h
           + b"\xb2\xfc\x31\xc0\xef\xcb").ljust(511, b"\0")    # 0 to CFCh
    (tmp_path / "rom").write_bytes(rom + bytes([-sum(rom) % 256]))
    image = disk()
    drive = Drive(boot(attach(disk(), "virtio-blk", "bootindex=1", "addr=9"),
                       "-option-rom", f"{tmp_path}/rom,bootindex=0",
                       with_ahci(image), FAST_CLOCK, policy="off"), 0x81)
    drive.machine.configure(AHCI, PCI_COMMAND, ENABLED)
    assert image.fill(image.sectors - 1) == drive.read(image.sectors - 1)


@pytest.mark.parametrize("hangs_on", [CHECK_POWER_MODE, READ_MULTIPLE],
                         ids=["before", "during"])
def test_42h_waits_32_seconds_once_for_a_busy_drive(on_bus, setting, hangs_on):
    drive = on_bus("ide", f"bus=ide.0,hpa=on,x-hpa-hang-command={hangs_on}",
                   also=[FAST_CLOCK, setting("edd/dma", "off")],
                   qemu=hpa_qemu(), machine="pc", policy="off")
    machine = drive.machine
    machine.port(0x1f7, CHECK_POWER_MODE)
    drive.target = machine.load(TIMED_CALL)
    assert drive.transfer(0x42, 5, 2) == (0x80, 0)
    first, last = machine.unpack("<II", TICKS)
    assert 32 <= (last - first) / 18.2 < 48
    assert drive.read(0) == drive.image.read(0)


def test_43h_names_a_sector_that_the_drive_does_not_find(on_bus):
    drive = on_bus("ide", "bus=ide.0,hpa=on", qemu=hpa_qemu(), machine="pc")
    assert Ports(drive.machine).resize(1000)
    assert drive.transfer(0x43, 998, 4) == (0x04, 2)

"""Translation, the tables behind INT 41h and 46h, CCM, and the AT channels."""

import struct

import pytest

from support.build import hpa_qemu
from support.build import run
from support.buses import CHANNELS, attach
from support.images import ccm
from support.int13 import Drive
from support.scenes import messages


def table(machine, vector=0x41):
    """The raw table, and its cylinders, heads and sectors."""
    offset, segment = machine.vector(vector)
    data = machine.read(segment * 16 + offset, 16)
    return data, struct.unpack("<HB11xBx", data)


def is_translated(data):
    return data[3] >> 4 == 0xa and sum(data) % 256 == 0


def test_fdpt_of_a_small_disk_is_the_standard_one(disk, boot):
    machine = boot(attach(disk(), "ide", "cyls=615,heads=4,secs=17"),
                   attach(disk(), "ide", "cyls=100,heads=9,secs=33"))
    data, geometry = table(machine)
    assert geometry == (615, 4, 17) and data[3] >> 4 != 0xa
    assert table(machine, 0x46)[1] == (100, 9, 33)


@pytest.mark.core
@pytest.mark.parametrize("bus", ["ide", "virtio-blk", "nvme"])
def test_fdpt_of_a_large_disk_is_translated_and_agrees_with_08h(on_bus, bus):
    drive = on_bus(bus, sectors=4000 * 1008)
    data, (cylinders, *rest) = table(drive.machine)
    assert is_translated(data)
    assert struct.unpack_from("<B4xHB", data, 4) == (63, 4000, 16)
    # As on the PC/AT, 08h keeps the last cylinder back.
    assert drive.geometry() == (cylinders - 1, *rest)


def test_fdpt_in_mode_other_has_the_physical_geometry(on_bus, setting):
    drive = on_bus(sectors=4000 * 1008,
                   also=setting("edd/large-disk-mode", "other"))
    data, geometry = table(drive.machine)
    assert geometry == (4000, 16, 63) and data[3] >> 4 != 0xa
    assert drive.geometry()[1:] == (64, 63)


def test_fdpt_mode_that_is_unknown_is_named(on_bus, setting):
    drive = on_bus(sectors=4000 * 1008,
                   also=setting("edd/large-disk-mode", "novell"))
    assert "novell" in messages(drive.machine)[0]
    assert is_translated(table(drive.machine)[0])


def check_logical(drive, heads, sectors):
    """08h reports this geometry, and 02h goes by it."""
    cylinders, *rest = drive.geometry()
    assert rest == [heads, sectors]
    data = drive.image.fill(cylinders * heads * sectors - 1)
    assert drive.read_chs((cylinders - 1, heads - 1, sectors)) == data
    return cylinders


# Table 2 of the standard
@pytest.mark.parametrize("physical, logical", [
    ((1024, 16, 17), (1024, 16)), ((1025, 5, 17), (512, 10)),
    ((4096, 15, 40), (1024, 60)), ((4097, 16, 63), (512, 128)),
    ((16383, 15, 63), (1023, 240)), ((16383, 16, 63), (1023, 240)),
    ((20000, 7, 32), (625, 224)), ((40000, 3, 32), (625, 192))])
def test_translation_by_bit_shift(on_bus, setting, physical, logical):
    cylinders, heads, sectors = physical
    drive = on_bus("ide", f"cyls={cylinders},heads={heads},secs={sectors}",
                   sectors=cylinders * heads * sectors,
                   also=setting("edd/translation", "bit-shift"))
    check_logical(drive, logical[1], sectors)
    assert table(drive.machine)[1][:2] == logical


@pytest.mark.parametrize("cylinders, heads", [(15359, 16), (15360, 15)])
def test_translation_by_bit_shift_runs_the_largest_drives_with_15_heads(
        on_bus, setting, cylinders, heads):
    drive = on_bus("ide", f"cyls={cylinders},heads=16,secs=63", trace=True,
                   sectors=cylinders * 1008, machine="pc",
                   also=setting("edd/translation", "bit-shift"))
    assert table(drive.machine)[0][11] == heads
    assert drive.call(0x00).status == 0
    assert drive.machine.ata_commands().count(0x91) == 2 * (heads == 15)


@pytest.mark.parametrize("bus, cylinders", [("ide", 2000), ("ahci", 15360)])
def test_translation_by_bit_shift_sends_no_needless_command(on_bus, setting,
                                                            bus, cylinders):
    """Only an IDE drive that loses a head is told of it."""
    usual, shifted = (
        on_bus(bus, f"cyls={cylinders},heads=16,secs=63", trace=True,
               sectors=cylinders * 1008, machine="pc",
               also=setting("edd/translation", name)).machine.ata_commands()
        for name in ("auto", "bit-shift"))
    assert shifted == usual


def test_translation_with_lba_assist_goes_by_the_chs_product(on_bus, setting):
    drive = on_bus("ide", "cyls=1024,heads=16,secs=63", sectors=1032192 + 8,
                   also=setting("edd/translation", "lba"))
    check_logical(drive, 16, 63)


# Table 3
@pytest.mark.parametrize("sectors, heads", [
    (1032192, 16), (1033200, 32), (4128768, 64), (8257536, 128),
    (8258544, 255), (40000000, 255)])
def test_translation_with_lba_assist(on_bus, setting, sectors, heads):
    drive = on_bus("nvme", sectors=sectors,
                   also=setting("edd/translation", "lba"))
    check_logical(drive, heads, 63)
    assert table(drive.machine)[1][0] == min(sectors // (heads * 63), 1024)


@pytest.fixture
def with_lba_2(disk, boot):
    def start(sector, bus="ide", *properties, sectors=131072):
        image = disk(sectors)
        image.write(2, sector)
        drive = Drive(boot(attach(image, bus, *properties)), 0x80)
        drive.image = image
        return drive
    return start


@pytest.mark.core
@pytest.mark.parametrize("bus, form", [
    ("ide", {}), ("virtio-blk", {"signature": 0xaa55}),
    ("usb-ehci", {"polynomial": 0x04c11db7})])
def test_ccm_supplies_the_geometry(with_lba_2, bus, form):
    drive = with_lba_2(ccm(700, 5, 37, **form), bus)
    assert check_logical(drive, 5, 37) == 700
    assert drive.parameters()[2:6] == (700, 5, 37, 131072)


def test_ccm_boots_a_system_that_needs_255_heads_and_32_sectors(with_lba_2):
    drive = with_lba_2(ccm(17562, 255, 32), sectors=143305920)
    assert check_logical(drive, 255, 32) == 1024


@pytest.mark.parametrize("sector", [
    pytest.param(ccm(700, 5, 37, error=1), id="crc"),
    pytest.param(ccm(700, 5, 37, signature=0x55ab), id="signature"),
    pytest.param(ccm(709, 5, 37), id="too-large"),
    pytest.param(ccm(700, 0, 37), id="zero")])
def test_ccm_that_is_damaged_is_ignored(with_lba_2, sector):
    assert with_lba_2(sector).geometry() == (129, 16, 63)


def test_ccm_leaves_a_gpt_disk_alone(disk, boot):
    image = disk()
    run("sgdisk", "-g", "-n1:0:0", image.path)
    before = image.digest()
    assert Drive(boot(attach(image, "nvme")), 0x80).geometry() == (129, 16, 63)
    assert image.digest() == before


def test_ccm_yields_to_the_geometry_of_the_host(with_lba_2):
    drive = with_lba_2(ccm(700, 5, 37), "ide", "lcyls=500,lheads=8,lsecs=32")
    check_logical(drive, 8, 32)


@pytest.mark.parametrize("place, base, control", [
    ("bus=c0.0", 0x1e8, 0x3ee), ("bus=c1.0", 0x168, 0x36e)])
def test_channels_three_and_four_boot(disk, boot, place, base, control):
    image = disk()
    drive = Drive(boot(CHANNELS, attach(image, "ide", place)), 0x80)
    assert image.fill(9, 20) == drive.read(9, 20)
    assert drive.dpte()[:2] == (base, control)
    assert drive.raw_parameters(74)[1][36:50] == (
        b"ISA ATA     " + struct.pack("<H", base))


@pytest.mark.parametrize("index, order", [("", [1, 2]),
                                          (",bootindex=0", [2, 1])])
def test_channels_three_and_four_come_last_unless_chosen(disk, boot, index,
                                                         order):
    machine = boot(CHANNELS,
                   attach(disk(2000, tag=2), "ide", "bus=c1.0" + index),
                   attach(disk(1000, tag=1), "virtio-blk"))
    assert machine.entry.tag == order[0]
    assert [Drive(machine, number).parameters().sectors // 1000
            for number in (0x80, 0x81)] == order


def test_channels_probe_writes_nothing_to_com3(disk, boot):
    machine = boot(attach(disk()), "-serial", "null",
                   "-trace", "memory_region_ops_write")
    written = machine.trace()
    assert " addr 0x3e9 " in written and " addr 0x3ee " not in written


def test_08h_numbers_disks_without_gaps(disk, boot):
    machine = boot(attach(disk(), "ide", "bus=ide.1,unit=1"),
                   attach(disk(), "ide", "bus=ide.0,unit=0"))
    assert [Drive(machine, n).exists() for n in (0x80, 0x81, 0x82)] == [
        True, True, False]
    assert Drive(machine, 0x80).call(0x08).dl == 2


def test_ccm_of_one_disk_is_not_taken_for_anothers(disk, boot):
    """The second disk's LBA 2 cannot be read into the same buffer."""
    first = disk()
    first.write(2, ccm(700, 5, 37))
    machine = boot(attach(first, "virtio-blk"),
                   attach(disk(), "virtio-blk", bad=[2]))
    assert [Drive(machine, number).geometry()[1:] for number in (0x80, 0x81)
            ] == [(5, 37), (16, 63)]


def test_ccm_with_too_many_heads_for_a_chs_drive_is_ignored(disk, boot):
    image = disk()
    image.write(2, ccm(100, 32, 37))
    drive = Drive(boot(attach(image, "ide", "hpa=on,x-chs-only=on"),
                       qemu=hpa_qemu()), 0x80)
    assert drive.geometry()[1:] == (16, 63)
    assert image.fill(5000) == drive.read(5000)


def test_fdpt_in_mode_other_leaves_that_of_an_absent_disk(on_bus, setting):
    machine = on_bus(also=setting("edd/large-disk-mode", "other")).machine
    segment, = machine.unpack("<H", 0x40e)
    assert not any(machine.read(segment * 16 + 0x4d, 16))

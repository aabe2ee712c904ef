"""The room in C0000h-EFFFFh, beside that on the distribution's ROM."""

import bisect
import re

import pytest

from support.build import OUT, distribution_rom, rom_with, run
from support.buses import attach
from support.discs import Disc
from support.int13 import Drive
from support.memory import memory_map

KIB = 1024
AREA, AREA_END = 0xc0000, 0xf0000
IPXE_STARTED = "iPXE initialising devices"
both_machines = pytest.mark.parametrize("board", ["pc", "q35"])


def sealed_rom(code, size, mark=b""):
    """An option ROM of so many bytes, which ends in `mark`."""
    data = bytearray(code.ljust(size - len(mark) - 1, b"\0") + mark + b"\0")
    data[2] = size // 512
    data[-1] = -sum(data) % 256
    return bytes(data)


def option_rom_room(boot, tmp_path, drives, **options):
    """The KiB of option ROMs that keep their size, beside the video BIOS."""
    def dropped(kib):
        roms = []
        for half in "ab":
            path = tmp_path / half
            path.write_bytes(sealed_rom(b"\x55\xaa\0\xcb", kib * KIB // 2,
                                        f"end of {half}".encode()))
            roms += ["-option-rom", path]
        with boot(drives, roms, **options) as machine:
            area = machine.read(AREA, AREA_END - AREA)
        return not (b"end of a" in area and b"end of b" in area)
    sizes = range(4, 196, 4)
    return sizes[bisect.bisect_left(sizes, True, key=dropped) - 1]


@pytest.mark.slow
@pytest.mark.parametrize("mix", [
    ["ide"], ["ahci", "nvme", "usb-ehci", "usb-xhci", "virtio-blk"],
    ["virtio-blk"] * 16], ids=["one", "buses", "many"])
def test_option_roms_have_the_distributions_room(disk, boot, tmp_path, mix):
    drives = [attach(disk(2000), bus) for bus in mix]
    ours, theirs = (option_rom_room(boot, tmp_path, drives, rom=rom)
                    for rom in (None, distribution_rom()))
    print(f"option ROMs: {ours} KiB here, {theirs} KiB on the distribution's")
    assert ours >= theirs > 64


@pytest.mark.parametrize("policy", ["off", "hide"])
def test_drives_work_when_option_roms_have_taken_all_room(disk, boot, tmp_path,
                                                          policy):
    """The last of these ROMs find none."""
    roms = []
    for i, kib in enumerate([64, 32, 32, 16, 16, 8, 8, 4, 4, 2, 2, 2]):
        (path := tmp_path / f"rom{i}").write_bytes(sealed_rom(
            b"\x55\xaa\0\xcb", kib * KIB))
        roms += ["-option-rom", path]
    images = [disk(2000 + i) for i in range(16)]
    disc = Disc(tmp_path / "cd.iso")
    machine = boot([attach(image, "virtio-blk") for image in images], roms,
                   attach(disc, kind="cd"), policy=policy)
    for number, image in [*enumerate(images, 0x80), (0xe0, disc)]:
        drive = Drive(machine, number, image.sector_size)
        assert image.fill(9) == drive.read_long(9, 1, 0x200000)
        assert b"PCI" in drive.raw_parameters(74)[1]


def scsi_disks(count):
    return ["-device", "virtio-scsi-pci"], [
        ["-blockdev", f"null-co,node-name=n{i},read-zeroes=on",
         "-device", f"scsi-hd,drive=n{i}"] for i in range(count)]


def test_disks_that_a_strict_order_omits_take_no_room(disk, boot, tmp_path):
    drives = ["-boot", "strict=on"], attach(disk(), "ide", "bootindex=1")
    assert option_rom_room(boot, tmp_path, [drives, scsi_disks(60)]) == (
        option_rom_room(boot, tmp_path, drives))


def ems_page_frames(machine):
    """Where 64 KiB are free on a line of 16.  JemmEx keeps off an option ROM,
    a reserved range and RAM; with X=TEST, off all that is not blank too."""
    area = machine.read(AREA, AREA_END - AREA)
    taken = [(start, size) for start, size, _ in memory_map(machine)]
    taken += [(AREA + at, area[at + 2] * 512)
              for at in range(0, len(area), 2 * KIB)
              if area.startswith(b"\x55\xaa", at)]
    # The host's own writes would reach pages that the guest's do not.
    invert = machine.load(b"\x26\xf6\x16\0\0\xcf")  # notb %es:0; iret
    for page in range(AREA, AREA_END, 4 * KIB):
        old = machine.read(page, 4 * KIB)
        machine.call(invert, es=page >> 4)
        if machine.read(page, 4 * KIB) != old or old.strip(b"\0\xff"):
            taken.append((page, 4 * KIB))
        machine.call(invert, es=page >> 4)
    return [frame for frame in range(AREA, AREA_END - 48 * KIB, 16 * KIB)
            if all(start + size <= frame or frame + 64 * KIB <= start
                   for start, size in taken)]


@both_machines
def test_an_ems_page_frame_is_free(disk, boot, board):
    ours, theirs = (
        ems_page_frames(boot(attach(disk()), machine=board, rom=rom))
        for rom in (None, distribution_rom()))
    print("frames:", *map(hex, ours), "; the distribution's:",
          *map(hex, theirs))
    assert set(ours) >= set(theirs) and ours


def nics(count):
    """Cards that have no network; the last is the one to boot."""
    return [["-device", "virtio-net-pci" + ",bootindex=0" * (i == count - 1)]
            for i in range(count)]


def test_ipxe_starts_beside_a_video_bios_of_64_kib(power_on, tmp_path):
    video = distribution_rom().with_name("vgabios-stdvga.bin").read_bytes()
    (tmp_path / "video").write_bytes(sealed_rom(video, 64 * KIB))
    power_on("-global", f"VGA.romfile={tmp_path}/video",
             nics(1)).wait_for(IPXE_STARTED)


@pytest.mark.parametrize("disks", [0, 120])
def test_ipxe_starts_from_the_13th_card_as_on_the_distributions_rom(power_on,
                                                                    disks):
    for rom in distribution_rom(), None:
        power_on(scsi_disks(disks), nics(13), rom=rom,
                 memory="256M").wait_for(IPXE_STARTED)


def test_make_states_the_room_that_a_guest_finds(disk, boot, tmp_path):
    line = run("scripts/summary", OUT / "bios.bin", "beertool", OUT / "rom")
    stated = int(re.search(r"(\d+) KiB", line)[1])
    video = boot(attach(disk())).read(AREA + 2, 1)[0] // 2
    found = option_rom_room(boot, tmp_path, attach(disk()))
    # The rest goes to QEMU's own option ROM and to the disk.
    assert 0 <= stated - video - found <= 24


def test_rom_has_32_kib_free_with_every_option_on():
    rom = rom_with("PARTIES_DEVICE_INDEX=y").read_bytes()
    assert len(rom) - len(rom.lstrip(b"\0")) >= 32 * KIB

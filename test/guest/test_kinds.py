"""Services that are ISOs, hard-disk images and kernels."""

import hashlib
import struct

import pytest

from support import buses
from support.build import variant_rom
from support.buses import attach, floppy
from support.cards import card
from support.discs import (BOOT_IMAGE, CATALOG, FLOPPY_2880K, HARD_DISK,
                           NO_EMULATION, Disc)
from support.homes import CD, DISK, KERNEL, claim, kernel_file, row, serve
from support.images import USER_TAG, agent, pattern, with_bpb
from support.int13 import BUFFER, FILL, Drive
from support.records import BOOTABLE, READ_ONLY, Entry, record
from support.scenes import HPA

# One slot of 8/64/32, as a syslinux USB image has it
SLOT = struct.pack("<B3sB3sII", 0x80, b"\1\1\0", 6, b"\x3f\x20\7", 32, 16352)
DISK_IMAGE = agent(1)[:446] + SLOT.ljust(64, b"\0") + b"\x55\xaa"
INITRD = pattern("initrd", 100001)

EVERYWHERE = pytest.mark.parametrize("bus, home, size", [
    *((bus, ("end", "partition", "services")[i % 3], 512)
      for i, bus in enumerate(buses.ALL)),
    ("nvme", "end", 4096), ("virtio-blk", "partition", 4096),
    ("virtio-scsi", "services", 4096)])


@pytest.fixture
def iso(tmp_path):
    def make(media=NO_EMULATION, content=agent(1), sectors=1601):
        disc = Disc(tmp_path / "cd.iso", media, content, sectors)
        disc.fill(sectors - 40, 40)
        return disc
    return make


@pytest.fixture
def start(disk, power_on):
    """Power on with a service; the machine has a disk and a CD drive too."""
    def make(kind, contents, bus="ide", home="partition", size=512, also=(),
             options=None, bad=(), **fields):
        image = serve(disk(sector_size=size), home, kind, contents, **fields)
        other = [attach(disk(), "virtio-blk")] * (home == "services")
        machine = power_on(attach(image, bus, bad=bad), other, also,
                           service="Rescue", **options or {})
        machine.image = image
        return machine
    return make


def numbering(machine):
    """The size of each drive by its number, and all that counts drives."""
    drives = (Drive(machine, number)
              for number in (0x80, 0x81, 0x82, 0xe0, 0xe1))
    return ({drive.number: drive.parameters().sectors for drive in drives
             if not drive.call(0x41, bx=0x55aa).carry},
            machine.read(0x410, 2), machine.read(0x475, 1),
            machine.vector(0x41),
            machine.vector(0x46), Drive(machine, 0).call(0x08).dl)


def specification(machine, number):
    result, packet = Drive(machine, number).call_with(0x4b, FILL * 19, al=1)
    return None if result.carry else struct.unpack("<BBBxIxxxxHH3x", packet)


@EVERYWHERE
def test_an_iso_is_a_cd_drive(start, iso, bus, home, size):
    disc = iso()
    machine = start(CD, disc.path.read_bytes(), bus, home, size).booted()
    assert (machine.entry.tag, machine.entry.dl) == (1, 0xe0)
    drive = Drive(machine, 0xe0, 2048)
    assert drive.read(1568, 33) == disc.read(1568, 33)
    assert drive.read(1599) == disc.read(1599)
    assert drive.transfer(0x42, 1600, 2) == (0x01, 1)
    assert drive.write(50, bytes(2048)) == 0x03
    assert drive.parameters()[5:7] == (1601, 2048)
    assert specification(machine, 0xe0) == (19, 0, 0xe0, BOOT_IMAGE, 0x7c0, 1)


@EVERYWHERE
def test_a_disk_image_is_drive_80h(start, bus, home, size):
    data = DISK_IMAGE + pattern("disk", (8 << 20) - 512)
    machine = start(DISK, data, bus, home, size).booted()
    assert (machine.entry.tag, machine.entry.dl) == (1, 0x80)
    drive = Drive(machine, 0x80)
    uncounted = (bus, size) == ("virtio-blk", 4096)
    assert (drive.geometry(), drive.call(0x08).dl) == ((8, 64, 32),
                                                       2 - uncounted)
    assert drive.read_chs((7, 63, 30), 3) == data[-1536:]
    assert drive.parameters().sectors == 16384
    assert drive.write(3, pattern(3)) == 0
    assert drive.read(2, 3) == data[1024:1536] + pattern(3) + data[2048:2560]
    real = Drive(machine, 0x81, size if home != "services" else 512)
    assert real.read(0)[:446] == agent()[:446]
    assert real.write(100, pattern(4, real.sector_size)) == 0


@pytest.mark.parametrize("heads, table", [
    (255, (2, 255, 0xa0, 63, 31, 16, 63)), (16, (32, 16, 0, 0, 0, 0, 63))])
def test_a_disk_images_parameter_table_is_translated(disk, boot, heads, table):
    contents = with_bpb(agent(1), 32256, heads, 63) + bytes(32255 * 512)
    image = disk()
    entry = Entry("Rescue", 90000, 32256, load_sectors=0, load_address=0)
    image.write(entry.start, contents)
    image.write_record(record(image.sectors, entry.start, [entry, claim(
        image, 0, image.sectors - 32,
        [row(entry, contents[:512], kind=DISK, contents=len(contents))])]))
    machine = boot(attach(image), service="Rescue")
    offset, segment = machine.vector(0x41)
    data = machine.read(segment * 16 + offset, 16)
    assert struct.unpack("<HBBB4xHB2xBx", data) == table
    assert heads == 16 or sum(data) % 256 == 0


@EVERYWHERE
def test_a_kernel_is_loaded_by_the_boot_protocol(start, bus, home, size):
    kernel = kernel_file(rest=70001)
    machine = start(KERNEL, kernel, bus, home, size, initrd=INITRD,
                    arguments=b"one vga=0x317 two").booted()
    # Its entry leaves the segments, the stack and the flags here.
    assert machine.unpack("<7H", 0x10000) == (0x1020, *[0x1000] * 5, 0xe000)
    assert not machine.unpack("<H", 0x1000e)[0] & 0x200
    assert machine.unpack("<H", 0x101fa) == (0x317,)
    loader, flags, address, length, heap, arguments = machine.unpack(
        "<BB6xII4xH2xI", 0x10210)
    assert (loader, flags, length, heap) == (0xff, 0x81, len(INITRD), 0xde00)
    assert machine.read(arguments, 18) == b"one vga=0x317 two\0"
    assert machine.read(0x100000, 70001) == kernel[-70001:]
    assert machine.read(address, length) == INITRD
    assert address % 4096 == 0 and 63 << 20 < address < 64 << 20


@pytest.mark.parametrize("fields, arguments, below", [
    (dict(initrd_last=0x1ffffff), b"", 32 << 20),
    (dict(), b"mem=24M", 24 << 20),
    (dict(), b"x mem=0x1800000 -- mem=9M", 24 << 20)])
def test_the_initrd_keeps_below_its_limits(start, fields, arguments, below):
    machine = start(KERNEL, kernel_file(**fields), initrd=INITRD,
                    arguments=arguments).booted()
    assert machine.unpack("<I", 0x10218) == (below - 25 * 4096,)


def test_a_field_counts_only_from_its_version(start):
    kernel = kernel_file(version=0x207, unpack=(1 << 60, 1 << 31))
    assert start(KERNEL, kernel).booted().entry.tag == 1


@pytest.mark.parametrize("fields, service, message", [
    (dict(unpack=(16 << 20, 64 << 20)), {},
     "needs 81920 KiB of RAM, and can use"),
    (dict(unpack=(16 << 20, 47 << 20)), dict(initrd=bytes(1 << 20)),
     "needs 65536 KiB of RAM"),
    (dict(longest=9), dict(arguments=b"x" * 10),
     "have 10 characters, and the kernel takes 9"),
    (dict(version=0x205, longest=999), dict(arguments=b"x" * 256),
     "takes 255"),
    (dict(version=0x201), {}, "is no bzImage"),
    (dict(setup=200), {}, "more than 48 KiB")])
def test_a_kernel_that_cannot_start_says_why(start, fields, service, message):
    machine = start(KERNEL, kernel_file(**fields), **service).booted()
    assert machine.entry.tag == USER_TAG
    assert message in machine.screen().replace("\n", "")


@pytest.mark.parametrize("size", [512, 4096])
@pytest.mark.parametrize("media, number, geometry", [
    (FLOPPY_2880K, 0, (80, 2, 36)), (HARD_DISK, 0x80, None)])
def test_an_iso_may_emulate_a_drive(start, iso, media, number, geometry, size):
    content = DISK_IMAGE + pattern("image", 20 * 512)
    machine = start(CD, iso(media, content, 4200).path.read_bytes(), "nvme",
                    size=size).booted()
    assert (machine.entry.tag, machine.entry.dl) == (1, number)
    drive = Drive(machine, number)
    assert drive.read(3, 9) == drive.read_chs((0, 0, 4),
                                              9) == content[1536:6144]
    assert drive.geometry()[1:] == (geometry or (8, 64, 32))[1:]
    assert specification(machine, number)[1:4] == (media, number, BOOT_IMAGE)
    assert Drive(machine, 0x80 + bool(number),
                 size).read(0)[:99] == agent()[:99]


def test_an_emulated_image_ends_with_its_iso(start, iso):
    disc = iso(FLOPPY_2880K, sectors=100)
    drive = Drive(start(CD, disc.path.read_bytes()).booted(), 0)
    assert drive.transfer(0x42, 4 * (100 - BOOT_IMAGE) - 1, 2) == (0x01, 1)


@pytest.mark.parametrize("offset, data, message", [
    (17 * 2048, b"x", "has no El Torito boot catalog"),
    (17 * 2048 + 71, b"\xff" * 4, "could not read the service"),
    (CATALOG * 2048 + 1, b"\xef", "boots only under UEFI"),
    (CATALOG * 2048 + 33, b"\x09", "has a damaged boot catalog"),
    (CATALOG * 2048 + 34, b"\x00\xa0", "would reach the EBDA"),
    (CATALOG * 2048 + 40, b"\xff" * 4, "could not read the service")])
def test_a_bad_iso_says_why(start, iso, offset, data, message):
    disc = iso()
    disc.write(0, data, offset)
    machine = start(CD, disc.path.read_bytes()).booted()
    assert machine.entry.tag == USER_TAG and message in machine.screen()
    assert machine.screen().count("Boot failed") == 1


@pytest.fixture
def contents(iso):
    return lambda kind, media=NO_EMULATION: {
        CD: iso(media, DISK_IMAGE, 4200).path.read_bytes(),
        DISK: DISK_IMAGE + bytes(9 * 512), KERNEL: kernel_file()}[kind]


# Sectors of the partition, in which an ISO starts at 0 and the others at 8
@pytest.mark.parametrize("kind, bad", [
    (CD, 17 * 4), (CD, CATALOG * 4), (CD, BOOT_IMAGE * 4), (DISK, 8),
    (KERNEL, 8), (KERNEL, 8 + 2), (KERNEL, 8 + 9), (KERNEL, 8 + 100)],
    ids=["boot record", "catalog", "boot image", "mbr", "header", "setup",
         "kernel", "initrd"])
def test_a_bad_sector_ends_the_start_with_one_line(start, contents, kind, bad):
    machine = start(kind, contents(kind), bad=[2048 + bad],
                    initrd=INITRD * (kind == KERNEL)).booted()
    screen = machine.screen()
    assert machine.entry.tag == USER_TAG and "digest" not in screen
    assert screen.count("Boot failed") == screen.count("could not read") == 1


def test_a_disk_image_that_fails_leaves_the_parameter_tables(start, contents,
                                                             disk, boot):
    machine = start(DISK, contents(DISK), bad=[2048 + 8]).booted()
    assert machine.vector(0x41) == boot(attach(disk())).vector(0x41)


def test_an_iso_is_not_read_past_its_end(start, iso):
    machine = start(CD, iso().path.read_bytes()[:CATALOG * 2048]).booted()
    assert "could not read the service (status 01h)" in machine.screen()


def test_a_thousand_isos_leave_the_memory_to_start_one(disk, boot, iso):
    image, data = disk(), iso(sectors=80).path.read_bytes()
    first = Entry("Rescue", HPA, len(data) // 512, BOOTABLE, 0, 0)
    others = [Entry("ISO", HPA + 800 + 8 * i, 8, BOOTABLE, 0, 0)
              for i in range(1000)]
    rows = [row(first, data[BOOT_IMAGE * 2048:][:2048], 512, CD, len(data)),
            row(others[0], b"", kind=CD)]
    image.write(HPA, data)
    image.write_record(record(image.sectors, HPA, [
        first, *others, claim(image, 0, HPA + 9000, rows)]))
    assert boot(attach(image), service="Rescue").entry.tag == 1


def test_a_disk_image_does_not_start_behind_a_cards_drive_80h(start, contents,
                                                              tmp_path):
    controller = card(tmp_path / "rom", 9, "controller", "bootindex=0")
    machine = start(DISK, contents(DISK), also=controller).booted()
    assert machine.entry.tag == 9
    assert "drive 80h belongs to an option ROM" in machine.screen()


@pytest.mark.parametrize("vector", [0x18, 0x19])
@pytest.mark.parametrize("kind, media", [
    (CD, NO_EMULATION), (CD, FLOPPY_2880K), (CD, HARD_DISK), (DISK, 0)])
def test_on_leaving_every_drive_has_its_old_number(start, contents, disk, iso,
                                                   kind, media, vector):
    data = contents(kind, media)
    also = [attach(disk(9000), "virtio-blk"), floppy(disk(2880)), "-boot",
            "order=c",
            attach(iso(None), "ahci", kind="cd")]
    machine = start(kind, data, also=also).booted()
    during = numbering(machine)
    assert machine.leave(vector).entry.tag == USER_TAG
    after = numbering(machine)
    assert specification(machine, 0x7f) is None
    machine.close()
    with start(9, data, also=also).booted() as normal:
        assert "cannot start a service of kind 9" in normal.screen()
        assert after == numbering(normal) != during
    assert set(after[0].values()) <= set(during[0].values())


@pytest.mark.parametrize("kind, number", [(CD, 0xe0), (DISK, 0x80)])
def test_no_function_reaches_the_disk_beneath(start, contents, kind, number):
    machine = start(kind, contents(kind), flags=BOOTABLE | READ_ONLY).booted()
    before, drive = machine.image.digest(), Drive(machine, number)
    machine.write(BUFFER, FILL * 512)
    for function in 0x03, 0x0e, 0x0f, 0x19, 0x25, 0x46, 0x50, 0x51:
        assert drive.call(function, al=1, cx=1, dh=0, es=BUFFER >> 4,
                          bx=0).carry
    assert drive.call(0x00).status == 0
    assert machine.read(BUFFER, 512) == FILL * 512
    assert machine.image.digest() == before


@pytest.mark.parametrize("kind, offset", [
    (CD, BOOT_IMAGE * 2048 + 2047), (DISK, 445), (KERNEL, 1535)])
def test_each_kind_is_checked_against_its_digest(start, contents, kind,
                                                 offset):
    machine = start(kind, contents(kind), home="end", change=offset)
    machine.wait_for("does not match its digest").wait_for("Press Y")
    assert machine.press("n").booted().entry.tag == USER_TAG


@pytest.mark.parametrize("kind, events", [
    (CD, [b"PARTIES service"]), (DISK, [b"PARTIES service"]),
    (KERNEL, [b"PARTIES service", b"PARTIES kernel", b"PARTIES initrd",
              b"PARTIES arguments"])])
def test_each_kind_is_measured(start, contents, tpm, kind, events):
    extra = dict(initrd=INITRD, arguments=b"quiet") if kind == KERNEL else {}
    machine = start(kind, contents(kind), also=[
        "-chardev", f"socket,id=tpm,path={tpm}", "-tpmdev",
        "emulator,id=tpm0,chardev=tpm", "-device", "tpm-tis,tpmdev=tpm0"],
        **extra).booted()
    log = machine.read(machine.interrupt(0x1a, eax=0xbb00).esi, 16384)
    assert [event for event in events if event in log] == events
    for code in extra.values():
        assert hashlib.sha256(code).digest() in log


@pytest.mark.parametrize("kind", [CD, DISK, KERNEL])
def test_each_kind_leaves_other_disks_sealed(disk, boot_hpa, contents, kind):
    own = serve(disk(), "end", kind, contents(kind))
    machine = boot_hpa(disk().protect(HPA), also=attach(own, "virtio-blk"),
                       service="Rescue", policy="freeze")
    assert machine.entry.tag == 1
    assert machine.device("disk", "hpa-state") == "frozen"


@pytest.mark.parametrize("kind", [CD, DISK, KERNEL])
def test_firmware_that_knows_only_the_standard_refuses_each_kind(start,
                                                                 contents,
                                                                 kind):
    machine = start(kind, contents(kind), home="end",
                    options=dict(rom=variant_rom()))
    assert machine.booted().entry.tag == USER_TAG
    assert "Boot failed: no sectors to load" in machine.screen()

"""Functions 4Ah to 4Dh, and the drives that they emulate."""

import collections
import struct

import pytest

from support import buses
from support.buses import attach
from support.discs import (BOOT_IMAGE, CATALOG, FLOPPY_1200K, FLOPPY_1440K,
                           FLOPPY_2880K, HARD_DISK, NO_EMULATION)
from support.images import agent, pattern
from support.int13 import BUFFER, FILLER, PACKET, Drive
from support.scenes import HPA, rescue

LAYOUT = "<BBBBIHHHH3s"
Packet = collections.namedtuple(
    "Packet",
    "size media number controller lba device cache segment count chs")
TAG = 0xcd


def floppy_image():
    return agent(TAG) + pattern("floppy", 2399 * 512)


def disk_image():
    """One partition that ends at cylinder 9, head 3, sector 32."""
    sector = bytearray(agent(TAG))
    sector[446:462] = bytes([0x80, 1, 1, 0, 1, 3, 32, 9]) + struct.pack(
        "<II", 32, 1248)
    return bytes(sector) + pattern("disk", 1279 * 512)


def status(machine, number, al=1):
    result, data = Drive(machine, number).call_with(
        0x4b, b"\x13" + bytes([FILLER]) * 30, al=al)
    assert set(data[0x13:]) == {FILLER}
    return result.status, Packet(*struct.unpack_from(LAYOUT, data))


def specification(media, number, controller=1, **fields):
    return struct.pack(LAYOUT, *Packet(
        0x13, media, number, controller, BOOT_IMAGE, 0, 0, 0, 1, bytes(3)
    )._replace(**fields))


@pytest.fixture
def from_cd(disc, disk, boot):
    def start(media, content, bus="ide", also=()):
        return boot(attach(disc(media, content), bus, "bootindex=0",
                           kind="cd"), also)
    return start


@pytest.mark.core
@pytest.mark.parametrize("bus", buses.CD)
def test_4bh_describes_a_cd_booted_without_emulation(from_cd, bus):
    machine = from_cd(NO_EMULATION, agent(TAG), bus)
    code, packet = status(machine, machine.entry.dl)
    assert (code, *packet[:3], packet.lba, packet.count) == (
        0, 0x13, NO_EMULATION, machine.entry.dl, BOOT_IMAGE, 1)


def test_4bh_fails_on_a_drive_that_is_not_emulated(from_cd, disk, on_bus):
    machine = from_cd(NO_EMULATION, agent(TAG), also=attach(disk()))
    assert status(machine, 0x80)[0] == 0x01
    assert status(on_bus().machine, 0x80)[0] == 0x01


@pytest.mark.parametrize("media, track", [
    (FLOPPY_1200K, 15), (FLOPPY_1440K, 18), (FLOPPY_2880K, 36)])
def test_4bh_gives_the_geometry_as_08h_does(from_cd, media, track):
    machine = from_cd(media, floppy_image())
    assert Drive(machine, 0).geometry() == (80, 2, track)
    assert status(machine, 0)[1].chs == bytes([79, track, 1])


@pytest.mark.parametrize("media, kind", [
    (FLOPPY_1200K, 0x0d), (FLOPPY_1440K, 0x04), (FLOPPY_2880K, 0x06)])
def test_20h_names_the_floppy_that_is_emulated(from_cd, media, kind):
    result = Drive(from_cd(media, floppy_image()), 0).call(0x20)
    assert (result.status, result.al) == (0, kind)


def test_4bh_stop_gives_the_floppy_its_number_back(from_cd, disk):
    real = disk(2880)
    machine = from_cd(FLOPPY_1440K, floppy_image(), also=buses.floppy(real))
    assert Drive(machine, 1).read_chs((0, 0, 1)) == real.read(0)
    assert status(machine, 0x7f, al=0)[0] == 0
    assert Drive(machine, 0).read_chs((0, 0, 1)) == real.read(0)
    assert status(machine, 0)[0] == 0x01


@pytest.mark.parametrize("bus", ["ide", "ahci", "virtio-scsi", "usb-ehci"])
def test_4ah_emulated_floppy_has_the_extended_functions(from_cd, bus):
    drive = Drive(from_cd(FLOPPY_1200K, floppy_image(), bus), 0)
    assert not drive.call(0x41, bx=0x55aa).carry
    assert drive.parameters()[5:7] == (2400, 512)
    assert drive.read(3, 127, BUFFER + 1) == floppy_image()[1536:130 * 512]
    assert drive.read_long(1, 2399, 0x200000) == floppy_image()[512:]
    assert drive.transfer(0x42, 2400) == (0x01, 0)
    assert drive.transfer(0x43, 1) == (0x03, 0)


def test_4ah_emulated_hard_disk_moves_the_real_one_up(from_cd, disk):
    real = disk()
    machine = from_cd(HARD_DISK, disk_image(), also=attach(real))
    assert Drive(machine, 0x80).geometry()[1:] == (4, 32)
    assert Drive(machine, 0x80).read(1279) == disk_image()[-512:]
    assert Drive(machine, 0x81).read(0) == real.read(0)
    assert status(machine, 0x80, al=0)[0] == 0
    assert Drive(machine, 0x80).read(0) == real.read(0)
    assert Drive(machine, 0x80).call(0x08).dl == 1


@pytest.fixture
def idle_cd(second, disc):
    """The machine has booted a disk; the CD is on the second channel."""
    return lambda media, content: second(
        disc(media, content), "ide", "bus=ide.1", kind="cd")


@pytest.mark.parametrize("media, number, content", [
    (FLOPPY_1200K, 0, floppy_image), (HARD_DISK, 0x81, disk_image)])
def test_4ah_starts_emulation(idle_cd, media, number, content):
    cd = idle_cd(media, content())
    result, _ = cd.call_with(0x4a, specification(media, number), al=0)
    assert result.status == 0
    assert Drive(cd.machine, number).read_chs((0, 0, 2)) == content()[512:1024]
    assert status(cd.machine, number)[1][1:4] == (media, number, 1)


def test_4ah_refuses_a_packet_that_cannot_be_carried_out(idle_cd):
    cd = idle_cd(FLOPPY_1440K, floppy_image())
    for packet in (specification(9, 0), specification(2, 0, controller=0),
                   specification(2, 0, size=0x12), specification(2, 0x80),
                   specification(4, 0x85), specification(2, 0, lba=1 << 30)):
        assert cd.call_with(0x4a, packet, al=0)[0].carry
    assert status(cd.machine, 0x7f)[0] == 0x01


def test_4ah_and_4ch_leave_drive_00h_to_a_service(disk, disc, boot):
    image = disk().protect(HPA, [rescue()])
    cd = Drive(boot(attach(image, "ide", "bus=ide.0"),
                    attach(disc(HARD_DISK, disk_image()), "ide", "bus=ide.1",
                           kind="cd"), service="Rescue"), 0xe0)
    for function in 0x4a, 0x4c:
        assert cd.call_with(function, specification(FLOPPY_1440K, 0),
                            al=0)[0].status == 0x01
    assert Drive(cd.machine, 0).read(0) == agent(1)
    assert cd.call_with(0x4a, specification(HARD_DISK, 0x80),
                        al=0)[0].status == 0
    assert Drive(cd.machine, 0x80).read(0) == disk_image()[:512]


@pytest.mark.parametrize("media, segment, entered", [
    (FLOPPY_1440K, 0, (0x7c00, 0, 0)),
    (NO_EMULATION, 0x2000, (0, 0x2000, 0xe0))])
def test_4ch_boots_the_image(idle_cd, media, segment, entered):
    machine = idle_cd(media, floppy_image()).machine
    machine.write(PACKET, specification(media, 0, segment=segment, count=5))
    machine.start(machine.vector(0x13), ax=0x4c00, ds=PACKET >> 4, si=0)
    assert machine.booted().entry[:3] == entered and machine.entry.tag == TAG
    assert machine.read((segment or 0x7c0) * 16, 2560) == floppy_image()[:2560]


def test_4ch_returns_if_the_image_does_not_fit_in_memory(idle_cd):
    cd = idle_cd(FLOPPY_1440K, floppy_image())
    for fields in {"count": 0}, {"count": 2000}, {"segment": 0x10}:
        assert cd.call_with(0x4c, specification(2, 0, **fields),
                            al=0)[0].status == 0x01
    assert status(cd.machine, 0x7f)[0] == 0x01


@pytest.mark.core
def test_4dh_reads_the_boot_catalog(disc, boot):
    image = disc(NO_EMULATION, agent())
    image.fill(CATALOG + 1, 2)
    cd = Drive(boot(attach(image, kind="cd")), 0xe0)
    for first, count in (0, 1), (1, 2):
        packet = struct.pack("<BBHHH", 8, count, 16, BUFFER // 16 - 1, first)
        assert cd.call_with(0x4d, packet, al=0)[0].status == 0
        assert cd.machine.read(BUFFER, count * 2048) == image.read(
            CATALOG + first, count)


def test_4dh_refuses_a_bad_packet_and_a_cd_with_no_catalog(idle_cd):
    def read_catalog(cd, size=8, al=0):
        cd.machine.write(BUFFER, b"unread")
        result, _ = cd.call_with(0x4d, struct.pack("<BBHHH", size, 1, 0,
                                                   BUFFER // 16, 0), al=al)
        assert cd.machine.read(BUFFER, 6) == b"unread"
        return result.status
    cd = idle_cd(NO_EMULATION, agent())
    assert read_catalog(cd, size=7) == read_catalog(cd, al=1) == 0x01
    assert read_catalog(idle_cd(None, b"")) == 0x0c


def test_4ah_writes_to_no_memory_of_the_callers(idle_cd):
    cd = idle_cd(FLOPPY_1200K, floppy_image())
    vectors = cd.machine.read(0, 0x400)
    assert cd.call_with(0x4a, specification(FLOPPY_1200K, 0),
                        al=0)[0].status == 0
    assert cd.machine.read(0, 0x400) == vectors


def test_20h_and_18h_refuse_an_emulated_hard_disk(from_cd):
    drive = Drive(from_cd(HARD_DISK, disk_image()), 0x80)
    assert drive.call(0x20).status == 0x01
    assert drive.call(0x18, ch=9, cl=32).status == 0x01


def test_4bh_stop_takes_an_emulated_disk_from_the_count_once(from_cd, disk):
    machine = from_cd(HARD_DISK, disk_image(), also=attach(disk()))
    packet = status(machine, 0x7f, al=0)[1]
    assert Drive(machine, 0xe0).call_with(0x4a, specification(
        NO_EMULATION, 0xe0, packet.controller, device=packet.device),
        al=0)[0].status == 0
    assert machine.read(0x475, 1) == b"\1"

"""Generated records, the formatted geometry and the device index."""

import pytest

from support.build import hpa_qemu, rom_with, upstream_rom
from support.buses import attach
from support.images import USER_TAG, agent, pattern
from support.int13 import BUFFER, Drive
from support.records import GENERATED, Entry, record
from support.scenes import (HPA, SECTORS, area, messages, open_menu, rescue,
                            visible_sectors)


@pytest.mark.parametrize("bus", ["ide", "nvme"])
def test_generated_record_stands_in_for_the_mediums(disk, boot, setting, bus):
    image = disk().protect(HPA - 4096, [Entry("Old", HPA - 4096, 1)])
    image.write(HPA + 8, agent(9))
    below = image.fill(SECTORS - 3)
    before = image.digest()
    entries = [Entry(f"New {i}", HPA + i, 1) for i in range(9)]
    machine = boot(attach(disk(), "virtio-blk", "bootindex=0"),
                   attach(image, bus, "bootindex=1"),
                   setting("parties/record/1", record(SECTORS, HPA, entries)),
                   service="New 8")
    drive = Drive(machine, 0x81)
    data = record(SECTORS, HPA, entries, flags=GENERATED)

    assert machine.entry.tag == 9
    assert drive.read(SECTORS - 3, 3) == (
        below + data[512:].ljust(512, b"\0") + data[:512])
    for lba in SECTORS - 1, SECTORS - 2:
        assert drive.write(lba, pattern("no")) == 0x03
    assert visible_sectors(machine.leave(0x19), 0x81) == HPA
    assert visible_sectors(machine, 0x80) == SECTORS
    assert image.digest() == before


def test_generated_record_shows_only_in_a_services_good_reads(
        disk, boot, setting):
    image = disk()
    image.write(HPA, agent(1))
    last = image.fill(SECTORS - 1)
    machine = boot(attach(image, bad=[SECTORS - 2]), setting(
        "parties/record/0", record(SECTORS, HPA, [rescue()])),
        service="Rescue", policy="open")
    drive = Drive(machine, 0x80)
    machine.write(BUFFER, pattern("kept"))
    assert drive.transfer(0x44, SECTORS - 1) == (0, 1)
    assert machine.read(BUFFER, 512) == pattern("kept")
    assert drive.transfer(0x42, SECTORS - 2, 2)[1] == 0
    machine.leave(0x19)
    assert drive.read(SECTORS - 1) == last


@pytest.mark.parametrize("data, why", [
    (record(SECTORS + 1, HPA), "not for 131072 sectors"),
    (record(SECTORS, HPA, checksum_error=2), "wrong checksum"),
    (record(SECTORS, HPA)[:100], "only 100 bytes"),
    (b"x" * 100000, "no BEER signature"),
], ids=["size", "checksum", "short", "text"])
def test_unfit_generated_record_is_ignored(disk, boot, setting, data, why):
    machine = boot(attach(disk()), setting("parties/record/0", data))
    assert messages(machine) == [
        f"PARTIES disk 0: generated record ignored: {why}"]
    assert visible_sectors(machine) == SECTORS


def test_generated_record_that_ends_early_keeps_its_whole_entries(
        disk, boot, setting):
    data = record(SECTORS, HPA, [area(0), area(1)])[:-1]
    lines = messages(boot(attach(disk()), setting("parties/record/0", data)))
    assert lines[0].endswith("1 of 2 entries not read: the file ends early")
    assert "1 service," in lines[1]


def test_generated_record_for_no_disk_is_named(disk, boot, setting):
    machine = boot(attach(disk()),
                   setting("parties/record/1", record(SECTORS, HPA)))
    assert messages(machine) == [
        "opt/parties/record/1: ignored, because there is no such disk"]


@pytest.mark.parametrize("bus", ["ide", "ahci", "virtio-scsi", "nvme"])
@pytest.mark.parametrize("geometry", [(1024, 255, 32), (500, 256, 63)])
def test_formatted_geometry_is_what_chs_uses(disk, boot, bus, geometry):
    image = disk(143305920).protect(143300000, geometry=geometry)
    _, heads, track = geometry
    marker = image.fill((3 * heads + 200) * track + 4)
    drive = Drive(boot(attach(image, bus)), 0x80)
    assert drive.geometry() == geometry
    assert drive.read_chs((3, 200, 5)) == marker


def test_geometry_set_by_the_host_outranks_the_records(disk, boot):
    image = disk().protect(HPA, geometry=(14, 255, 32))
    machine = boot(attach(image, "ide", "lcyls=100,lheads=32,lsecs=17"))
    assert Drive(machine, 0x80).geometry()[1:] == (32, 17)


@pytest.mark.parametrize("bus", ["ide", "ahci", "virtio-blk", "nvme"])
@pytest.mark.parametrize("user", [HPA, 1000000, 4000000, 20000000])
def test_geometry_is_otherwise_upstreams_for_the_user_area(
        disk, boot, bus, user):
    ours = boot(attach(disk(user + 200000).protect(user), bus))
    theirs = boot(attach(disk(user), bus), rom=upstream_rom(), qemu=hpa_qemu())
    assert Drive(ours, 0x80).geometry() == Drive(theirs, 0x80).geometry()


def indexed(disk, wishes):
    return [attach(disk(tag=tag).protect(HPA, [rescue()], index=wish),
                   "virtio-blk") for tag, wish in enumerate(wishes)]


@pytest.mark.parametrize("wishes, order", [
    ([0xff, 0xff, 0x80], [2, 0, 1]),
    ([0x82, 0x80, 0x81], [1, 2, 0]),
    ([0x81, 0xff, 0xff], [1, 0, 2]),
    ([0x90, 0xff, 0x00], [1, 2, 0]),
    ([0x80, 0x80, 0x81], [0, 2, 1]),
])
def test_device_index_is_honoured_without_a_gap(disk, boot, wishes, order):
    machine = boot(indexed(disk, wishes),
                   rom=rom_with("PARTIES_DEVICE_INDEX=y"))
    assert [Drive(machine, 0x80 + i).read(0) for i in range(3)] \
        == [agent(tag) for tag in order]
    assert not Drive(machine, 0x83).exists()


def test_device_index_is_ignored_by_default(disk, boot):
    assert boot(indexed(disk, [0x81, 0x80])).entry.tag == 0


def test_menu_outranks_the_device_index(disk, power_on):
    machine = power_on(indexed(disk, [0x80]), attach(disk(), "virtio-blk"),
                       rom=rom_with("PARTIES_DEVICE_INDEX=y"), menu=True)
    open_menu(machine)
    assert machine.press("2").booted().entry.tag == USER_TAG

"""Clause 6, and trusted mode."""

import pytest

from support.buses import attach, floppy
from support.images import USER_TAG, agent, pattern, with_bpb
from support.int13 import BUFFER, FILLER, Drive, chs_registers
from support.records import (BOOTABLE, DRIVE_B, EMPTY, HIDDEN, READ_ONLY,
                             RECORD_READ_ONLY, Entry)
from support.scenes import FLOPPY, HPA, SECTORS, area, rescue


@pytest.fixture
def image(disk):
    return disk().protect(HPA, [rescue(), area(1)])


@pytest.fixture(params=[0x13, 0x40], ids=["int13", "int40"])
def drive(request, image, boot):
    machine = boot(attach(image, bad=[HPA + 500]), service="Rescue")
    return Drive(machine, 0, vector=request.param)


def changed(result):
    """The registers that a call did not keep, but for AH and the flags."""
    names = "al bx cx dx si di bp ds es fs gs".split()
    assert all(result[name] >> 16 == result.sent[name] >> 16
               for name in result)
    return {name for name in names
            if getattr(result, name) != getattr(result.sent, name)}


def floppy_count(machine):
    word = machine.interrupt(0x11).ax
    return (word >> 6 & 3) + 1 if word & 1 else 0


def test_housekeeping_succeeds_and_sends_no_command(drive, image):
    before = drive.machine.disk_counters()
    for function in 0x00, 0x05, 0x16, 0x17:
        result = drive.call(function, al=4, **chs_registers(0, 0, 1))
        assert (result.status, changed(result)) == (0, set())
    after = drive.machine.disk_counters()
    for counter in "rd_operations", "wr_operations":
        assert after[counter] == before[counter]


def test_status_of_the_last_call_is_in_al_and_ah(drive):
    assert drive.transfer_chs(0x02, (0, 0, 19))[0] == 0x01
    for _ in range(2):
        result = drive.call(0x01)
        assert (result.status, result.al) == (0x01, 0x01)
    drive.call(0x00)
    assert drive.call(0x01).ax == 0


def test_chs_follows_the_formula_of_clause_6_4(drive, image):
    lba = HPA + (3 * 2 + 1) * 18 + 17 - 1
    data = image.fill(lba, 40)
    assert drive.read_chs((3, 1, 17), 40) == data
    drive.machine.write(BUFFER, pattern("new"))
    assert drive.transfer_chs(0x03, (79, 1, 18)) == (0, 1)
    assert image.read(HPA + FLOPPY - 1) == pattern("new")


def test_nothing_past_the_area_is_reached(drive, image):
    before = image.digest()
    for function in 0x02, 0x03, 0x04:
        for address, count in (((79, 1, 18), 2), ((80, 0, 1), 1),
                               ((0, 2, 1), 1), ((0, 0, 0), 1), ((0, 0, 1), 0)):
            assert drive.transfer_chs(function, address, count)[0] == 0x01
    for function in 0x42, 0x43, 0x44:
        for lba, count in (FLOPPY, 1), (2**64 - HPA, 1):
            assert drive.transfer(function, lba, count) == (0x01, 0)
        assert drive.transfer(function, FLOPPY - 1, 2) == (
            0x01, function != 0x43)
    assert drive.transfer(0x47, FLOPPY)[0] == 0x01
    assert drive.transfer(0x47, FLOPPY - 1)[0] == 0
    assert image.digest() == before


def test_verify_reaches_the_medium_and_not_the_buffer(drive):
    drive.machine.write(BUFFER, pattern("kept", 4096))
    assert drive.transfer_chs(0x04, (0, 0, 1), 18) == (0, 18)
    status, good = drive.transfer_chs(0x04, (13, 1, 1), 18)
    assert status and good == 500 - 27 * 18
    status, good = drive.transfer(0x44, 490, 20)
    assert status and good == 10
    assert drive.machine.read(BUFFER, 4096) == pattern("kept", 4096)


def test_drive_describes_itself_as_other_media(drive):
    result = drive.call(0x08)
    assert (result.status, result.bl, result.dl) == (0, 0x10, 1)
    assert drive.geometry() == (80, 2, 18)
    table = drive.machine.read(result.es * 16 + result.di, 11)
    assert (table[3], table[4]) == (2, 18)

    result = drive.call(0x15)
    assert (result.ah, result.carry, changed(result)) == (2, False, set())
    result = drive.call(0x20)
    assert (result.status, result.al, changed(result)) == (0, 0x10, {"al"})


def test_media_type_for_format_must_fit(drive):
    for tracks, sectors in (79, 18), (80, 9):
        result = drive.call(0x18, ch=tracks, cl=sectors)
        assert (result.status, changed(result)) == (0, {"es", "di"})
        assert drive.machine.read(result.es * 16 + result.di, 11)[4] == sectors
    result = drive.call(0x08)
    assert drive.machine.read(result.es * 16 + result.di, 11)[4] == 18
    assert drive.call(0x18, ch=79, cl=36).status == 0x0c
    assert drive.call(0x18, ch=0, cl=0x40 | 18).status == 0x0c


def test_extensions_are_version_21h(drive):
    result = drive.call(0x41, bx=0x55aa)
    assert (result.carry, result.ah, result.bx) == (False, 0x21, 0xaa55)
    assert result.cx == 5
    assert drive.call(0x45, al=0).status == 0
    assert drive.call(0x46, al=0).status == 0xb2
    assert drive.call(0x0a).status == 0x01


def test_parameters_follow_table_3(drive):
    parameters = drive.parameters()
    assert parameters.flags & 0x77 == 0x03
    assert parameters[2:] == (80, 2, 18, FLOPPY, 512, 0xffffffff)
    for room, size in (26, 26), (29, 26), (30, 30), (31, 30):
        status, data = drive.raw_parameters(room)
        assert (status, data[0]) == (0, size)
        assert set(data[size:]) == {FILLER}
    status, data = drive.raw_parameters(25)
    assert status == 0x01 and set(data[2:]) == {FILLER}


@pytest.mark.parametrize("size, bpb, geometry", [
    (720, None, (40, 2, 9)),
    (2400, None, (80, 2, 15)),
    (5760, None, (80, 2, 36)),
    (5760, (2880, 2, 18), (160, 2, 18)),
    (2880, (2880, 0, 18), (80, 2, 18)),
    (2880, (9999, 4, 32), (78, 4, 32)),
    (300, (2880, 2, 18), (80, 2, 18)),
    (708, None, (80, 2, 18)),
    (3000, None, (80, 2, 36)),
    (3444, None, (82, 2, 21)),
    (7680, None, (80, 2, 48)),
    (65536, (65536, 64, 32), (32, 64, 32)),
    (100, (100, 16, 63), (1, 16, 63)),
    (5, None, (80, 2, 18)),
    (10000, None, (158, 1, 63)),
    (2**33 + 7, None, (1024, 255, 63)),
])
def test_geometry_is_the_bpbs_or_a_floppys_or_computed(
        disk, boot, size, bpb, geometry):
    image = disk(HPA + size + 1).protect(HPA, [rescue(size=size)])
    if bpb:
        image.write(HPA, with_bpb(agent(1), *bpb))
    last = image.fill(HPA + size - 1)
    drive = Drive(boot(attach(image), service="Rescue"), 0)
    assert drive.geometry() == geometry
    cylinders, heads, track = geometry
    assert drive.parameters()[2:6] == (
        max(min(cylinders, size // (heads * track)), 1), heads, track, size)
    assert drive.read(size - 1) == last
    if size <= cylinders * heads * track:
        tracks, sector = divmod(size - 1, track)
        assert drive.read_chs((*divmod(tracks, heads), sector + 1)) == last


@pytest.mark.parametrize("real", [0, 1, 2])
def test_real_floppies_move_up_by_one(disk, image, boot, real):
    floppies = [disk(FLOPPY, tag=100 + unit) for unit in range(real)]
    machine = boot(attach(image), [floppy(medium, unit) for unit, medium
                                   in enumerate(floppies)],
                   "-boot", "order=c", service="Rescue")
    assert floppy_count(machine) == real + 1
    for vector in 0x13, 0x40:
        for number, tag in enumerate([1, 100, 101][:real + 1]):
            drive = Drive(machine, number, vector=vector)
            assert drive.read_chs((0, 0, 1)) == agent(tag)
            assert drive.call(0x08).dl == real + 1
        assert not Drive(machine, real + 1, vector=vector).exists()

    assert floppy_count(machine.leave(0x19)) == real
    assert not Drive(machine, real).exists()
    if real:
        assert Drive(machine, 0).read_chs((0, 0, 1)) == agent(100)


def test_trusted_mode_reports_the_user_area_and_reaches_all(image, boot):
    machine = boot(attach(image), service="Rescue")
    drive = Drive(machine, 0x80)
    assert drive.parameters().sectors == HPA
    assert drive.geometry() == (HPA // 1008 - 1, 16, 63)
    assert drive.read(SECTORS - 2, 2) == image.read(SECTORS - 2, 2)
    assert drive.read(HPA - 1, 2)[512:] == agent(1)
    assert drive.read_chs((HPA // 1008, HPA // 63 % 16, HPA % 63 + 1)) \
        == agent(1)
    for lba in 5, area(1).start, SECTORS - 1:
        assert drive.write(lba, pattern(lba)) == 0
        assert image.read(lba) == pattern(lba)
    assert drive.transfer(0x42, SECTORS - 1, 2) == (0x01, 1)


@pytest.mark.parametrize("bus", ["ide", "virtio-blk"])
def test_read_only_refuses_writes_by_either_number(disk, boot, bus):
    entries = [rescue(flags=BOOTABLE | READ_ONLY), area(1),
               area(2, flags=HIDDEN | READ_ONLY)]
    image = disk().protect(HPA, entries, flags=RECORD_READ_ONLY)
    before = image.digest()
    machine = boot(attach(image, bus), service="Rescue")
    data = pattern("no", 1024)

    assert Drive(machine, 0).write(5, data) == 0x03
    assert Drive(machine, 0).transfer_chs(0x03, (0, 0, 1)) == (0x03, 0)
    whole = Drive(machine, 0x80)
    for lba in HPA - 1, HPA + FLOPPY - 1, area(2).start - 1, SECTORS - 2:
        assert whole.write(lba, data) == 0x03
    assert image.digest() == before
    for lba in HPA - 2, area(1).start, SECTORS - 3:
        assert whole.write(lba, data) == 0


@pytest.mark.parametrize("real", [0, 1, 2])
def test_first_area_for_b_is_drive_01h_on_a_normal_boot(disk, boot, real):
    flags = [DRIVE_B | HIDDEN, DRIVE_B | EMPTY, DRIVE_B, DRIVE_B]
    image = disk().protect(HPA, [area(i, flags=value)
                                 for i, value in enumerate(flags)])
    machine = boot(attach(image), "-boot", "order=c",
                   [floppy(disk(FLOPPY, tag=100 + unit), unit)
                    for unit in range(real)])
    drive = Drive(machine, 1)

    assert machine.entry.tag == USER_TAG
    assert drive.read_chs((0, 0, 1)) == agent(3)
    assert drive.write(9, pattern("b")) == 0
    assert image.read(area(2).start + 9) == pattern("b")
    assert Drive(machine, 0x80).transfer(0x42, area(2).start) == (0x01, 0)
    assert drive.call(0x08).dl == floppy_count(machine) == max(2, real + 1)
    assert Drive(machine, 0).exists() == bool(real)
    if real == 2:
        assert Drive(machine, 0).read_chs((0, 0, 1)) == agent(100)
        assert Drive(machine, 2).read_chs((0, 0, 1)) == agent(101)


def test_b_is_absent_during_a_service_and_back_after_it(disk, boot):
    entries = [rescue(), Entry("Data", HPA + 4000, 720, DRIVE_B | READ_ONLY)]
    machine = boot(attach(disk().protect(HPA, entries)), service="Rescue")
    drive = Drive(machine, 1)
    assert not drive.exists()
    machine.leave(0x18)
    assert drive.read(0) == agent(2)
    assert drive.write(1, pattern("no")) == 0x03


def test_b_is_read_only_if_it_is_bootable_too(disk, boot):
    image = disk().protect(HPA, [rescue(flags=BOOTABLE | DRIVE_B)])
    machine = boot(attach(image), service="Rescue")
    assert Drive(machine, 0).write(1, pattern("its own")) == 0
    drive = Drive(machine.leave(0x19), 1)
    assert drive.write(0, pattern("no")) == 0x03
    assert drive.read(0, 2) == agent(1) + pattern("its own")


def test_b_that_cannot_be_read_is_not_offered(disk, boot):
    machine = boot(attach(disk().protect(HPA, [area(0, flags=DRIVE_B)]),
                          bad=[HPA]))
    assert not Drive(machine, 1).exists()
    assert "Drive B: is not available: cannot read Tool 0" in machine.screen()


def test_verify_and_errors_inside_a_large_sector(disk, boot):
    image = disk(9000, sector_size=4096).protect(
        8000, [Entry("Rescue", 8000, 360)])
    drive = Drive(boot(attach(image, "virtio-blk", bad=[8002]),
                       service="Rescue"), 0)
    drive.machine.write(BUFFER, pattern("kept", 4096))
    assert drive.transfer(0x44, 9, 3) == (0, 3)
    for function in 0x42, 0x43, 0x44:
        status, count = drive.transfer(function, 17, 2)
        assert status and count == 0
    assert drive.machine.read(BUFFER, 4096) == pattern("kept", 4096)


def test_write_with_verify_has_the_disks_cache_written(image, boot):
    machine = boot(attach(image), service="Rescue")
    assert Drive(machine, 0).transfer(0x43, 9, 2, al=2) == (0, 2)
    assert machine.disk_counters()["flush_operations"] == 1

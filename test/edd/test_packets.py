"""Functions 41h to 44h and 47h: the address packet in its three forms."""

import struct

import pytest

from support import buses
from support.images import pattern
from support.int13 import BUFFER, FILL, flat_packet, long_packet
from support.memory import RAM, memory_map

HIGH = 0x1000000
EFER, LONG_MODE = 0xc0000080, 0x100
WRMSR, RDMSR = b"\x0f\x30\xcf", b"\x0f\x32\xcf"  # each with an IRET
every_bus = pytest.mark.parametrize("bus", buses.ALL)
main_buses = pytest.mark.parametrize("bus", buses.MAIN)


@pytest.mark.core
@main_buses
def test_41h_reports_version_3_with_every_subset(on_bus, bus):
    result = on_bus(bus).call(0x41, bx=0x55aa)
    assert (result.carry, result.ah, result.bx, result.cx) == (
        False, 0x30, 0xaa55, 0x0f)


def test_41h_does_not_test_bx(on_bus):
    assert on_bus().call(0x41, bx=0).bx == 0xaa55


def test_41h_refuses_floppies_and_absent_drives(disk, on_bus):
    drive = on_bus(also=["-boot", "order=c", buses.floppy(disk(2880))])
    for drive.number in 0x00, 0x81, 0x90, 0xe0, 0xff:
        assert drive.call(0x41, bx=0x55aa).status == 0x01


@every_bus
def test_42h_reads_to_any_segmented_address(on_bus, bus):
    drive = on_bus(bus)
    data = drive.image.fill(1000, 127)
    for buffer in BUFFER, BUFFER + 1, BUFFER + 2, 0x2ff03:
        for count in 1, 9, 127:
            assert drive.read(1000, count, buffer) == data[:count * 512]


@every_bus
def test_43h_writes_from_any_segmented_address(on_bus, bus):
    drive = on_bus(bus)
    for buffer in BUFFER, BUFFER + 1, 0x2ff02:
        data = pattern(buffer, 127 * 512)
        assert drive.write(1000, data, buffer) == 0
        assert drive.image.read(999, 129) == bytes(512) + data + bytes(512)


@pytest.mark.parametrize("segment, offset", [(0x2000, 0xffff), (0xffff, 0x10)])
def test_42h_takes_half_of_the_flat_mark_for_an_address(on_bus, segment,
                                                        offset):
    drive = on_bus()
    data = drive.image.fill(77)
    packet = struct.pack("<BxHHHQQ", 24, 1, offset, segment, 77, HIGH)
    assert drive.call_with(0x42, packet)[0].status == 0
    assert drive.machine.read(segment * 16 + offset, 512) == data


@pytest.mark.core
@main_buses
def test_42h_reads_to_a_flat_address(on_bus, bus):
    drive = on_bus(bus)
    data = drive.image.fill(77, 127)
    for address in 0x30000, 0x10fff0, HIGH + 3:
        assert drive.call_with(0x42, flat_packet(77, 127, address)
                               )[0].status == 0
        assert drive.machine.read(address, len(data)) == data


@every_bus
def test_42h_reads_a_long_count_at_any_alignment(on_bus, bus):
    drive = on_bus(bus)
    data = drive.image.fill(3, 700)
    for address in HIGH, HIGH + 0xfffc, HIGH + 2, HIGH + 1, 0x20001:
        assert drive.read_long(3, 700, address) == data


@every_bus
def test_43h_writes_a_long_count_at_any_alignment(on_bus, bus):
    drive = on_bus(bus)
    for address in HIGH + 0xfffc, HIGH + 1:
        data = pattern(address, 300 * 512)
        drive.machine.write(address, data)
        assert drive.transfer_long(0x43, 9, 300, address) == (0, 300)
        assert drive.image.read(9, 301) == data + bytes(512)


@pytest.mark.parametrize("bus", ["ide", "ahci", "virtio-blk", "nvme"])
def test_42h_takes_a_count_of_more_than_16_bits(on_bus, bus):
    drive = on_bus(bus)
    places = [0, 8191, 8192, 32767, 32768, 65535, 65536, 69999]
    marks = [drive.image.fill(5 + place) for place in places]
    assert drive.transfer_long(0x42, 5, 70000, HIGH) == (0, 70000)
    assert [drive.machine.read(HIGH + place * 512, 512)
            for place in places] == marks


@main_buses
def test_42h_and_43h_reach_memory_above_4_gib(on_bus, bus):
    # With long mode, SeaBIOS 1.16.3 puts NVMe's registers out of its reach.
    cpu = ["-cpu", "qemu64,-lm"] if bus == "nvme" else []
    drive = on_bus(bus, also=["-M", "max-ram-below-4g=64M", cpu],
                   memory="128M")
    data = drive.image.fill(50, 300)
    address = (1 << 32) + 0x1ff001
    assert drive.read_long(50, 300, address) == data
    assert drive.transfer_long(0x43, 900, 300, address) == (0, 300)
    assert drive.image.read(900, 300) == data


def test_42h_reaches_high_memory_with_a20_off_and_leaves_it_off(on_bus):
    drive = on_bus()
    data = drive.image.fill(4)
    drive.machine.interrupt(0x15, ax=0x2400)
    assert drive.read_long(4, 1, 0x130000) == data
    assert drive.machine.interrupt(0x15, ax=0x2402).al == 0


@pytest.mark.core
def test_42h_refuses_addresses_that_are_not_ram(on_bus):
    drive = on_bus()
    for address in ((64 << 20) - 512, 0xfee00000, (1 << 32) - 512, 1 << 32,
                    (1 << 64) - 512):
        assert drive.transfer_long(0x42, 0, 2, address) == (0x01, 0)
    assert drive.transfer_long(0x42, 0, 0xffffffff, HIGH) == (0x01, 0)


def test_42h_and_43h_refuse_memory_that_the_firmware_keeps(on_bus):
    drive = on_bus()
    drive.image.fill(9)
    kept = [start for start, size, kind in memory_map(drive.machine)
            if kind != RAM and start >= 1 << 20]
    assert kept[0] < 64 << 20
    for address in kept:
        for function in 0x42, 0x43:
            assert drive.transfer_long(function, 9, 1, address) == (0x01, 0)


def test_42h_above_4_gib_suits_a_caller_on_its_way_to_long_mode(on_bus):
    drive = on_bus(also=["-M", "max-ram-below-4g=64M,smm=off"], memory="128M")
    machine = drive.machine
    data = drive.image.fill(50)
    machine.call(machine.load(WRMSR), ecx=EFER, eax=LONG_MODE, edx=0)
    assert drive.read_long(50, 1, (1 << 32) + 4096) == data
    assert machine.call(machine.load(RDMSR), ecx=EFER).eax == LONG_MODE


def test_42h_refuses_memory_above_4_gib_on_a_processor_without_pae(on_bus):
    drive = on_bus(memory="128M", also=[
        "-M", "max-ram-below-4g=64M,smm=off", "-cpu", "qemu64,-pae"])
    assert drive.transfer_long(0x42, 50, 1, 1 << 32) == (0x01, 0)


def segmented(size=16, count=1):
    return struct.pack("<BxHHHQ", size, count, 0, BUFFER >> 4, 0)


def resized(packet, size):
    return bytes([size]) + packet[1:]


@pytest.mark.core
@pytest.mark.parametrize("packets", [
    pytest.param([segmented(size) for size in (0, 1, 15)], id="under-16"),
    pytest.param([segmented(count=n) for n in (0x81, 0xfe, 0x100)],
                 id="count"),
    pytest.param([resized(flat_packet(0, 1, BUFFER), 23),
                  resized(long_packet(0, 1, BUFFER), 27)], id="too-short")])
def test_42h_refuses_a_malformed_packet(on_bus, packets):
    drive = on_bus()
    drive.machine.write(BUFFER, FILL * 512)
    for packet in packets:
        assert drive.call_with(0x42, packet)[0].status == 0x01
    assert drive.machine.read(BUFFER, 512) == FILL * 512


def test_42h_ignores_the_rest_of_a_longer_packet(on_bus):
    drive = on_bus()
    packet = segmented(255) + FILL * 239
    result, after = drive.call_with(0x42, packet)
    assert (result.status, after) == (0, packet)
    assert drive.machine.read(BUFFER, 512) == drive.image.read(0)


def test_42h_takes_counts_of_0_and_128(on_bus):
    drive = on_bus()
    assert drive.read(1, 0) == b""
    assert drive.image.fill(1, 128) == drive.read(1, 128)


@pytest.mark.core
@main_buses
def test_43h_refuses_whole_a_range_that_passes_the_end(on_bus, bus):
    drive = on_bus(bus)
    before, end = drive.image.digest(), drive.image.sectors
    drive.machine.write(BUFFER, FILL * 1024)
    assert drive.transfer(0x43, end - 1, 2) == (0x01, 0)
    for function in 0x42, 0x43, 0x44:
        for lba in end, 1 << 32, 1 << 48, (1 << 64) - 1:
            assert drive.transfer(function, lba, 2) == (0x01, 0)
    assert drive.machine.read(BUFFER, 1024) == FILL * 1024
    assert drive.image.digest() == before


@pytest.mark.parametrize("bus", buses.ALL)
def test_42h_brings_what_there_is_of_a_range_that_passes_the_end(on_bus, bus):
    drive = on_bus(bus, sectors=1024)
    data = drive.image.fill(1021, 3)
    for address, transfer in ((BUFFER, drive.transfer),
                              (0x200000, drive.transfer_long)):
        drive.machine.write(address, FILL * 4096)
        assert transfer(0x42, 1021, 8, address) == (0x01, 3)
        assert drive.machine.read(address, 4096) == data.ljust(4096, FILL)
    assert drive.transfer(0x44, 1021, 8) == (0x01, 3)


@pytest.mark.parametrize("bus", buses.CD)
def test_42h_brings_what_there_is_of_a_range_that_passes_a_discs_end(
        disc, second, bus):
    image = disc(sectors=400)
    data = image.fill(397, 3)
    drive = second(image, bus, kind="cd")
    assert drive.transfer(0x42, 397, 8) == (0x01, 3)
    assert drive.machine.read(BUFFER, len(data)) == data


def test_02h_brings_what_there_is_of_a_range_that_passes_the_end(on_bus):
    drive = on_bus(sectors=5)
    data = drive.image.fill(1, 4)
    assert drive.transfer_chs(0x02, (0, 0, 2), 16) == (0x01, 4)
    assert drive.machine.read(BUFFER, 2048) == data


def test_43h_takes_only_0_1_and_2_in_al(on_bus):
    drive = on_bus()
    drive.machine.write(BUFFER, FILL * 512)
    for al in 0, 1, 2, 3, 0x80, 0xff:
        assert drive.transfer(0x43, 1 + al, al=al)[0] == (al > 2)
        assert any(drive.image.read(1 + al)) == (al <= 2)


# QEMU keeps no counters for SD cards.
@pytest.mark.parametrize("bus", [bus for bus in buses.MAIN if bus != "sd"])
def test_43h_with_verify_reads_the_medium_back(on_bus, bus):
    drive = on_bus(bus)
    before = drive.machine.disk_counters()
    assert drive.transfer(0x43, 5, 20, al=2) == (0, 20)
    moved = drive.machine.disk_counters() - before
    assert moved["rd_bytes"] == moved["wr_bytes"] == 20 * 512


@main_buses
def test_44h_changes_no_memory(on_bus, bus):
    drive = on_bus(bus)
    drive.machine.write(BUFFER, FILL * 65536)
    assert drive.transfer(0x44, 0, 127) == (0, 127)
    assert drive.machine.read(BUFFER, 65536) == FILL * 65536


def test_47h_accepts_every_sector_and_no_other(on_bus):
    drive = on_bus()
    assert drive.transfer(0x47, drive.image.sectors - 1)[0] == 0
    assert drive.transfer(0x47, drive.image.sectors)[0] == 0x01


@pytest.mark.parametrize("bus", buses.CD)
def test_42h_reads_a_cd_in_every_form(disc, second, bus):
    image = disc()
    data = image.fill(100, 200)
    drive = second(image, bus, kind="cd")
    assert drive.read(100, 127, BUFFER + 1) == data[:127 * 2048]
    assert drive.read_long(100, 200, HIGH + 1) == data
    assert drive.transfer(0x44, 100, 9) == (0, 9)
    assert drive.transfer(0x43, 100) == (0x03, 0)
    assert drive.transfer(0x42, image.sectors + 500)[0] != 0
    assert drive.read(100) == data[:2048]


def test_47h_ignores_the_count(on_bus):
    drive = on_bus()
    assert drive.transfer(0x47, drive.image.sectors - 1, 100)[0] == 0


def test_02h_refuses_what_lies_outside_the_geometry(on_bus):
    drive = on_bus()
    cylinders, heads, track = drive.geometry()
    # 08h keeps one cylinder back; the disk has some sectors after that one.
    for address, count in (((0, 0, 1), 129), ((0, 0, 1), 0), ((1, 0, 0), 1),
                           ((0, heads, 1), 1), ((cylinders + 1, 0, 1), 1)):
        assert drive.transfer_chs(0x02, address, count)[0] == 0x01
    assert drive.transfer_chs(0x02, (cylinders, 0, track)) == (0, 1)


def test_43h_reads_nothing_back_unless_asked(on_bus):
    drive = on_bus()
    before = drive.machine.disk_counters()["rd_operations"]
    assert drive.transfer(0x43, 9, al=1) == drive.transfer(0x42, 9, al=2)
    assert drive.machine.disk_counters()["rd_operations"] == before + 1

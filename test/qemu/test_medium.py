"""Every road to the medium stops at the limit."""

import struct

import pytest

from qemu.drive import ABRT, IDNF, NATIVE, OK, UNC, USER, VERIFY_EXT
from qemu.hosts import QUEUED, SECTOR, Ahci

READS = {"pio": (0x20, 0x21, 0x24), "multiple": (0xc4, 0x29),
         "dma": (0xc8, 0x25), "ncq": (0x60,)}
WRITES = {"pio": (0x30, 0x31, 0x34, 0x3c), "multiple": (0xc5, 0x39),
          "dma": (0xca, 0x35), "ncq": (0x61,)}
VERIFIES = (0x40, 0x41, 0x42)

SHOWN, HIDDEN = b"u" * SECTOR, b"h" * SECTOR
# Two sectors each: over the limit, just past it, and at the native end.
OUTSIDE = (USER - 1, USER, NATIVE - 2)


def opcodes(roads, adapter):
    return [opcode for road, some in roads.items() for opcode in some
            if road != "ncq" or adapter is Ahci]


def contents(drive, lba, count):
    with open(drive.image, "rb") as image:
        image.seek(lba * SECTOR)
        return image.read(count * SECTOR)


@pytest.fixture
def drive(plug):
    drive = plug()
    with open(drive.image, "r+b") as image:
        image.seek((USER - 16) * SECTOR)
        image.write(SHOWN * 16 + HIDDEN * (NATIVE - USER))
    assert drive.resize(USER) == OK
    return drive


def test_reads_stop_at_the_limit(drive, adapter):
    for opcode in opcodes(READS, adapter):
        result = drive.run(opcode, USER - 2, 2, receive=2 * SECTOR)
        assert (result.error, result.data) == (OK, SHOWN * 2), hex(opcode)
        for lba in OUTSIDE:
            result = drive.run(opcode, lba, 2, receive=2 * SECTOR)
            assert (result.status, result.error) == (
                0x41 if opcode in QUEUED else 0x51, IDNF), hex(opcode)
            assert b"h" not in result.data
            assert opcode in QUEUED or result.lba == max(lba, USER)


def test_writes_stop_at_the_limit(drive, adapter):
    for opcode in opcodes(WRITES, adapter):
        data = bytes([opcode]) * 2 * SECTOR
        assert drive.run(opcode, USER - 2, 2, send=data).error == OK
        for lba in OUTSIDE:
            result = drive.run(opcode, lba, 2, send=bytes(2 * SECTOR))
            assert result.error == IDNF, hex(opcode)
        assert contents(drive, USER - 2, 2) == data
    assert contents(drive, USER, NATIVE) == HIDDEN * (NATIVE - USER)


def test_every_road_reaches_an_opened_area(drive, adapter):
    assert drive.resize(NATIVE) == OK
    for opcode in opcodes(READS, adapter):
        assert drive.run(opcode, USER, 1, receive=SECTOR).data == HIDDEN
    for opcode in opcodes(WRITES, adapter):
        data = bytes([opcode]) * SECTOR
        assert drive.run(opcode, NATIVE - 1, 1, send=data).error == OK
        assert contents(drive, NATIVE - 1, 1) == data


def test_chs_addresses_stop_at_the_limit(drive):
    # 100,000 is cylinder 99, head 3, sector 20.
    last = 3 << 24 | 99 << 8 | 19
    assert drive.run(0x20, last, 1, receive=SECTOR, mode=0).data == SHOWN
    assert drive.run(0x20, last + 1, 1, receive=SECTOR, mode=0).error == IDNF


def test_verify_stops_at_the_limit(drive):
    for opcode in VERIFIES:
        assert drive.run(opcode, USER - 2, 2).error == OK
        assert [drive.run(opcode, lba, 2).error for lba in OUTSIDE] == [
            IDNF] * 3


@pytest.mark.parametrize("opcode, most", [(0x40, 256), (0x42, 65536)])
def test_a_count_of_zero_is_the_largest_count(drive, opcode, most):
    assert drive.run(opcode, USER - most, 0).error == OK
    assert drive.run(opcode, USER - most + 1, 0).error == IDNF


def test_trim_stops_at_the_limit(drive):
    def trim(lba, count):
        ranges = struct.pack("<Q", count << 48 | lba).ljust(SECTOR, b"\0")
        return drive.run(0x06, 0, 1, 1, ranges).error

    assert trim(USER - 8, 16) == trim(USER, 8) == ABRT
    assert contents(drive, USER - 8, 16) == SHOWN * 8 + HIDDEN * 8
    assert trim(USER - 8, 8) == OK
    assert contents(drive, USER - 8, 16) == bytes(8 * SECTOR) + HIDDEN * 8


@pytest.mark.parametrize("bad", [1000, (1 << 32) + 1000])
def test_verify_names_the_first_unreadable_sector(plug, bad):
    drive = plug(sectors=bad + 1000, bad=bad)
    assert drive.run(VERIFY_EXT, bad - 700, 700).error == OK
    for lba, count in (bad - 700, 900), (bad, 1), (bad - 1, 2):
        result = drive.run(VERIFY_EXT, lba, count)
        assert (result.status, result.error, result.lba) == (0x51, UNC, bad)
    assert drive.run(VERIFY_EXT, bad + 1, 700).error == OK


def test_a_failed_pio_read_is_reported(plug):
    assert plug(bad=5).read(5).error == ABRT

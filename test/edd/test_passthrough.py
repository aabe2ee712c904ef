"""The functions that pass a command to the drive."""

import struct

import pytest

from support import buses
from support.build import hpa_qemu
from support.buses import attach
from support.images import pattern
from support.int13 import BUFFER, FILL, PACKET, Drive

NO_DATA, DATA_IN, DATA_OUT, RESET = 0x00, 0x40, 0x80, 0xc0
NOT_DONE, NOT_HERE, TOO_SHORT = 0x80, 0x97, 0xc3
CDB = 0x8100
ata_buses = pytest.mark.parametrize("bus", ["ide", "ahci"])


def send(drive, cdb, direction=NO_DATA, size=0, *, length=24, offset=0,
         milliseconds=5000):
    """Function 50h, with the layout that `length` implies."""
    count = struct.pack("<I4x" if length >= 24 else "<H", size)
    drive.machine.write(CDB, cdb or b"\0")
    drive.machine.write(PACKET, struct.pack(
        "<HBBHH", length, direction, len(cdb), 0, CDB >> 4) + count
        + struct.pack("<4H", offset, BUFFER >> 4, milliseconds, 10))
    return drive.call(0x50, al=0xd7, es=PACKET >> 4, si=0).status


def receive(drive, cdb, size, offset=0, **options):
    drive.machine.write(BUFFER, FILL * (size + 8))
    assert send(drive, cdb, DATA_IN, size, offset=offset, **options) == 0
    data = drive.machine.read(BUFFER, size + 8)
    assert data[:offset] + data[offset + size:] == FILL * 8
    return data[offset:offset + size]


def blocks(opcode, lba, count):
    return struct.pack(">BxIxHx", opcode, lba, count)


@pytest.mark.core
@pytest.mark.parametrize("bus", buses.CD)
def test_50h_reads_from_a_cd_drive(second, disc, bus):
    image = disc()
    data = image.fill(50, 8)
    cd = second(image, bus, kind="cd")
    cd.call(0x49)
    for length in 18, 24:
        assert receive(cd, blocks(0x28, 50, 8), 16384, length=length) == data
    # QEMU's drive never ends a PIO answer of odd length.
    size = 14 if bus == "ide" else 13
    inquiry = receive(cd, bytes([0x12, 0, 0, 0, size, 0]), size, offset=1)
    assert (inquiry[0], inquiry[8:12]) == (5, b"QEMU")


@pytest.mark.parametrize("bus", ["virtio-scsi", "lsi", "esp", "megasas",
                                 "mptsas", "pvscsi", "usb-xhci", "uas"])
def test_50h_writes_to_a_scsi_disk(on_bus, bus):
    drive = on_bus(bus)
    drive.machine.write(BUFFER, pattern("out", 2048))
    assert send(drive, blocks(0x2a, 9, 4), DATA_OUT, 2048) == 0
    assert drive.image.read(9, 4) == pattern("out", 2048)
    assert send(drive, bytes(6)) == 0


@pytest.mark.parametrize("bus", ["virtio-scsi", "lsi", "esp", "megasas",
                                 "mptsas", "pvscsi"])
def test_50h_with_too_small_a_buffer_leaves_the_disk_working(on_bus, bus):
    drive = on_bus(bus)
    drive.machine.write(BUFFER, FILL * 2048)
    send(drive, blocks(0x28, 9, 4), DATA_IN, 512)
    assert drive.machine.read(BUFFER + 512, 1536) == FILL * 1536
    assert drive.image.fill(100, 8) == drive.read(100, 8)


@pytest.mark.parametrize("bus", ["ide", "ahci", "usb-ehci"])
def test_50h_leaves_the_sense_data_for_the_caller(second, disc, bus):
    cd = second(disc(), bus, kind="cd")
    cd.call(0x49)
    assert send(cd, blocks(0x28, 1 << 30, 1), DATA_IN, 2048) == NOT_DONE
    sense = receive(cd, bytes([3, 0, 0, 0, 18, 0]), 18)
    assert (sense[2] & 15, sense[12]) == (5, 0x21)


def test_50h_checks_its_packet(second, disc):
    cd = second(disc(), "ide", kind="cd")
    assert send(cd, bytes(12), length=17) == TOO_SHORT
    assert send(cd, bytes(12), milliseconds=0) == NOT_DONE
    assert send(cd, bytes(17)) == NOT_DONE
    assert send(cd, b"") == send(cd, b"", RESET) == 0
    assert cd.call(0x50, al=0x01).status == 0x01


def test_50h_is_not_for_ata_disks(on_bus):
    assert send(on_bus(), bytes(12)) == NOT_HERE


def test_50h_is_not_for_a_disk_with_a_protected_area(disk, boot):
    drive = Drive(boot(attach(disk().protect(9000), "virtio-scsi")), 0x80)
    assert send(drive, blocks(0x28, 9000, 1), DATA_IN, 512) == NOT_HERE


def sector_call(drive, function, offset=0):
    result = drive.call(function, es=BUFFER >> 4, bx=offset)
    return result.status, drive.machine.read(BUFFER + offset, 512)


@pytest.mark.core
@ata_buses
def test_25h_returns_the_identify_data(on_bus, disc, bus):
    place = ["bus=ide.0"] if bus == "ide" else []
    drive = on_bus(bus, "serial=ABCD",
                   also=attach(disc(), bus, *place, kind="cd"))
    code, data = sector_call(drive, 0x25, offset=1)
    assert (code, data[20:24]) == (0, b"BADC")
    assert struct.unpack_from("<I", data, 120) == (131072,)
    code, data = sector_call(Drive(drive.machine, 0xe0), 0x25)
    assert (code, data[1] >> 6) == (0, 2)


@pytest.mark.parametrize("bus", ["ide", "ahci", "nvme"])
def test_0eh_0fh_and_51h_need_a_drive_that_has_the_command(on_bus, bus):
    drive = on_bus(bus)
    drive.machine.write(BUFFER, struct.pack("<I", 512))
    for function in 0x0e, 0x0f, 0x51:
        assert sector_call(drive, function)[0] == 0x01
    assert drive.read(0) == drive.image.read(0)


RARE = "hpa=on,x-buffer-commands=on"


@ata_buses
def test_0eh_returns_what_0fh_stored(on_bus, bus):
    drive = on_bus(bus, RARE, qemu=hpa_qemu())
    before = drive.image.digest()
    drive.machine.write(BUFFER, pattern("buffer"))
    assert sector_call(drive, 0x0f)[0] == 0
    assert sector_call(drive, 0x0e, offset=513) == (0, pattern("buffer"))
    assert drive.image.digest() == before


def security(drive, direction, payload, protocol=0xf0):
    header = struct.pack("<Q", len(payload))
    drive.machine.write(BUFFER, header + payload + FILL)
    result = drive.call(0x51, al=direction, dh=protocol, cx=0x1234,
                        es=BUFFER >> 4, bx=0)
    return result.status, drive.machine.read(BUFFER + 8, len(payload) + 1)


@ata_buses
def test_51h_sends_and_receives(on_bus, bus):
    drive = on_bus(bus, RARE, qemu=hpa_qemu())
    for size in 1024, 700:
        assert security(drive, 0, pattern(size, size))[0] == 0
        assert security(drive, 0x80, bytes(size)) == (
            0, b"\x34\x12" + pattern(size, size)[2:] + FILL)
    assert security(drive, 0x80, bytes(512), protocol=1)[0] == 0x01


def test_51h_is_not_for_a_disk_with_a_protected_area(disk, boot):
    machine = boot(attach(disk().protect(9000), "ide", RARE), qemu=hpa_qemu())
    assert security(Drive(machine, 0x80), 0, bytes(512))[0] == 0x01


@ata_buses
def test_19h_parks_the_drive(on_bus, bus):
    drive = on_bus(bus, trace=True)
    assert drive.call(0x19).status == 0
    assert drive.machine.ata_commands()[-1] == 0xe0
    assert drive.read(0) == drive.image.read(0)


@ata_buses
def test_0eh_is_not_sent_to_a_drive_that_lacks_it(on_bus, bus):
    drive = on_bus(bus, trace=True)
    assert sector_call(drive, 0x0e)[0] == 0x01
    assert 0xe4 not in drive.machine.ata_commands()


def test_25h_refuses_a_buffer_that_passes_1_mib(on_bus):
    drive = on_bus()
    assert drive.call(0x25, es=0xffff, bx=0).status == 0x01
    assert not any(drive.machine.read(0x100000, 512))


def test_50h_refuses_an_odd_buffer_that_the_scratch_cannot_hold(second, disc):
    cd = second(disc(), "ide", kind="cd")
    assert send(cd, blocks(0x28, 0, 4), DATA_IN, 8192, offset=1) == NOT_DONE


def test_50h_with_no_command_sends_none(second):
    assert send(second(None, "ide", kind="cd"), b"") == 0


def test_50h_cuts_off_a_drive_that_sends_far_too_much(second, disc):
    image = disc()
    data = image.fill(50)
    cd = second(image, "ide", kind="cd")
    cd.machine.write(BUFFER, FILL * 4096)
    assert send(cd, blocks(0x28, 50, 100), DATA_IN, 2048) == NOT_DONE
    assert cd.machine.read(BUFFER, 4096) == data + FILL * 2048
    assert cd.read(50) == data


def test_50h_gives_sense_data_that_came_with_the_status_only_once(on_bus):
    drive = on_bus("virtio-scsi")
    assert send(drive, blocks(0x28, 1 << 30, 1), DATA_IN, 512) == NOT_DONE
    request_sense = bytes([0x03, 0, 0, 0, 18, 0])
    assert receive(drive, request_sense, 18)[2] == 5    # ILLEGAL REQUEST
    assert send(drive, bytes(6)) == 0
    assert receive(drive, request_sense, 18)[2] == 0

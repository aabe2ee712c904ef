"""After an error: the exact count, a status that names it, and a next call."""

import re

import pytest

from support import buses
from support.build import distribution_rom, hpa_qemu
from support.images import pattern
from support.int13 import BUFFER
from support.machine import FAST_CLOCK

BAD = 137
UNREADABLE = 0x04, 0x10
WRITE_FAULT = 0xcc

# QEMU's SD card hides a failure of its image from the guest.
failing_buses = pytest.mark.parametrize(
    "bus", [bus for bus in buses.ALL if bus != "sd"])


def failures(machine):
    counters = machine.disk_counters()
    return counters["failed_rd_operations"] + counters["failed_wr_operations"]


@failing_buses
def test_42h_counts_the_blocks_before_a_bad_one(on_bus, bus):
    drive = on_bus(bus, bad=[BAD, BAD + 9])
    data = drive.image.fill(100, 100)
    status, count = drive.transfer(0x42, 100, 100)
    assert status in UNREADABLE and count == 37
    assert drive.machine.read(BUFFER, 37 * 512) == data[:37 * 512]
    assert drive.transfer(0x42, BAD, 5) == (status, 0)
    assert drive.transfer_long(0x42, 1, 900, 0x200000) == (status, 136)
    assert drive.read(BAD + 1, 8) == drive.image.read(BAD + 1, 8)


@failing_buses
def test_43h_counts_the_blocks_before_a_bad_one(on_bus, bus):
    drive = on_bus(bus, bad=[BAD])
    data = pattern("new", 100 * 512)
    drive.machine.write(BUFFER, data)
    for verify in 0, 2:
        assert drive.transfer(0x43, 100, 100, al=verify) == (WRITE_FAULT, 37)
    assert drive.image.read(100, 37) == data[:37 * 512]
    assert drive.write(BAD + 1, data) == 0


@failing_buses
@pytest.mark.parametrize("function, al", [(0x42, 0), (0x43, 0), (0x43, 2),
                                          (0x44, 0)])
@pytest.mark.slow
def test_42h_to_44h_touch_a_bad_sector_at_most_four_times(on_bus, bus,
                                                          function, al):
    drive = on_bus(bus, bad=[BAD])
    assert drive.transfer(function, 100, 127, al=al)[1] == 37
    assert 0 < failures(drive.machine) <= 4


@pytest.mark.parametrize("bus", ["ide", "ahci"])
def test_42h_of_the_distributions_rom_touches_it_once(on_bus, bus):
    drive = on_bus(bus, bad=[BAD], rom=distribution_rom())
    assert drive.transfer(0x42, 100, 127)[0] and failures(drive.machine) == 1


@pytest.mark.parametrize("bus", ["ide", "ahci", "nvme", "virtio-scsi", "lsi",
                                 "usb-xhci", "uas"])
def test_43h_has_the_cache_written_before_it_verifies(on_bus, bus):
    drive = on_bus(bus, also=["-trace", "pci_nvme_flush_ns"])
    for verify, flushes in (0, 0), (2, 1):
        assert drive.transfer(0x43, 100, 8, al=verify) == (0, 8)
        assert (drive.machine.disk_counters()["flush_operations"]
                or drive.machine.trace().count("flush")) == flushes


def test_44h_has_nvme_read_with_force_unit_access(on_bus):
    """QEMU ignores that bit, so it is sought in the submission queue."""
    drive, lba = on_bus("nvme"), 0x1abcd
    for function, forced in (0x42, False), (0x44, True):
        lba += 1
        assert drive.transfer(function, lba) == (0, 1)
        flags, = re.findall(re.escape(lba.to_bytes(8, "little"))
                            + rb"\0\0\0([\x80\xc0])\0{12}",
                            drive.machine.read(62 << 20, 2 << 20))
        assert (flags == b"\xc0") == forced


@pytest.mark.core
def test_02h_to_04h_and_43h_count_nothing_when_they_refuse(on_bus):
    drive = on_bus()
    for function in 0x02, 0x03, 0x04:
        for address, count in ((0, 0, 0), 5), ((0, 254, 1), 5), ((0, 0, 1),
                                                                 200):
            assert drive.transfer_chs(function, address, count) == (0x01, 0)
    assert drive.transfer(0x43, 100, 5, al=3) == (0x01, 0)
    assert drive.transfer_long(0x43, 100, 5, 0x200000, al=3) == (0x01, 0)


@failing_buses
def test_44h_finds_a_bad_block(on_bus, bus):
    drive = on_bus(bus, bad=[BAD])
    status, count = drive.transfer(0x44, 100, 100)
    assert status in UNREADABLE and count == 37
    assert drive.transfer(0x44, BAD + 1, 100) == (0, 100)


@pytest.mark.parametrize("bus", ["ide", "ahci"])
def test_44h_uses_the_verify_command_of_a_drive_that_has_one(on_bus, bus):
    drive = on_bus(bus, "hpa=on", bad=[BAD], qemu=hpa_qemu(), trace=True)
    assert drive.transfer(0x44, 100, 100) == (0x10, 37)
    assert drive.machine.ata_commands()[-1] == 0x40


@pytest.mark.core
def test_02h_and_04h_count_the_sectors_before_a_bad_one(on_bus):
    drive = on_bus(bad=[20])
    for function in 0x02, 0x04:
        status, count = drive.transfer_chs(function, (0, 0, 11), 30)
        assert status in UNREADABLE and count == 10


def test_01h_gives_the_last_status_in_al_and_ah(on_bus):
    drive = on_bus()
    assert drive.transfer(0x42, 1 << 40)[0] == 0x01
    for _ in range(2):
        result = drive.call(0x01)
        assert (result.status, result.al) == (0x01, 0x01)
    drive.read(0)
    assert drive.call(0x01, al=0x55).ax == 0


@pytest.mark.parametrize("bus", ["virtio-blk", "virtio-scsi", "lsi", "uas",
                                 "usb-ehci", "megasas", "mptsas", "pvscsi"])
def test_43h_names_a_write_protected_disk(disk, second, bus):
    drive = second(disk(), bus, readonly=True)
    assert drive.transfer(0x43, 5) == (0x03, 0)
    if bus == "virtio-blk":  # the only one that says so beforehand
        assert drive.call(0x05, al=1, cx=1, dh=0).status == 0x03
    assert drive.transfer(0x42, 5) == (0, 1)


@pytest.mark.parametrize("bus", ["ide", "ahci"])
def test_42h_gives_up_on_a_drive_that_never_answers(on_bus, bus):
    drive = on_bus(bus, "hpa=on", "x-hpa-hang-command=0x40", qemu=hpa_qemu(),
                   also=FAST_CLOCK)
    assert drive.transfer(0x44, 5, 9) == (0x80, 0)
    assert drive.read(0) == drive.image.read(0)


@pytest.mark.parametrize("bus", ["esp", "uas"])
def test_00h_and_10h_send_a_scsi_drive_no_empty_command(on_bus, bus):
    drive = on_bus(bus, also=["-trace", "scsi_req_parsed"])
    before = drive.machine.trace()
    assert drive.call(0x00).status == drive.call(0x10).status == 0
    assert before and drive.machine.trace() == before

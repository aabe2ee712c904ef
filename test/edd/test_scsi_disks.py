"""SCSI disks that stop, spin up and recover, as real ones do."""

import re
import time

import pytest

from support import models
from support.build import distribution_rom
from support.buses import attach
from support.images import pattern
from support.int13 import BUFFER, Drive
from support.scsidisk import (BECOMING_READY, INQUIRY, READS, RECOVERED,
                              REQUEST_SENSE, START_STOP, SYNCHRONIZE_CACHE,
                              TEST_UNIT_READY, VERIFIES, WRITE_ERROR, Quirk,
                              covers)

BAD = 117
DATA = pattern("new", 40 * 512)
HIGH = 0x1000000

on_each_bus = pytest.mark.parametrize("bus", models.MAIN)


@pytest.fixture
def plug(disk, boot, modelled):
    """Boot from a new disk; return its drive, and its model."""
    def start(bus, also=(), **options):
        model = modelled(disk(), bus, **options)
        model.image.fill(100, 40)
        return Drive(boot(model.arguments, also), 0x80), model
    return start


@on_each_bus
def test_42h_and_43h_start_a_disk_that_has_stopped(plug, bus):
    drive, model = plug(bus)
    model.stopped = True
    assert drive.read(100, 40) == model.image.read(100, 40)
    model.stopped = True
    assert drive.write(200, DATA) == 0
    assert model.image.read(200, 40) == DATA
    assert model.opcodes().count(START_STOP) == 2


@on_each_bus
def test_42h_gives_up_on_a_disk_that_does_not_start(plug, bus):
    drive, model = plug(bus, unknown=[START_STOP])
    model.stopped = True
    assert drive.transfer(0x42, 100, 40) == (0xaa, 0)


@pytest.mark.slow
def test_disk_that_is_stopped_at_power_on_comes_after_the_others(disk, boot,
                                                                 modelled):
    """The distribution's ROM does not find it at all."""
    def sizes(rom):
        stopped = modelled(disk(4096), "usb-ehci", stopped=True)
        with boot(stopped.arguments, attach(disk(8192), "lsi"),
                  rom=rom) as machine:
            drives = [Drive(machine, number) for number in (0x80, 0x81)]
            return [drive.parameters().sectors for drive in drives
                    if drive.exists()]
    assert sizes(distribution_rom()) == [8192]
    assert sizes(None) == [8192, 4096]


@on_each_bus
def test_42h_waits_for_a_disk_that_is_becoming_ready(plug, bus):
    drive, model = plug(bus)
    ready = time.monotonic() + 1.5
    model.quirk = lambda command: (command.count and time.monotonic() < ready
                                   and Quirk(BECOMING_READY))
    assert drive.read(100, 40) == model.image.read(100, 40)
    assert time.monotonic() > ready and model.touches(100) < 10


def test_42h_gives_up_on_a_disk_that_never_is_ready(plug):
    drive, model = plug("vhost-scsi", ["-icount", "shift=10"])
    model.quirk = lambda command: Quirk(BECOMING_READY)
    assert drive.transfer(0x42, 100, 40) == (0xaa, 0)


@on_each_bus
def test_42h_and_43h_take_a_recovered_error_for_none(plug, bus):
    drive, model = plug(bus)
    model.quirk = lambda command: command.count and Quirk(RECOVERED)
    assert drive.read(100, 40) == model.image.read(100, 40)
    assert drive.write(200, DATA) == 0
    assert model.image.read(200, 40) == DATA
    assert model.touches(100) == model.touches(200) == 1


@on_each_bus
def test_42h_doubts_a_recovered_error_that_brought_too_little(plug, bus):
    drive, model = plug(bus, bad=[BAD], read_error=RECOVERED)
    assert drive.transfer(0x42, 100, 40) == (0x04, 17)


@pytest.mark.parametrize("bus", models.BUSES)
@pytest.mark.parametrize("sense, status", [((3, 0x11), 0x10),
                                           ((4, 0x44), 0x20)])
def test_42h_finds_a_bad_sector_with_two_touches(plug, bus, sense, status):
    """The disk calls itself removable, and its medium has not changed."""
    drive, model = plug(bus, bad=[BAD], read_error=sense)
    assert drive.transfer(0x42, 100, 40) == (status, 17)
    assert model.touches(BAD) == 2


@pytest.mark.parametrize("bus", ["virtio-scsi", "uas", "megasas", "mptsas",
                                 "pvscsi"])
def test_42h_uses_the_sense_data_that_came_with_the_status(on_bus, bus):
    drive = on_bus(bus, bad=[BAD], also=["-trace", "scsi_req_parsed"])
    before = len(drive.machine.trace())
    assert drive.transfer(0x42, BAD) == (0x04, 0)
    assert re.findall(r"command (\d+)",
                      drive.machine.trace()[before:]) == ["40"]


@on_each_bus
def test_43h_verifies_the_medium_and_not_the_cache(plug, bus):
    """The cache takes the write and answers a read; the medium is bad."""
    drive, model = plug(bus, quirk=lambda command: (
        command.opcode in VERIFIES and covers(command, BAD)
        and Quirk((3, 0x11))))
    drive.machine.write(BUFFER, DATA)
    assert drive.transfer(0x43, 100, 40, al=2) == (0x10, 17)
    opcodes = model.opcodes()
    assert opcodes.index(SYNCHRONIZE_CACHE) < opcodes.index(0x2f)


@on_each_bus
def test_43h_counts_no_block_if_the_cache_cannot_be_written(plug, bus):
    drive, model = plug(bus, quirk=lambda command: (
        command.opcode == SYNCHRONIZE_CACHE and Quirk(WRITE_ERROR)))
    assert drive.transfer(0x43, 100, 40, al=2) == (0xcc, 0)


@on_each_bus
def test_43h_verifies_a_disk_that_has_neither_command(plug, bus):
    drive, model = plug(bus, unknown=[SYNCHRONIZE_CACHE, 0x2f])
    for _ in range(2):
        assert drive.transfer(0x43, 100, 40, al=2) == (0, 40)
    assert model.commands[-1].opcode in READS
    opcodes = model.opcodes()
    assert opcodes.count(SYNCHRONIZE_CACHE) == opcodes.count(0x2f) == 1


@pytest.mark.parametrize("function", [0x42, 0x43])
@pytest.mark.parametrize("offset, counts", [(0, [16384]), (512, [16376, 8])])
def test_42h_and_43h_keep_to_the_pages_that_vhost_scsi_takes(plug, function,
                                                             offset, counts):
    drive, model = plug("vhost-scsi")
    count, address = 16384, HIGH + offset
    data = model.image.fill(9, count)
    drive.machine.write(address, data if function == 0x43 else b"x")
    assert drive.transfer_long(function, 9, count, address) == (0, count)
    assert drive.machine.read(address, len(data)) == data
    assert [each.count for each in model.commands[-len(counts):]] == counts


def test_card_reader_with_no_medium_is_not_started(disk, boot, modelled):
    reader = modelled(disk(), "usb-ehci", quirk=lambda command: (
        command.opcode == TEST_UNIT_READY and Quirk((2, 0x3a))))
    machine = boot(attach(disk()), reader.arguments)
    assert TEST_UNIT_READY in reader.opcodes()
    assert START_STOP not in reader.opcodes()
    assert not Drive(machine, 0x81).exists()


@pytest.mark.slow
def test_disk_that_breaks_as_it_is_started_is_left_out(disk, boot, modelled):
    def break_down(command):
        if command.opcode == START_STOP:
            model.unknown |= {START_STOP, REQUEST_SENSE}
    model = modelled(disk(), "usb-ehci", stopped=True, quirk=break_down)
    machine = boot(attach(disk()), model.arguments)
    assert START_STOP in model.opcodes() and not Drive(machine, 0x81).exists()


def test_49h_asks_once_and_doubts_a_medium_that_is_not_ready(plug):
    drive, model = plug("usb-ehci")
    model.commands.clear()
    assert drive.call(0x49).status == 0
    assert model.opcodes() == [TEST_UNIT_READY]
    model.quirk = lambda command: (command.opcode == TEST_UNIT_READY
                                   and Quirk((2, 4, 3)))
    assert drive.call(0x49).status == 0x06


def test_disk_is_asked_for_no_page_that_it_does_not_list(disk, boot, modelled):
    """This one gives its serial number, whichever page is asked for."""
    model = modelled(disk(), "vhost-scsi")
    answer = model._answer
    model._answer = lambda cdb: (b"\0\x80\0\2\xb0\xb0" if cdb[0] == INQUIRY
                                 and cdb[1] & 1 else answer(cdb))
    boot(model.arguments)
    assert [cdb[2] for opcode, *_, cdb in model.commands
            if opcode == INQUIRY and cdb[1] & 1] == [0]

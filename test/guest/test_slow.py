"""A command that outlasts its time-out is dead when the call returns."""

import contextlib
import struct
from pathlib import Path

import pytest

from support import buses
from support.build import assemble, symbol
from support.buses import attach
from support.discs import Disc
from support.images import pattern
from support.int13 import BUFFER, FILL, Drive
from support.machine import FAST_CLOCK

LATE_STORE = Path(__file__).with_name("late_store.S")
TIMED_OUT = 0x80
MEMORY_SPACE, BUS_MASTER = 0x02, 0x04
NVME_STATUS = 0x1c
SIZE = 4096
# Seconds on the host's clock, which some resets wait out.  A busy host needs
# the longer ones, for the guest's time-out to come first.
DELAYS = 1, 4, 16, 64
# On the fast clock a time-out is a tenth of a second of the host's, which a
# busy one may take over any request.  This is the most that the timer holds.
STRETCH = 8
POSTS = 4
# These cannot take a command back, so a call waits for as long as it takes.
PATIENT = ["virtio-blk", "virtio-scsi", "lsi", "pvscsi"]
# QEMU's SD card stops the whole machine while its image is busy.
IMPATIENT = [bus for bus in buses.ALL if bus not in (*PATIENT, "sd")]


def scale_time_outs(machine, factor):
    """Multiply the firmware's time-outs, by misstating its clock's rate."""
    machine.qtest("outl 0xcf8 0x80000058")
    machine.port(0xcfd, 0x30)  # the f-segment becomes writable
    rate, = machine.unpack("<I", symbol("TimerKHz"))
    machine.write(symbol("TimerKHz"), struct.pack("<I", int(rate * factor)))


@pytest.fixture
def slow(disk, boot):
    """Boot from IDE, and return the drive that has `image` on `bus`."""
    def start(image, bus, kind="hd", properties=()):
        machine = boot(attach(disk(), "ide", "bus=ide.0,bootindex=0"),
                       attach(image, bus, *properties, kind=kind, name="slow"),
                       FAST_CLOCK, machine="pc")
        drive = Drive(machine, 0xe0 if kind == "cd" else 0x81,
                      image.sector_size)
        # On this clock, POST gives a USB device's first answer about a
        # millisecond of the host's, so a busy host may lose the device.
        for _ in range(POSTS - 1):
            if drive.call(0x41, bx=0x55aa).carry:
                machine.reset().booted()
        scale_time_outs(machine, STRETCH)
        return drive
    return start


def throttle(machine, rate):
    """Let the image move so many bytes a second; 0 is no limit."""
    machine.qmp("block_set_io_throttle", device="slow-medium", bps=rate,
                bps_rd=0, bps_wr=0, iops=0, iops_rd=0, iops_wr=0)


@contextlib.contextmanager
def hurried(machine, factor, briefly=False):
    """Divide the firmware's time-outs, by understating its clock's rate;
    `briefly` does it only for those that start in the next four ticks."""
    address = symbol("TimerKHz")
    rate, = machine.unpack("<I", address)
    machine.write(address, struct.pack("<I", rate // STRETCH // factor))
    if briefly:
        machine.write(0x1c * 4, struct.pack("<HH", *machine.load(
            assemble(LATE_STORE)
            + struct.pack("<IHH", rate, address & 0xffff, 0xf000))))
    yield
    machine.write(address, struct.pack("<I", rate))


def time_out(drive, bus, function, lba):
    """Make a request that the image holds up, with a pattern as its data."""
    machine = drive.machine
    # USB's recovery has short waits, which its controllers need in full.
    usb = bus.startswith("u")
    # QEMU's IDE deadlocks if a PIO write is in flight and a second reset comes
    # before it has begun the first, so a busy host must have time for that.
    factor = 60 if usb else 20 if (bus, function) == ("ide", 0x43) else 400
    for delay in DELAYS:
        # One sector spends the allowance for that long.
        throttle(machine, drive.sector_size // delay)
        assert drive.transfer(0x42, 20) == (0, 1)
        machine.write(BUFFER, pattern("new", SIZE))
        with hurried(machine, factor, briefly=usb):
            result = drive.transfer(function, lba)
        if result != (0, 1):
            break
    assert result == (TIMED_OUT, 0)


def settle(machine):
    """Run what is still queued to its end; none of it may reach memory."""
    vectors = machine.read(0, 0x400)
    machine.write(BUFFER, FILL * SIZE)
    throttle(machine, 0)
    machine.qmp("stop")
    machine.qmp("cont")
    assert machine.read(BUFFER, SIZE) == FILL * SIZE
    assert machine.read(0, 0x400) == vectors


@pytest.mark.parametrize("function", [0x42, 0x43], ids=["read", "write"])
@pytest.mark.parametrize("bus", IMPATIENT)
def test_command_that_times_out_is_ended(disk, slow, bus, function):
    image = disk()
    drive = slow(image, bus)
    old, new = image.fill(200, 8), pattern("new", SIZE)
    assert drive.write(150, pattern("earlier", SIZE)) == 0
    time_out(drive, bus, function, 200)
    sectors = image.read(0, 300)
    settle(drive.machine)
    assert image.read(0, 300) == sectors
    assert image.read(200) in (old[:512], new[:512] * (function == 0x43))

    for lba in 300, 400, 500:
        assert image.fill(lba, 8) == drive.read(lba, 8)
    assert drive.write(600, new) == 0
    assert image.read(600, 8) == new
    assert image.read(0, 300) == sectors


def test_nvme_waits_for_as_long_as_commands_complete(disk, boot):
    image, count = disk(), 32768
    data = image.fill(100, count)
    machine = boot(attach(image, "nvme", name="slow"))
    # The time-out becomes 3 s, and the 32 commands take 6 s together.
    scale_time_outs(machine, 1 / 10)
    throttle(machine, len(data) // 6)
    assert Drive(machine, 0x80).transfer_long(0x42, 100, count,
                                              0x200000) == (0, count)
    assert machine.read(0x200000, len(data)) == data


def time_out_without(drive, ability):
    """Make a request while the card in slot 9 lacks a bit of its command
    register; return the register as the firmware left it."""
    def register(*value):
        drive.machine.qtest("outl 0xcf8 0x80004804")
        return drive.machine.port(0xcfc, *value)
    register(register() & ~ability)
    with hurried(drive.machine, 400):
        assert drive.transfer(0x42, 200) == (TIMED_OUT, 0)
    register(register() | ability)
    return register()


def test_call_finishes_the_reset_of_an_nvme_controller(disk, slow):
    """Without bus mastering it takes no command, nor one to make queues."""
    image = disk()
    drive = slow(image, "nvme", properties=["addr=9"])
    time_out_without(drive, BUS_MASTER)
    assert image.fill(300, 8) == drive.read(300, 8)


def test_nvme_controller_that_does_not_stop_loses_bus_mastering(disk, slow):
    """Video memory takes the place of its registers, and says "ready"."""
    drive = slow(disk(), "nvme", properties=["addr=9"])
    machine = drive.machine
    machine.qtest("outl 0xcf8 0x80004810")
    registers = int(machine.qtest("inl 0xcfc"), 0) & ~0xf
    machine.qtest("outl 0xcf8 0x80001010")
    machine.qtest(f"outl 0xcfc {registers & 0xff000000}")
    machine.write(registers + NVME_STATUS, b"\1")
    assert not time_out_without(drive, MEMORY_SPACE) & BUS_MASTER


@pytest.mark.parametrize("bus", ["ide", "ahci", "usb-ehci", "uas"])
def test_command_that_times_out_on_a_cd_is_ended(tmp_path, slow, bus):
    image = Disc(tmp_path / "cd.iso")
    drive = slow(image, bus, "cd")
    assert image.fill(16) == drive.read(16)
    time_out(drive, bus, 0x42, 200)
    settle(drive.machine)
    assert image.fill(17) == drive.read(17)


@pytest.mark.parametrize("bus", PATIENT)
def test_call_waits_where_a_command_cannot_be_ended(disk, slow, bus):
    image = disk()
    drive = slow(image, bus)
    data, new = image.fill(100, 8), pattern("new", SIZE)
    throttle(drive.machine, 3 * SIZE)
    with hurried(drive.machine, 1000):
        assert drive.read(100, 8) == data
        assert drive.write(200, new) == 0
        assert drive.read(200, 8) == image.read(200, 8) == new

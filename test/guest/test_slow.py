"""A command that outlasts its time-out is dead when the call returns."""

import select
import struct
from pathlib import Path

import pytest

from qemu.machine import PIIX_POWER
from support import buses
from support.build import assemble
from support.buses import attach
from support.discs import Disc
from support.images import pattern
from support.int13 import BUFFER, FILL, PACKET, Drive
from support.machine import CODE

LEAP = Path(__file__).with_name("leap.S")
LEAP_TICKS = CODE + 2
LEAPS = 6   # 28 s, a little less than a time-out
TIMED_OUT = 0x80
MEMORY_SPACE, BUS_MASTER = 0x02, 0x04
NVME_STATUS = 0x1c
SIZE = 4096
# Seconds on the host's clock, which some resets wait out.  A busy host needs
# the longer ones, for the guest's time-out to come first.
DELAYS = 1, 4, 16, 64
# These cannot take a command back, so a call waits for as long as it takes.
PATIENT = ["virtio-blk", "virtio-scsi", "lsi", "pvscsi"]
# QEMU's SD card stops the whole machine while its image is busy.
IMPATIENT = [bus for bus in buses.ALL if bus not in (*PATIENT, "sd")]

pytestmark = pytest.mark.slow


@pytest.fixture
def slow(disk, boot):
    """Boot from IDE, and return the drive that has `image` on `bus`."""
    def start(image, bus, kind="hd", properties=()):
        machine = boot(attach(disk(), "ide", "bus=ide.0,bootindex=0"),
                       attach(image, bus, *properties, kind=kind, name="slow"),
                       machine="pc")
        machine.write(0x1c * 4,
                      struct.pack("<HH", *machine.load(assemble(LEAP))))
        for port, value in (0x43, 0x34), (0x40, 0), (0x40, 8):
            machine.port(port, value)   # a tick each 1.7 ms
        return Drive(machine, 0xe0 if kind == "cd" else 0x81,
                     image.sector_size)
    return start


def leap(machine, leaps):
    def is_done():
        ticks, = machine.unpack("<H", LEAP_TICKS)
        # A delay that lets no tick in would never end with the timer off.
        if ticks % 2 and ticks == seen[-1]:
            machine.configure(PIIX_POWER, 0x80, 1)
        seen.append(ticks)
        return not ticks
    seen = [0]
    machine.write(LEAP_TICKS, struct.pack("<H", 2 * leaps))
    machine.wait_until(is_done, "leap")


def hurried(drive, function, lba, count=1, rounds=100):
    """Make a call, and until it returns let the guest's clock leap by nearly
    a time-out, at most so many times.  Return the status and the count."""
    machine = drive.machine
    drive.start_transfer(function, lba, count)
    for _ in range(rounds):
        if select.select([machine.links["agent"]], [], [], 0.05)[0]:
            break
        leap(machine, LEAPS)
    return machine.finish().status, machine.unpack("<I", PACKET + 0x18)[0]


def time_out(drive, bus, function, lba):
    """Make a request that the image holds up, with a pattern as its data."""
    # USB's controllers need the waits of a recovery in full, so there the last
    # two seconds of the time-out are real.
    machine, usb = drive.machine, bus.startswith("u")
    for delay in DELAYS[usb:]:
        # One sector spends the allowance for that long.
        machine.throttle("slow", drive.sector_size // delay)
        assert drive.transfer(0x42, 20) == (0, 1)
        machine.write(BUFFER, pattern("new", SIZE))
        result = hurried(drive, function, lba, rounds=1 if usb else 100)
        if result != (0, 1):
            break
    assert result == (TIMED_OUT, 0)


def settle(machine):
    """Run what is still queued to its end; none of it may reach memory."""
    vectors = machine.read(0, 0x400)
    machine.write(BUFFER, FILL * SIZE)
    machine.throttle("slow", 0)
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


def test_nvme_waits_for_as_long_as_commands_complete(disk, slow):
    image, count = disk(), 32768
    data = image.fill(100, count)
    drive = slow(image, "nvme")
    machine = drive.machine
    machine.throttle("slow", len(data) // 4)

    def commands():
        return machine.disk_counters()["rd_operations"]
    drive.start_transfer(0x42, 100, count, 0x200000)
    # Two time-outs pass in all, but never one without a command's end.
    for _ in range(2 * LEAPS + 2):
        done = commands()
        machine.wait_until(lambda: commands() > done, "progress")
        leap(machine, 1)
    assert machine.finish().status == 0
    assert machine.read(0x200000, len(data)) == data


def time_out_without(drive, ability):
    """Make a request while the card in slot 9 lacks a bit of its command
    register; return the register as the firmware left it."""
    def register(*value):
        drive.machine.qtest("outl 0xcf8 0x80004804")
        return drive.machine.port(0xcfc, *value)
    register(register() & ~ability)
    assert hurried(drive, 0x42, 200) == (TIMED_OUT, 0)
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
    drive.machine.throttle("slow", 3 * SIZE)
    for function, lba, expected in ((0x42, 100, data), (0x43, 200, new),
                                    (0x42, 200, new)):
        drive.machine.write(BUFFER, new if function == 0x43 else FILL * SIZE)
        assert hurried(drive, function, lba, 8) == (0, 8)
        assert drive.machine.read(BUFFER, SIZE) == expected
    assert image.read(200, 8) == new

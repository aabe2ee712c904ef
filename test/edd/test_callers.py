"""What every function owes its caller, and what the firmware may cost."""

import struct
from pathlib import Path

import pytest

from support import buses
from support.build import assemble, upstream_rom
from support.buses import attach
from support.int13 import BUFFER, FILL, PACKET, Drive, long_packet
from support.machine import FIELDS, Registers

QUIET_CALL = Path(__file__).with_name("quiet_call.S")

# The registers besides AX in which a function answers
ANSWERS = {0x08: ("cx", "dx"), 0x15: ("cx", "dx"), 0x41: ("bx", "cx")}
FUNCTIONS = [*range(0x28), *range(0x40, 0x4c), *range(0x4d, 0x53), 0xff]


def every_function(drive):
    for function in FUNCTIONS:
        drive.machine.write(PACKET, long_packet(1, 2, 0x200000))
        yield function, drive.call(
            function, al=1 if function < 0x40 else 0, cx=2, dh=0,
            es=BUFFER >> 4, bx=0, ds=PACKET >> 4, si=0)


@pytest.mark.core
@pytest.mark.parametrize("bus", buses.MAIN)
def test_registers_that_hold_no_answer_are_kept(on_bus, bus):
    for function, result in every_function(on_bus(bus)):
        expected = Registers(result.sent)
        for name in "ax", *ANSWERS.get(function, ()):
            expected.set(name, getattr(result, name))
        expected["flags"] = 0x0002 | result.carry  # the agent clears IF
        assert [result[name] for name in FIELDS] == [
            expected[name] for name in FIELDS], hex(function)


@pytest.mark.parametrize("bus, kind", [*((bus, "hd") for bus in buses.ALL),
                                       *((bus, "cd") for bus in buses.CD)])
def test_registers_are_the_same_in_a_graphics_mode(disk, disc, second, bus,
                                                   kind):
    drive = second(disc() if kind == "cd" else disk(), bus, kind=kind)
    list(every_function(drive))  # this ejects a disc
    in_text = list(every_function(drive))
    drive.machine.interrupt(0x10, ax=0x13)
    assert list(every_function(drive)) == in_text


def test_registers_of_an_unknown_function_say_01h(on_bus):
    drive = on_bus()
    for function in 0x30, 0x40, 0x4f, 0x52, 0xff:
        assert drive.call(function).status == 0x01


@pytest.mark.parametrize("bus", ["ide", "ahci", "usb-ehci"])
def test_stack_use_is_within_upstreams(on_bus, bus):
    def used(**rom):
        drive = on_bus(bus, **rom)
        drive.target = drive.machine.load(assemble(QUIET_CALL))
        drive.machine.write(0x97000, FILL * 0x1000)
        list(every_function(drive))
        return len(drive.machine.read(0x97000, 0x1000).lstrip(FILL))
    assert 0 < used() <= used(rom=upstream_rom())


def test_memory_size_is_upstreams(disk, disc, boot):
    drives = [attach(disk(), bus) for bus in buses.MAIN]
    drives.append(attach(disc(), kind="cd"))

    def size(**rom):
        with boot(drives, **rom) as machine:
            return machine.interrupt(0x12).ax
    assert size() == size(rom=upstream_rom())


@pytest.mark.parametrize("bus", ["virtio-blk", "virtio-scsi", "ahci"])
def test_memory_holds_16_disks_and_the_bios_tables(disk, boot, bus):
    machine = boot([attach(disk(2000 + i), bus) for i in range(16)])
    assert {Drive(machine, 0x80 + i).parameters().sectors
            for i in range(16)} == set(range(2000, 2016))
    segment = machine.read(0xf0000, 0x10000)
    for signature in b"RSD PTR ", b"_SM_", b"_MP_", b"$PIR":
        assert any(segment.startswith(signature, at)
                   for at in range(0, 0x10000, 16)), signature


def test_memory_holds_a_video_and_a_network_rom(disk, boot):
    machine = boot(attach(disk(), "usb-ehci", "bootindex=0"),
                   "-option-rom", "pxe-virtio.rom")
    assert b"iPXE" in machine.read(0xc0000, 0x30000)
    assert struct.unpack("<H", machine.read(0xc0000, 2)) == (0xaa55,)

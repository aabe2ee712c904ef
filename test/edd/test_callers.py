"""What every function owes its caller, and what the firmware may cost."""

import re
import struct
from pathlib import Path

import pytest

from support import buses
from support.build import assemble, upstream_rom
from support.buses import attach
from support.int13 import BUFFER, FILL, PACKET, Drive, long_packet
from support.machine import FIELDS, Registers

QUIET_CALL = Path(__file__).with_name("quiet_call.S")
UNREAL = Path(__file__).with_name("unreal.S")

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


@pytest.mark.parametrize("smm", ["on", "off"])
@pytest.mark.parametrize("bus", ["ahci", "virtio-blk", "nvme"])
def test_registers_of_unreal_mode_are_kept(on_bus, bus, smm):
    """Also in a wait that is long enough to let interrupts in."""
    drive = on_bus(bus, also=["-M", f"smm={smm}"])
    machine, data = drive.machine, drive.image.fill(9)
    drive.target = machine.load(assemble(UNREAL))
    machine.write(0x300000, struct.pack("<II", 0x11110000, 0x2222))
    machine.throttle("disk", iops=3)
    ticks, = machine.unpack("<I", 0x46c)
    for _ in range(3):
        result, _ = drive.call_with(0x42, long_packet(9, 1, BUFFER))
        assert (result.status, result.ebp, result.edi) == (0, 0x11112222,
                                                           0x95000)
    assert machine.read(BUFFER, 512) == data
    assert machine.unpack("<I", 0x46c)[0] > ticks + 3


def limits(machine):
    text = machine.qmp("human-monitor-command",
                       **{"command-line": "info registers"})
    return re.findall(r"^[DEFGS]S =\w+ \w+ (\w+)", text, re.M)


@pytest.mark.parametrize("bus", ["ahci", "virtio-blk", "nvme"])
def test_registers_keep_their_limits_where_those_are_checked(on_bus, bus):
    """TCG checks none in real mode.  Here it does not say that it is TCG."""
    drive = on_bus(bus, also=["-cpu", "qemu64,tcg-cpuid=off"])
    before = limits(drive.machine)
    assert drive.image.fill(9) == drive.read(9)
    assert limits(drive.machine) == before == ["0000ffff"] * 5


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


def test_memory_holds_smbios_tables_over_64_kib(disk, boot, tmp_path):
    (tmp_path / "text").write_text("x" * 70000 + "the end")
    machine = boot(attach(disk()), "-M", "smbios-entry-point-type=64",
                   "-smbios", f"type=11,path={tmp_path}/text")
    segment = machine.read(0xf0000, 0x10000)
    entry = next(at for at in range(0, 0x10000, 16)
                 if segment.startswith(b"_SM3_", at))
    size, address = struct.unpack_from("<IQ", segment, entry + 12)
    assert b"xthe end\0" in machine.read(address, size)

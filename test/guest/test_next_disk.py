"""When a disk does not boot, the next one has its turn: opt/edd/next-disk."""

import pytest

from support import buses
from support.build import distribution_rom
from support.buses import attach
from support.discs import NO_EMULATION, Disc
from support.images import agent
from support.int13 import Drive
from support.states import MEMTEST, RESCUE, enrol

# The end of a boot sector, from byte 440: send "!" to COM1, and INT 18h
SIGNAL = bytes.fromhex("b021baf803eecd18").ljust(70, b"\0") + b"\x55\xaa"


def in_order(*images, bus="virtio-blk"):
    return [attach(image, bus, f"bootindex={index}")
            for index, image in enumerate(images, 1)]


def turns(machine):
    """The tags of what starts, while each gives up by INT 18h."""
    found = []
    while machine.boots():
        found.append(machine.entry.tag)
        machine.start(machine.vector(0x18))
    return found


def sizes(machine, count):
    return [Drive(machine, 0x80 + i).parameters().sectors
            for i in range(count)]


@pytest.mark.parametrize("bus", buses.MAIN)
@pytest.mark.parametrize("fault", ["unreadable", "blank", "no code"])
def test_next_disk_boots_as_drive_80h(disk, boot, bus, fault):
    first = disk(4096, tag=None if fault == "blank" else 1)
    if fault == "no code":
        first.write(0, bytes(440))
    machine = boot(
        attach(first, "virtio-blk", "bootindex=1",
               bad=[0] * (fault == "unreadable")),
        attach(disk(8192, tag=2), bus, *["bootindex=2"] * (bus != "sd")),
        *["-fw_cfg", "name=opt/edd/next-disk,string=in-order"] * (bus == "sd"))
    assert (machine.entry.tag, machine.entry.dl) == (2, 0x80)
    assert sizes(machine, 2) == [8192, 4096]


def test_it_is_as_if_the_menu_had_picked_it(disk, boot):
    def seen(machine):
        offset, segment = machine.vector(0x41)
        return (sizes(machine, 3), machine.read((segment << 4) + offset, 32),
                [Drive(machine, 0x80 + i).geometry() for i in range(3)])
    one, two, three = disk(4096, tag=None), disk(8192, tag=None), disk(3000000)
    with boot([attach(image, "ide", f"bus=ide.{i // 2}", f"bootindex={index}")
               for i, (image, index) in enumerate(
                   ((one, 2), (two, 3), (three, 1)))]) as machine:
        picked = seen(machine)
    assert picked == seen(boot([
        attach(image, "ide", f"bus=ide.{i // 2}", f"bootindex={i + 1}")
        for i, image in enumerate((one, two, three))]))


@pytest.mark.parametrize("strict", ["on", "off"])
@pytest.mark.parametrize("mode, expected", [
    (None, [1, 9, 2, 3]), ("last", [1, 9, 2, 3]), ("in-order", [1, 2, 9, 3]),
    ("off", [1, 9]), ("control", [1, 9])])
def test_order_of_the_turns(disk, power_on, setting, tmp_path, strict, mode,
                            expected):
    disc = Disc(tmp_path / "iso", NO_EMULATION, agent(9))
    machine = power_on(
        in_order(disk(tag=1), disk(tag=2)),
        attach(disc, "ide", "bootindex=3", kind="cd"),
        attach(disk(tag=3), "virtio-blk", "bootindex=4"),
        attach(disk(tag=4), "virtio-blk"), "-boot", f"strict={strict}",
        setting("edd/next-disk", mode) if mode else [],
        rom=distribution_rom() if mode == "control" else None)
    assert turns(machine) == expected + [4] * (
        mode == "in-order" and strict == "off")


def test_numbers_are_as_before_for_what_comes_next(
        disk, boot, setting, tmp_path):
    disc = Disc(tmp_path / "iso", NO_EMULATION, agent(9))
    machine = boot(in_order(disk(4096), disk(8192)),
                   attach(disc, "ide", "bootindex=3", kind="cd"),
                   setting("edd/next-disk", "in-order"))
    for way, order in ((0x18, [8192, 4096]), (0x19, [4096, 8192]),
                       (0x18, [8192, 4096]), (0x18, [4096, 8192])):
        assert sizes(machine.leave(way), 2) == order
    assert machine.entry.tag == 9


@pytest.mark.parametrize("mode", ["off", "control", "last"])
def test_code_after_440_zeros_runs_only_as_upstream(disk, power_on, setting,
                                                    mode):
    image = disk(tag=None)
    image.write(0, bytes(440) + SIGNAL)
    machine = power_on(attach(image), setting("edd/next-disk", mode),
                       rom=distribution_rom() if mode == "control" else None)
    machine.wait_for("No bootable")
    assert ("!" in machine.serial()) == (mode != "last")


def test_last_instruction_of_the_440_bytes_is_code(disk, power_on):
    image = disk(tag=None)
    image.write(0, bytes(438) + b"\x90\x90" + SIGNAL)
    power_on(attach(image)).wait_for("No bootable").wait_for_serial("!")


def test_disk_that_has_its_turn_brings_its_own_state(disk, boot):
    first, second = enrol(disk()), enrol(disk(tag=2), once="Memtest")
    first.image.write(0, bytes(440))
    machine = boot(in_order(first.image, second.image))
    assert machine.entry.tag == MEMTEST
    assert machine.reset().booted().entry.tag == 2
    assert (first.get().failed, second.get().failed) == (0, 1)
    assert machine.leave(0x18).entry.tag == RESCUE


def test_sixteen_disks_all_have_a_turn(disk, power_on):
    images = [disk(2048, tag=tag) for tag in range(1, 17)]
    assert turns(power_on(in_order(*images))) == list(range(1, 17))

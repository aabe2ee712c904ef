"""Whole machines boot as on Debian's SeaBIOS, and see the same drives.

A machine is a list of parts, each "KIND [BUS] [WORD...]".  A number is the
part's bootindex, "blank" makes it unbootable, and "4k" gives it large sectors.
A part of the kind "-boot" is that option of QEMU.

These differences are allowed:
- a disk that Debian's ROM does not map comes after all others, in its number
  and in the boot order, and is counted only if its sectors have 512 bytes;
- once all else has failed, the other disks that have a bootindex are tried;
- 48h may give a size where Debian's knows none;
- 08h counts a CD's emulated hard disk once, where Debian's counts it twice.
"""

import collections
import random
import struct

import pytest

from support import buses, discs
from support.build import distribution_rom
from support.buses import attach
from support.cards import card
from support.images import agent
from support.int13 import BUFFER, FILL, Drive

STRICT = "-boot strict=on"
MACHINES = [
    ["disk ide", "disk ide", "cd ide", "floppy"],
    ["disk ide", "cd ide", "floppy", "network", "-boot order=nda"],
    ["disk nvme", "disk virtio-blk", "disk ahci", "disk lsi", "disk sd"],
    ["disk ide 3", "disk usb-xhci 1", "cd ahci 0", "network 2"],
    ["disk virtio-blk blank", "cd virtio-scsi", "cd ide blank"],
    ["disk ide", "emulated-floppy ide", "floppy", "-boot order=dca"],
    ["disk ide", "emulated-disk ahci", "-boot order=dc"],
    ["disk ide", "controller"],
    ["disk ide 1", "disk nvme", "controller 0"],
    ["disk ide", "disk virtio-blk 4k blank"],
    ["disk virtio-scsi 4k blank", "disk nvme"],
    ["disk virtio-blk 4k", "cd ide", "network"],
    ["disk virtio-blk 4k", "disk usb-ehci", "controller"],
    ["disk virtio-scsi 4k blank", "disk ahci", "emulated-disk ide 0"],
    ["disk nvme 4k"],
    ["disk nvme 4k 0", "disk ide 1", "cd ide"],
    ["disk nvme 4k", "cd ide"],
    ["disk channel", "disk virtio-blk", "cd ide"],
    ["disk channel", "cd ahci"],
    ["disk virtio-blk 0", "disk virtio-scsi", "disk nvme", "disk ide", STRICT],
    ["disk virtio-blk", "disk nvme", "cd ide 0", "network 1", STRICT],
    ["disk virtio-blk 4k", "disk lsi", "disk ahci 0", STRICT],
    ["disk virtio-blk", "cd ide", STRICT],
]


def random_machine(seed):
    dice = random.Random(seed)
    # Two USB disks would race for their numbers.
    usb = dice.choice([bus for bus in buses.ALL if bus.startswith("u")])
    others = [bus for bus in buses.ALL if not bus.startswith("u")]
    parts = [f"disk {bus}" + " blank" * (dice.random() < 0.2)
             for bus in dice.sample([usb, *others], dice.randint(1, 4))]
    parts += dice.sample(["cd ide", "cd ahci", "floppy", "network",
                          "controller"], dice.randint(0, 3))
    picked = dice.sample(range(len(parts)), dice.randint(0, len(parts)))
    for index, position in enumerate(picked):
        parts[position] += f" {index}"
    parts += ["disk virtio-blk 4k"] * (dice.random() < 0.5)
    return parts + [STRICT] * (dice.random() < 0.3)


@pytest.fixture
def build(disk, tmp_path):
    """QEMU arguments for a part.  Its agent has the tag given."""
    slots = (f"bus=ide.{i // 2},unit={i % 2}" for i in range(4))

    def arguments(tag, kind, *words):
        path = tmp_path / f"part{tag}"
        order = [f"bootindex={word}" for word in words if word.isdigit()]
        place = [next(slots)] if "ide" in words else []
        if kind == "-boot":
            return [kind, *words]
        if kind in ("network", "controller"):
            return card(path, tag, kind, *order)
        if kind == "floppy":
            return buses.floppy(disk(2880, tag=tag)) + [
                ["-global", "isa-fdc." + index.replace("=", "A=")]
                for index in order]
        if kind != "disk":
            media = {"cd": discs.NO_EMULATION,
                     "emulated-floppy": discs.FLOPPY_1440K,
                     "emulated-disk": discs.HARD_DISK}[kind]
            content = agent(tag)[:446] + struct.pack(
                "<8BII48x", 0x80, 0, 2, 0, 6, 3, 32, 9, 1, 1279) + b"\x55\xaa"
            disc = discs.Disc(path, None if "blank" in words else media,
                              content)
            return attach(disc, words[0], *place, *order, kind="cd")

        image = disk(16384 << tag, tag=tag,
                     sector_size=4096 if "4k" in words else 512)
        if "blank" in words:
            image.write(0, bytes(2), offset=510)
        if words[0] == "channel":
            return buses.CHANNELS[0] + attach(image, "ide", "bus=c0.0")
        if words[0] == "sd":    # which has no bootindex
            order = []
        return attach(image, words[0], *place, *order)
    return arguments


# What a boot sector finds.  `counted` is by 08h and by the BIOS data area.
View = collections.namedtuple("View", "tag dl counted drives")
Seen = collections.namedtuple("Seen", "tag sector_size sectors geometry")
UNKNOWN = 2**64 - 1


def examine(machine, number):
    drive = Drive(machine, number)
    status, data = drive.raw_parameters(26)
    sectors, size = (UNKNOWN, 512) if status else struct.unpack_from(
        "<QH", data, 16)
    machine.write(BUFFER, FILL * 512)
    if (drive.transfer_chs(0x02, (0, 0, 1)) if status
            else drive.transfer(0x42, 0))[0]:
        return None
    tag, = machine.unpack("<H", BUFFER + 0x40)
    geometry = drive.call(0x08)
    return Seen(tag, size, sectors,
                None if geometry.carry else (geometry.cx, geometry.dh))


def look(machine):
    numbers = 0, 1, *range(0x80, 0x87), 0xe0, 0xe1
    first = Drive(machine, 0x80).call(0x08)
    return View(machine.entry.tag, machine.entry.dl,
                (0 if first.carry else first.dl, machine.read(0x475, 1)[0]),
                {number: seen for number in numbers
                 if (seen := examine(machine, number))})


def boots(machine):
    """The view of each agent that starts, as each gives up by INT 18h."""
    views = []
    while machine.boots():
        views.append(look(machine))
        machine.start(machine.vector(0x18))
    return views


def is_unmapped_upstream(part):
    return "channel" in part or "4k" in part and "nvme" not in part


@pytest.mark.parametrize(
    "parts", MACHINES + [random_machine(seed) for seed in range(12)],
    ids=", ".join)
def test_machine_boots_as_on_debians_rom(build, power_on, parts):
    tagged = list(enumerate(parts, 1))
    arguments = [build(tag, *part.split()) for tag, part in tagged]
    extra = {tag for tag, part in tagged if is_unmapped_upstream(part)}
    views = []
    for rom in None, distribution_rom():
        with power_on(arguments, rom=rom) as machine:
            views.append(boots(machine))
    ours, theirs = views

    assert theirs or STRICT in parts or "blank" in str(parts)
    assert [view.tag for view in ours[:len(theirs)]] == [
        view.tag for view in theirs]
    # After that, each disk with a bootindex that has had no turn gets one.
    named = sorted((int(part.split()[-1]), tag) for tag, part in tagged
                   if part.startswith("disk") and part[-1].isdigit()
                   and "blank" not in part and part.split()[1] != "sd")
    tried = extra | {view.tag for view in theirs}
    if any(parts[view.tag - 1].startswith("controller") for view in theirs):
        named = []      # its option ROM keeps drive 80h
    assert [view.tag for view in ours[len(theirs):]
            if view.tag not in extra] == [
        tag for _, tag in named if tag not in tried]
    for our, their in zip(ours, theirs):
        added = {number: seen for number, seen in our.drives.items()
                 if seen.tag in extra}
        small = sum(seen.sector_size == 512 for seen in added.values())
        assert our.dl == their.dl
        assert our.drives.keys() - added.keys() == their.drives.keys()
        for number, seen in their.drives.items():
            if seen.sectors == UNKNOWN:
                seen = seen._replace(sectors=our.drives[number].sectors)
            assert our.drives[number] == seen
        by_08h, stored = their.counted
        refused = stored and not by_08h     # by a controller's own code
        assert our.counted == (0 if refused else min(by_08h, stored) + small,
                               stored + small)

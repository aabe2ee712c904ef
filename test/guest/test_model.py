"""Random sequences of events, against the promises of docs/protection.md.

$SEEDS sets how many sequences run, and $STEPS how long each is.
"""

import dataclasses
import os
import random

import pytest

from guest.drives import (PASSWORD_CMOS, change_medium, cmos, size, state,
                          stored, suspend_and_wake)
from support.build import hpa_qemu
from support.buses import attach
from support.images import USER_TAG, Image, agent, pattern
from support.int13 import Drive
from support.records import DRIVE_B, record
from support.scenes import HPA, SECTORS, area, menu_entries, visible_sectors

SEEDS = int(os.environ.get("SEEDS", 12))
STEPS = int(os.environ.get("STEPS", 10))

POLICIES = ["lock", "freeze", "hide", "freeze", "lock", "open"]
REMOVABLE = "virtio-scsi"
DATA = area(1).start


@dataclasses.dataclass
class Disk:
    index: int
    bus: str
    generated: bool
    kept: int               # the drive's non-volatile size
    image: Image = None
    recorded: bool = True   # the next POST will find a record
    found: bool = False     # the last one did
    guarded: bool = False   # the medium in the drive has a protected area
    serving: bool = False   # and it is the one whose services POST found
    frozen: bool = False

    @property
    def name(self):
        return f"disk{self.index}"

    @property
    def entries(self):
        return [area(0, self.name), area(1, flags=DRIVE_B)]


class World:
    """A machine, and what it should be like.  Each event changes both."""

    def __init__(self, seed, new_image, start, setting):
        self.random = rng = random.Random(seed)
        self.new_image, self.start, self.setting = new_image, start, setting
        self.policy = POLICIES[seed % len(POLICIES)]
        self.disks = [
            Disk(index, rng.choice(["ide", "ide", "ahci", REMOVABLE]),
                 rng.random() < 0.4, rng.choice([HPA, SECTORS]))
            for index in range(rng.choice([1, 2]))]
        for disk in self.disks:
            self.insert(disk, not disk.generated)
        self.machine, self.fallback = None, rng.choice(self.disks)
        self.power_on()

    def insert(self, disk, with_record):
        disk.image = self.new_image()
        disk.image.write(HPA, agent(1))
        if with_record:
            disk.image.protect(HPA, disk.entries)
        disk.recorded = with_record or disk.generated

    def arguments(self, disk):
        properties = "removable=on" if disk.bus == REMOVABLE else (
            f"hpa=on,x-security=on,hpa-sectors={disk.kept}"
            + f",bus=ide.{disk.index}" * (disk.bus == "ide"))
        return [attach(disk.image, disk.bus, properties,
                       f"bootindex={disk.index}", name=disk.name),
                self.setting(f"parties/record/{disk.index}",
                             record(SECTORS, HPA, disk.entries))
                if disk.generated else []]

    def seal(self, disk):
        """The state of a drive that is not trusting a service."""
        if self.policy == "freeze" and disk.kept == HPA:
            return "frozen"
        return "locked" if self.policy in ("lock", "freeze") else "inactive"

    def jump(self):
        for disk in self.disks:
            if disk.bus != REMOVABLE and disk is not self.trusted:
                disk.frozen = self.seal(disk) == "frozen"

    def post(self):
        for disk in self.disks:
            disk.found = disk.guarded = disk.recorded
            disk.serving = disk.recorded and not disk.frozen
            if not disk.generated and self.policy != "open":
                disk.kept = HPA
        self.trusted = next((disk for disk in self.disks if disk.serving
                             and disk.name == self.service), None)
        self.b = next((disk for disk in self.disks if disk.serving), None)
        if self.b and self.b.bus != REMOVABLE and (self.seal(self.b)
                                                   == "frozen"):
            self.b = None
        self.has_int13, self.has_screen, self.fell_back = True, True, False
        self.jump()
        assert self.machine.booted().entry.tag == (1 if self.trusted
                                                   else USER_TAG)

    # Events

    def power_on(self):
        battery = []
        if self.machine:
            battery = [cmos(self.machine, i) for i in PASSWORD_CMOS]
            self.machine.close()
        for disk in self.disks:
            disk.frozen = False
        self.service = self.random.choice([None, *self.disks])
        self.service = self.service and self.service.name
        self.machine = self.start(
            "-S", [self.arguments(disk) for disk in self.disks],
            self.setting("parties/fallback", self.fallback.name),
            qemu=hpa_qemu(), policy=self.policy, service=self.service)
        for offset, value in zip(PASSWORD_CMOS, battery):
            cmos(self.machine, offset, value)
        self.machine.qmp("cont")
        self.post()

    def reset(self):
        self.machine.reset()
        self.post()

    def suspend(self):
        suspend_and_wake(self.machine)
        self.has_screen = False
        # Only IDE works without the system's own driver after that.
        self.has_int13 = all(disk.bus == "ide" for disk in self.disks)

    def leave(self):
        way = (self.random.choice([0x18, 0x19]) if self.trusted
               and not self.fell_back
               else 0x19)
        self.trusted = None
        self.jump()
        assert self.machine.leave(way).entry.tag == USER_TAG

    def wait_for_the_end(self, *other_words):
        self.machine.wait_until(
            lambda: self.machine.screen().rstrip().endswith(
                ("ESC: reboot", *other_words)), "end of the boot order")

    def boot_nothing(self):
        """The system gives up, as the other devices have.  Then the fallback
        starts, once a boot; after that a key picks the same service."""
        disk = self.fallback
        self.trusted = None
        self.jump()
        for _ in self.disks[1:]:
            assert self.machine.leave(0x18).entry.tag == USER_TAG
        self.machine.start(self.machine.vector(0x18))
        starts = disk.serving and not disk.frozen
        if not starts:
            self.wait_for_the_end("No bootable device.")
            self.check(has_int13=False)
            return self.reset()
        if self.fell_back:
            self.wait_for_the_end()
            key, = (key for name, key in menu_entries(self.machine).items()
                    if name.startswith(disk.name))
            self.machine.press(key)
        self.fell_back, self.trusted = True, disk
        assert self.machine.booted().entry.tag == 1

    def use_b(self):
        lba, data = self.random.randrange(99), self.random.randbytes(512)
        status = Drive(self.machine, 1).write(lba, data)
        served = bool(self.b and self.b.serving and not self.trusted)
        assert (status == 0) == served
        for disk in self.disks:
            assert (disk.image.read(DATA + lba) == data) == (
                served and disk is self.b)

    def new_medium(self):
        disk = self.random.choice([disk for disk in self.disks
                                   if disk.bus == REMOVABLE])
        self.insert(disk, self.random.random() < 0.5)
        change_medium(self.machine, disk.name, disk.image)
        disk.guarded = disk.found and disk.recorded
        disk.serving = False
        assert Drive(self.machine, 0x80 + disk.index).call(0x49).status == 6

    def events(self):
        events = [self.power_on, self.reset, self.reset, self.suspend]
        if self.has_int13:
            events += [self.leave, self.use_b, self.use_b]
            events += [self.boot_nothing] * 2 * (
                self.has_screen and not self.trusted)
            events += [self.new_medium for disk in self.disks
                       if disk.bus == REMOVABLE]
        return events

    # Promises

    def check_drive(self, disk):
        trusted = disk is self.trusted
        assert stored(self.machine, disk.name) == disk.kept
        assert size(self.machine, disk.name) == (
            SECTORS if trusted or self.policy == "open" else HPA)
        assert state(self.machine, disk.name) in (
            ["inactive", "unlocked"] if trusted else [self.seal(disk)])
        assert trusted or self.machine.device(
            disk.name, "x-security-frozen") == (self.policy == "freeze")

    def check_int13(self, disk):
        drive = Drive(self.machine, 0x80 + disk.index)
        if disk is self.trusted and disk.serving:
            assert drive.parameters().sectors == HPA
            assert drive.write(HPA + 9, pattern("trusted")) == 0
        elif disk.guarded and self.policy != "open":
            assert visible_sectors(self.machine, drive.number) == HPA
            assert drive.write(HPA, pattern("no")) == 0x01
        else:
            assert visible_sectors(self.machine, drive.number) == SECTORS

    def check(self, has_int13=True):
        for disk in self.disks:
            if disk.bus != REMOVABLE:
                self.check_drive(disk)
            if has_int13 and self.has_int13:
                self.check_int13(disk)
            assert disk.image.read(HPA) == agent(1)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_protection_holds_over_any_sequence(disk, power_on, setting, seed):
    world = World(seed, disk, power_on, setting)
    print(world.policy, world.disks)
    world.check()
    for _ in range(STEPS):
        event = world.random.choice(world.events())
        print(event.__name__)
        event()
        world.check()

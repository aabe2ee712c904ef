"""The ROM builds and boots with every option on, off, and off by itself."""

import re

import pytest

from support.build import TOP, default_rom, rom_with, upstream_rom
from support.buses import attach
from support.images import BOOTABLE, DRIVE_B, USER_TAG, agent, record
from support.int13 import Drive
from support.scenes import HPA, SECTORS, area, rescue, visible_sectors

KCONFIG = (TOP / "Kconfig.parties").read_text()
# Members of a choice, and numbers, are no features.
OPTIONS = re.findall(r"^    config (\w+)\n(?:.+\n)*?        bool", KCONFIG,
                     re.MULTILINE)


def used_bytes(rom):
    return len(rom.read_bytes().lstrip(b"\0"))


def test_every_option_has_help_text():
    blocks = re.split(r"^ +config ", KCONFIG, flags=re.MULTILINE)[1:]
    assert len(blocks) >= len(OPTIONS) > 5
    assert [block.split()[0] for block in blocks
            if not re.search(r"\n +help\n +\w", block)] == []


def test_rom_fits_256_kib():
    assert default_rom().stat().st_size == 256 * 1024


def test_every_option_off_adds_at_most_256_bytes():
    assert used_bytes(rom_with("EDD=n")) <= used_bytes(upstream_rom()) + 256


def test_every_option_on(disk, boot):
    rom = rom_with("PARTIES_DEVICE_INDEX=y")
    config = rom.with_name("config").read_text()
    assert [name for name in OPTIONS if f"CONFIG_{name}=y" not in config] == []
    assert boot(attach(disk().protect(HPA, [rescue()])), rom=rom,
                service="Rescue").entry.tag == 1


@pytest.mark.parametrize("option", [name for name in OPTIONS
                                    if name != "PARTIES_DEVICE_INDEX"])
def test_one_option_off_takes_only_its_feature(disk, boot, setting, option):
    first = disk().protect(HPA, [rescue(flags=BOOTABLE),
                                 area(1, flags=DRIVE_B)],
                           geometry=(14, 255, 32))
    second = disk().protect(HPA, rabca=HPA)
    second.write(HPA, agent(7))
    machine = boot(
        attach(first, "ide", "bootindex=0"), attach(second, "ahci"),
        attach(disk(), "virtio-blk"),
        attach(disk(16384, sector_size=4096), "virtio-blk"),
        setting("parties/record/2", record(SECTORS, HPA)),
        rom=rom_with(f"{option}=n"), service="Rescue")

    screen = machine.screen()
    works = {"PARTIES_AUTOBOOT": machine.entry.tag == 1,
             "PARTIES_RABCA": "disk 1: 1 service" in screen}
    assert machine.leave(0x19).entry.tag == USER_TAG
    works.update(
        PARTIES=Drive(machine, 0x80).parameters().sectors == HPA,
        PARTIES_DRIVE_B=Drive(machine, 1).exists(),
        PARTIES_GEOMETRY=Drive(machine, 0x80).geometry() == (14, 255, 32),
        PARTIES_GENERATED=Drive(machine, 0x82).parameters().sectors == HPA,
        EDD_LARGE_DISKS=Drive(machine, 0x83).exists())

    def expected(feature):
        return option != "EDD" and option != feature and not (
            option == "PARTIES" and feature.startswith("PARTIES"))
    assert works == {feature: expected(feature) for feature in works}
    assert used_bytes(rom_with(f"{option}=n")) < used_bytes(default_rom())


def test_kconfig_sets_the_default_policy(disk, boot):
    machine = boot(attach(disk().protect(HPA, [rescue()])),
                   rom=rom_with("PARTIES_POLICY_OPEN=y"))
    assert visible_sectors(machine) == SECTORS

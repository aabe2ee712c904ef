"""Disks that a strict boot order omits, as under libvirt."""

import re

import pytest

from support.build import distribution_rom
from support.buses import attach
from support.discs import Disc
from support.images import USER_TAG, agent
from support.int13 import Drive
from support.scenes import HPA, menu_entries, messages, open_menu, rescue
from support.scsidisk import READS

STRICT = ["-boot", "strict=on"]
skipped_buses = pytest.mark.parametrize(
    "bus", ["virtio-blk", "virtio-scsi", "nvme"])


def numbers(machine):
    return [number for number in (*range(0x80, 0x84), 0xe0)
            if not Drive(machine, number).call(0x41, bx=0x55aa).carry]


@skipped_buses
def test_services_are_offered_and_the_disk_is_not(disk, power_on, bus):
    image = disk().protect(HPA, [rescue()])
    data = image.fill(HPA + 5)
    machine = power_on(STRICT, attach(disk(), "ide", "bootindex=1"),
                       attach(image, bus), menu=True)
    machine.wait_for("Press ESC").press("esc").wait_for("Rescue")
    entries = menu_entries(machine)
    assert not [name for name in entries if name.lower().startswith(bus[:4])]
    assert machine.press(entries["Rescue"]).booted().entry.tag == 1
    assert Drive(machine, 0).read(5) == data
    assert numbers(machine) == [0x80]


@skipped_buses
def test_drives_and_boot_order_are_the_distributions(disk, boot, tmp_path,
                                                     bus):
    first = disk()
    first.write(0, agent(9))
    devices = [STRICT, attach(disk().protect(HPA, [rescue()]), bus),
               attach(disk(), bus), attach(first, bus, "bootindex=1"),
               attach(Disc(tmp_path / "cd.iso"), "virtio-scsi", kind="cd")]
    for rom in distribution_rom(), None:
        with boot(devices, rom=rom) as machine:
            assert (machine.entry.tag, numbers(machine)) == (9, [0x80])
            machine.start(machine.vector(0x18))
            machine.wait_for("No bootable device")


def test_eight_omitted_disks_are_kept_for_the_check(disk, power_on):
    machine = power_on(STRICT, attach(disk(), "ide", "bootindex=1"),
                       [attach(disk(), "virtio-blk") for _ in range(9)],
                       menu=True)
    machine.press(open_menu(machine)["Check a disk"]).wait_for("ESC: boot")
    assert machine.screen().count("on virtio") == 8
    assert "next page" not in machine.screen()


def test_policy_off_reads_nothing_from_an_omitted_disk(disk, boot):
    machine = boot(STRICT, attach(disk(), "ide", "bootindex=1"),
                   attach(disk().protect(HPA, [rescue()]), "virtio-blk",
                          name="omitted"), policy="off")
    assert (machine.entry.tag, messages(machine)) == (USER_TAG, [])
    assert [drive["stats"]["rd_operations"]
            for drive in machine.qmp("query-blockstats")
            if drive["device"] == "omitted-medium"] == [0]


def test_omitted_cd_is_not_searched_for_services(disk, boot, tmp_path):
    machine = boot(STRICT, attach(disk(), "ide", "bootindex=1"),
                   attach(Disc(tmp_path / "cd.iso"), "virtio-scsi", kind="cd"),
                   "-trace", "scsi_req_parsed")
    opcodes = set(map(int, re.findall(r"command (\d+)", machine.trace())))
    assert opcodes and not opcodes & set(READS)

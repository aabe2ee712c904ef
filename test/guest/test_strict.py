"""Disks that a strict boot order omits, as under libvirt."""

import re

import pytest

from support.build import distribution_rom
from support.buses import attach
from support.discs import NO_EMULATION, Disc
from support.homes import (CD, DISK, FLOPPY, KERNEL, SERVICE, gpt, kernel_file,
                           lodge, serve)
from support.images import USER_TAG, agent
from support.int13 import Drive
from support.records import DRIVE_B, Entry, record
from support.scenes import (HPA, SECTORS, area, menu_entries, messages,
                            open_menu, rescue)
from support.scsidisk import READS
from support.states import RESCUE, enrol

STRICT = ["-boot", "strict=on"]
skipped_buses = pytest.mark.parametrize(
    "bus", ["virtio-blk", "virtio-scsi", "nvme"])


def reads(machine, name="omitted"):
    return next(drive["stats"]["rd_operations"]
                for drive in machine.qmp("query-blockstats")
                if drive["device"] == f"{name}-medium")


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
    assert reads(machine) == 0


def test_omitted_cd_is_not_searched_for_services(disk, boot, tmp_path):
    machine = boot(STRICT, attach(disk(), "ide", "bootindex=1"),
                   attach(Disc(tmp_path / "cd.iso"), "virtio-scsi", kind="cd"),
                   "-trace", "scsi_req_parsed")
    opcodes = set(map(int, re.findall(r"command (\d+)", machine.trace())))
    assert opcodes and not opcodes & set(READS)


@pytest.fixture
def shared(disk):
    """Arguments for a strict order that omits a disk with "Rescue"."""
    return lambda bus="virtio-blk": [STRICT, attach(
        serve(disk(), "services", FLOPPY, agent(1)), bus, name="omitted")]


@skipped_buses
@pytest.mark.parametrize("menu", [False, True])
def test_normal_boot_reads_no_omitted_disk(disk, power_on, setting, shared,
                                           bus, menu):
    machine = power_on(
        attach(enrol(disk(), services=False).image, "ide", "bootindex=1"),
        shared(bus), setting("parties/fallback", "Rescue"), menu=menu)
    if menu:
        machine.wait_for("Press ESC").press("ret")
    assert (machine.booted().entry.tag, reads(machine)) == (USER_TAG, 0)
    assert machine.leave(0x18).entry.tag == 1 and reads(machine)


def test_service_of_a_listed_disk_needs_no_omitted_one(disk, boot, shared):
    machine = boot(attach(enrol(disk(), failed=3).image, "ide", "bootindex=1"),
                   shared())
    assert (machine.entry.tag, reads(machine)) == (RESCUE, 0)


def test_exact_name_on_an_omitted_disk_outranks_a_similar_one(disk, boot,
                                                              shared):
    image = disk().protect(HPA, [area(0), area(1, "RESCUE")])
    assert boot(attach(image, "ide", "bootindex=1"), shared(),
                service="Rescue").entry.tag == 1


@skipped_buses
@pytest.mark.parametrize("board", ["pc", "q35"])
@pytest.mark.parametrize("kind", [FLOPPY, CD, DISK, KERNEL])
def test_boot_state_starts_each_kind_from_an_omitted_disk(disk, boot, tmp_path,
                                                          bus, board, kind):
    contents = {KERNEL: kernel_file(), CD: Disc(
        tmp_path / "cd.iso", NO_EMULATION, agent(1)).path.read_bytes()}
    image = serve(disk(), "services", kind, contents.get(kind, agent(1)))
    store = enrol(disk(), services=False, failed=3)
    machine = boot(STRICT, attach(store.image, "ide", "bootindex=1"),
                   attach(disk(), bus), attach(image, bus), machine=board)
    assert (machine.entry.tag, store.get().last) == (1, "Rescue")
    # The f-segment is sealed again, and its sum is right.
    assert sum(machine.read(0xf0000, 0x10000)) % 256 == 0
    machine.call(machine.load(  # mov ax,F000h; mov ds,ax; inc byte [0]; iret
        bytes.fromhex("b800f08ed8fe060000cf")))
    assert sum(machine.read(0xf0000, 0x10000)) % 256 == 0


def test_list_at_the_end_has_the_services_of_all_disks(disk, boot, shared):
    image = disk().protect(HPA, [area(0), area(1)])
    machine = boot(attach(image, "ide", "bootindex=1"), shared())
    machine.start(machine.vector(0x18))
    entries = menu_entries(machine.wait_for("Check a disk"))
    assert list(entries)[:3] == ["Tool 0 (disk 0)", "Tool 1 (disk 0)",
                                 "Rescue (disk 1)"]
    assert machine.press("2").booted().entry.tag == 2


def test_missing_fallback_is_named_when_it_is_wanted(disk, boot, setting,
                                                     shared):
    machine = boot(attach(disk(), "ide", "bootindex=1"), shared(),
                   setting("parties/fallback", "Other"))
    machine.start(machine.vector(0x18))
    assert 'no bootable service is named "Other"' in machine.wait_for(
        "1. Rescue").screen()


def test_ninth_omitted_disk_is_read_during_post(disk, boot):
    machine = boot(STRICT, attach(disk(), "ide", "bootindex=1"), [
        attach(disk().protect(HPA, [area(0, f"S{i}")]), "virtio-blk")
        for i in range(9)])
    assert len(messages(machine)) == 1
    machine.start(machine.vector(0x18))
    assert machine.wait_for("9. S").screen().count(". S") >= 9


@pytest.mark.parametrize("cause", ["setting", "record", "memory"])
def test_omitted_disk_that_is_read_during_post_gives_drive_b(disk, boot,
                                                             setting, cause):
    more = {"setting": setting("parties/omitted-disks", "Read\n"),
            "record": setting("parties/record/0", record(SECTORS, HPA))}
    image = disk().protect(HPA, [rescue(flags=DRIVE_B)])
    machine = boot(STRICT, attach(disk(), "ide", "bootindex=1"),
                   attach(image, "virtio-blk"), more.get(cause, []),
                   memory="16M" if cause == "memory" else "64M")
    assert image.fill(HPA + 5) == Drive(machine, 1).read(5)


@pytest.mark.parametrize("order", [1, -1])
def test_scattered_partitions_found_after_post_are_offered(disk, boot, setting,
                                                           order):
    """Little low memory is set aside for their extents."""
    starts = range(2048, 14000, 400)[::order]
    image = gpt(disk(), *((SERVICE, start, 200) for start in starts))
    for start in starts:
        lodge(image, start, 200, [Entry(f"Tool {start}", 8, 100)])
    image.write(2048 + 8, agent(1))
    machine = boot(STRICT, attach(disk(), "ide", "bootindex=1"),
                   attach(image, "virtio-blk"),
                   setting("parties/fallback", "Tool 2048"))
    assert machine.leave(0x18).entry.tag == 1
    assert image.fill(2048 + 9) == Drive(machine, 0).read(1)


def test_disk_that_the_menu_has_read_is_not_read_again(disk, power_on, shared):
    machine = power_on(attach(disk(), "ide", "bootindex=1"), shared(),
                       menu=True)
    open_menu(machine)
    before = reads(machine.press("1").booted())
    machine.start(machine.vector(0x18))
    assert reads(machine.wait_for("ESC: reboot")) == before > 0

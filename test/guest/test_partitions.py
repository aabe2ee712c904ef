"""Service partitions, and disks of services."""

import pytest

from support import buses
from support.buses import attach
from support.homes import LINUX, SERVICE, gpt, lodge, table
from support.images import USER_TAG, agent, pattern
from support.int13 import Drive
from support.records import BOOTABLE, DIAGNOSTIC, DRIVE_B, READ_ONLY, Entry
from support.scenes import (HPA, SECTORS, area, messages, open_menu,
                            visible_sectors)

OURS, SIZE, ROOT = 2048, 2048, (LINUX, 8192, 8192)
ONE = ("PARTIES disk 0: 1 service in 1 partition, "
       "write-protected by INT 13h only")
PROTECTED = 0x03


def tool(name="Rescue", start=8, **fields):
    return Entry(name, start, 200, **fields)


@pytest.fixture
def system(disk):
    """A disk that boots, with a service partition before its root."""
    def make(*entries, scheme="gpt", **options):
        image = table(disk(**options), scheme, (SERVICE, OURS, SIZE), ROOT)
        lodge(image, OURS, SIZE, entries or [tool()])
        return image
    return make


@pytest.fixture
def shared(disk):
    """A disk of services, with Rescue and Other in a partition each."""
    image = gpt(disk(tag=9), (SERVICE, OURS, SIZE), (SERVICE, 4096, SIZE))
    lodge(image, OURS, SIZE, [tool()])
    lodge(image, 4096, SIZE, [tool("Other")], tag=2)
    return image


@pytest.mark.parametrize("bus, scheme, size", [
    *((bus, ("gpt", "mbr")[i % 2], 512) for i, bus in enumerate(buses.ALL)),
    *((bus, ("mbr", "gpt")[i % 2], 4096)
      for i, bus in enumerate(buses.LARGE_SECTORS))])
def test_a_service_writes_its_partition_and_a_normal_boot_cannot(
        system, boot, bus, scheme, size):
    image = system(scheme=scheme, sector_size=size)
    machine = boot(attach(image, bus), service="Rescue")
    assert (machine.entry.tag, messages(machine)) == (1, [ONE])
    data, new = pattern("data", size), pattern("new", size)
    assert Drive(machine, 0).write(size // 512, data) == 0
    assert image.read(OURS + 9) == data

    assert machine.leave(0x19).entry.tag == USER_TAG
    drive = Drive(machine, 0x80, size)
    assert visible_sectors(machine, sector_size=size) == SECTORS
    assert drive.read(OURS + 9) == data
    before = image.digest()
    for lba, count in (OURS - 1, 2), (OURS + 9, 1), (OURS + SIZE - 1, 2):
        assert drive.write(lba, new * count) == PROTECTED
    assert image.digest() == before
    assert drive.write(OURS - 1, new) == drive.write(OURS + SIZE, new) == 0


def test_several_partitions_and_an_area_share_the_menu(disk, power_on):
    image = gpt(disk(), (SERVICE, 6144, SIZE), ROOT, (SERVICE, OURS, SIZE),
                end=HPA).protect(HPA, [area(0, "End")])
    lodge(image, 6144, SIZE, [tool("A"), tool("B", 300)], tag=2)
    lodge(image, OURS, SIZE, [tool("C")], tag=4)
    machine = power_on(attach(image), menu=True)
    keys = open_menu(machine)
    assert list(keys)[-6:-2] == ["End", "A", "B", "C"]
    assert machine.press(keys["B"]).booted().entry.tag == 3
    assert visible_sectors(machine) == HPA
    drive = Drive(machine.leave(0x19), 0x80)
    assert [drive.write(lba, pattern(lba)) for lba in (OURS, 4096, 6144)] == [
        PROTECTED, 0, PROTECTED]


@pytest.mark.parametrize("policy", ["hide", "open"])
def test_a_read_only_service_is_safe_by_either_number(system, boot, policy):
    image = system(tool(flags=BOOTABLE | READ_ONLY), tool("Data", 300))
    machine = boot(attach(image), service="Rescue", policy=policy)
    assert Drive(machine, 0).write(1, pattern(1)) == PROTECTED
    drive = Drive(machine, 0x80)
    assert drive.write(OURS + 207, pattern(2)) == PROTECTED
    assert drive.write(OURS + 301, pattern(3)) == 0
    machine.leave(0x19)
    assert drive.write(OURS + 207, pattern(2)) == PROTECTED
    assert drive.write(OURS + 301,
                       pattern(3)) == PROTECTED * (policy == "hide")


def test_the_diagnostic_and_drive_b_may_be_in_a_partition(system, boot):
    image = system(tool(flags=DRIVE_B), tool("Check", 300,
                                             flags=BOOTABLE | DIAGNOSTIC))
    machine = boot(attach(image, "virtio-blk"), service="diagnostic")
    assert machine.entry.tag == 2
    assert Drive(machine.leave(0x19), 1).write(5, pattern("b")) == 0
    assert image.read(OURS + 13) == pattern("b")


def test_a_frozen_drive_still_starts_a_partition_and_stays_shut(disk,
                                                                boot_hpa):
    image = gpt(disk(), (SERVICE, OURS, SIZE), ROOT, end=HPA)
    lodge(image.protect(HPA, [area(0)]), OURS, SIZE, [tool()], tag=7)
    machine = boot_hpa(image, policy="freeze", service="Rescue")
    for _ in range(2):
        assert (machine.entry.tag, visible_sectors(machine)) == (7, HPA)
        machine.reset().booted()


def test_a_frozen_drive_stays_known_as_such_after_a_partitions_service(
        disk, boot_hpa):
    image = gpt(disk(), (SERVICE, OURS, SIZE), ROOT, end=HPA)
    lodge(image.protect(HPA, [area(0)]), OURS, SIZE, [tool()], tag=7)
    image.write(0, agent(USER_TAG)[:440])
    machine = boot_hpa(image, policy="freeze",
                       also=["-fw_cfg", "opt/parties/fallback,string=Rescue"])
    lines, sent = messages(machine), len(machine.ata_commands())
    assert machine.leave(0x18).entry.tag == 7
    assert machine.leave(0x19).entry.tag == USER_TAG
    assert messages(machine) == lines
    assert not {0x37, 0xf9} & set(machine.ata_commands()[sent:])


def test_a_drive_with_only_partitions_keeps_its_size(system, boot_hpa):
    machine = boot_hpa(system(), policy="freeze")
    assert messages(machine) == [ONE]
    assert not {0x37, 0xf9} & set(machine.ata_commands())


def test_a_record_in_the_last_sector_may_be_a_partitions(disk, boot):
    start = SECTORS - SIZE
    image = table(disk(), "mbr", ROOT, (SERVICE, start, SIZE))
    lodge(image, start, SIZE, [tool()])
    machine = boot(attach(image), service="Rescue")
    assert (machine.entry.tag, messages(machine)) == (1, [ONE])
    assert visible_sectors(machine.leave(0x19)) == SECTORS


def test_another_programs_partition_of_the_same_type_is_left_alone(disk, boot):
    image = table(disk(), "mbr", (SERVICE, OURS, SIZE),
                  (SERVICE, SECTORS, SIZE), (SERVICE, 8000, 500), ROOT)
    machine = boot(attach(image))
    assert messages(machine) == []
    assert Drive(machine, 0x80).write(OURS, pattern(1)) == 0


@pytest.mark.parametrize("damaged, grown, has_area", [
    (1, 0, False), (2, 0, False), (2, 4096, False), (1, 0, True)])
def test_a_damaged_main_gpt_falls_back_on_the_backup(disk, boot, damaged,
                                                     grown,
                                                     has_area):
    image = gpt(disk(), (SERVICE, OURS, SIZE), ROOT,
                end=HPA if has_area else SECTORS - grown)
    lodge(image, OURS, SIZE, [tool()], tag=5)
    if has_area:
        image.protect(HPA)
    image.write(damaged, b"!", offset=40)
    machine = boot(attach(image), service="Rescue")
    assert machine.entry.tag == 5
    assert messages(machine)[has_area:] == [
        "PARTIES disk 0: the main GPT is damaged; using its backup", ONE]


@pytest.mark.parametrize("partitions, line", [
    ([(SERVICE, 4096, 100)], "1 ignored: no BEER signature"),
    ([(SERVICE, OURS, SECTORS)], "1 ignored: it passes the end of the disk"),
    ([(SERVICE, 1 << 63, 1 << 63)], "1 ignored: it passes the end"),
    ([(SERVICE, 1, OURS + SIZE - 1)],
     "1 ignored: it overlaps the partition t"),
    ([(LINUX, 4095, 2), (SERVICE, OURS, SIZE)], "2 ignored: it overlaps anot"),
    ([(SERVICE, OURS, SIZE)] * 2, "another partition (and 1 more)"),
    ([(SERVICE, 20000 + i, 1) for i in range(200)], "(and 199 more)")])
def test_a_bad_table_costs_one_line(disk, boot, partitions, line):
    image = gpt(disk(), *partitions, ROOT)
    lodge(image, OURS, SIZE, [tool()])
    machine = boot(attach(image))
    assert machine.entry.tag == USER_TAG
    assert len(messages(machine)) == 1 and line in messages(machine)[0]
    assert Drive(machine, 0x80).write(OURS + SIZE - 1, pattern(1)) == 0


def test_the_first_bad_partition_is_the_one_that_is_named(disk, boot):
    image = gpt(disk(), (SERVICE, OURS, SIZE), (SERVICE, 4096, 100), ROOT)
    lodge(image, OURS, SIZE, [tool()])
    assert messages(boot(attach(image, bad=[OURS + SIZE - 1]))) == [
        "PARTIES disk 0: partition 1 ignored: cannot read its last sector"
        " (and 1 more)"]


def test_one_bad_partition_is_named_alone(disk, boot):
    assert messages(boot(attach(gpt(disk(), (SERVICE, 4096, 100), ROOT)))) == [
        "PARTIES disk 0: partition 1 ignored: no BEER signature"]


def test_a_backup_gpt_below_an_area_shows_that_its_record_is_stale(disk, boot):
    image = gpt(disk(), (LINUX, 8192, HPA), end=HPA).protect(HPA)
    image.write(1, b"!", offset=40)
    assert "stale record" in messages(boot(attach(image)))[0]


def test_two_damaged_gpts_cost_one_line(system, boot):
    image = system()
    for lba in 1, SECTORS - 1:
        image.write(lba, b"\xff", offset=40)
    machine = boot(attach(image))
    assert (machine.entry.tag, messages(machine)) == (
        USER_TAG, ["PARTIES disk 0: both copies of the GPT are damaged"])


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("bus", ["virtio-blk", "virtio-scsi", "nvme",
                                 "usb-xhci"])
def test_two_guests_share_a_disk_of_services_that_has_no_number(
        disk, shared, boot, bus, strict):
    machines = [boot(attach(shared, bus, readonly=True),
                     attach(disk(), "virtio-blk", *["bootindex=1"] * strict),
                     ["-boot", "strict=on"] * strict, service=name)
                for name in ("Rescue", "Other")]
    assert [machine.entry.tag for machine in machines] == [1, 2]
    for machine in machines:
        assert Drive(machine, 0).write(1, pattern(1)) != 0
        assert machine.leave(0x19).entry.tag == USER_TAG
        assert Drive(machine, 0x80).call(0x08).dl == 1
        assert not Drive(machine, 0x81).exists()


def test_a_disk_of_services_is_no_device_in_the_menu(disk, shared, power_on):
    machine = power_on(attach(shared, "ide", "bootindex=1"),
                       attach(disk(), "virtio-blk"), menu=True)
    keys = open_menu(machine)
    assert list(keys)[-4:-1] == ["Rescue", "Other", "Run diagnostics"]
    assert not any("Hard-Disk" in name for name in keys)
    assert machine.press("1").booted().entry.tag == USER_TAG


def test_an_empty_gpt_keeps_its_number(disk, boot):
    assert boot(attach(gpt(disk()))).entry.tag == USER_TAG


def test_a_strict_order_hides_no_partition(disk, system, boot):
    machine = boot(attach(disk(tag=8), "ide", "bootindex=1"),
                   attach(system(scheme="mbr"), "nvme"), "-boot", "strict=on",
                   service="Rescue")
    assert machine.entry.tag == 1
    assert not Drive(machine, 0x81).exists()


@pytest.mark.parametrize("same", [False, True])
def test_a_new_medium_is_protected_only_if_it_has_the_partition(disk, system,
                                                                boot, same):
    machine = boot(attach(system(), "virtio-scsi", "removable=on", name="d"))
    other = system() if same else disk()
    machine.qmp("blockdev-change-medium", id="d", filename=str(other.path),
                format="raw")
    drive = Drive(machine, 0x80)
    for _ in range(3):
        drive.transfer(0x42, 0)
    assert drive.write(OURS + 9, pattern(1)) == PROTECTED * same

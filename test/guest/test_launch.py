"""Which service starts, where it is loaded, and what follows it."""

import struct

import pytest

from support.buses import attach
from support.images import USER_TAG, agent
from support.int13 import Drive
from support.records import (BOOTABLE, DIAGNOSTIC, DIRECTORY, DRIVE_B, EMPTY,
                             HIDDEN, RABCA, THIS_BOOT, Entry)
from support.scenes import (HPA, SECTORS, area, messages, rescue,
                            visible_sectors)


def assert_normal_boot(machine):
    assert (machine.entry.tag, machine.entry.dl) == (USER_TAG, 0x80)
    assert visible_sectors(machine) == HPA
    assert not Drive(machine, 0).exists()


@pytest.mark.parametrize("address, sectors, ip, cs", [
    (0x7c00, 64, 0x7c00, 0),
    (0x500, 45, 0, 0x50),
    (0x7000, 1, 0, 0x700),
    (0x10003, 700, 3, 0x1000),
    (0x9fa00, 1, 0, 0x9fa0),
])
@pytest.mark.parametrize("bus", ["ide", "nvme"])
def test_service_is_loaded_and_entered_as_its_entry_says(
        disk, boot, bus, address, sectors, ip, cs):
    image = disk().protect(HPA, [rescue(load_address=address,
                                        load_sectors=sectors)])
    image.fill(HPA + 1, 800)
    image.write(HPA, b"\0\0", offset=510)  # no 55AAh is needed
    machine = boot(attach(image, bus), service="Rescue")
    size = sectors * 512
    assert machine.entry[:3] == (ip, cs, 0)
    assert machine.read(address, size) == image.read(HPA, sectors)
    assert machine.read(address + size, 16) != image.read(HPA + sectors)[:16]


@pytest.mark.parametrize("address, sectors, why", [
    (0x7c00, 0, "no sectors to load"),
    (0x7c00, 2881, "loads more sectors than the area holds"),
    (0x4ff, 1, "load address is below 500h"),
    (0x5e01, 1, "load would overwrite the stack"),
    (0x6fff, 1, "load would overwrite the stack"),
    (0x9fa01, 1, "load would reach the EBDA"),
    (0x7c00, 1217, "load would reach the EBDA"),
    (0x100000, 1, "load would reach the EBDA"),
    (0xffffff00, 1, "load would reach the EBDA"),
])
def test_impossible_load_is_refused(disk, boot, address, sectors, why):
    image = disk().protect(HPA, [rescue(load_address=address,
                                        load_sectors=sectors)])
    machine = boot(attach(image), service="Rescue")
    assert f"Boot failed: {why}" in machine.screen()
    assert_normal_boot(machine)


@pytest.mark.parametrize("bad", [HPA, HPA + 3])
def test_unreadable_service_is_reported(disk, boot, bad):
    image = disk().protect(HPA, [rescue(load_sectors=4)])
    machine = boot(attach(image, bad=[bad]), service="Rescue")
    assert "Boot failed: could not read the service" in machine.screen()
    assert_normal_boot(machine)


@pytest.mark.parametrize("number", [0x18, 0x19])
def test_area_closes_when_a_service_leaves(disk, boot, number):
    machine = boot(attach(disk().protect(HPA, [rescue()])), service="Rescue")
    assert machine.entry.tag == 1
    assert_normal_boot(machine.leave(number))
    assert_normal_boot(machine.leave(0x19))


def test_area_closes_when_a_service_returns(disk, boot):
    machine = boot(attach(disk().protect(HPA, [rescue()])), service="Rescue")
    # mov $ss, %ax; mov %ax, %ss; mov $sp, %sp; lret
    machine.start(machine.load(struct.pack(
        "<BH2sBHB", 0xb8, machine.entry.ss, b"\x8e\xd0",
        0xbc, machine.entry.sp, 0xcb)))
    assert_normal_boot(machine.booted())


@pytest.mark.parametrize("flags, tag", [
    ([BOOTABLE, BOOTABLE | DIAGNOSTIC, BOOTABLE | DIAGNOSTIC], 2),
    ([BOOTABLE | DIAGNOSTIC, BOOTABLE | THIS_BOOT, BOOTABLE | THIS_BOOT], 2),
    ([THIS_BOOT, DIAGNOSTIC, BOOTABLE | DIAGNOSTIC], 3),
    ([BOOTABLE | THIS_BOOT | HIDDEN, BOOTABLE | DIAGNOSTIC | EMPTY,
      BOOTABLE | DIAGNOSTIC], 3),
    ([BOOTABLE, DIAGNOSTIC], USER_TAG),
])
def test_diagnostic_is_this_boot_else_the_first_flagged(
        disk, boot, flags, tag):
    entries = [area(i, flags=value) for i, value in enumerate(flags)]
    machine = boot(attach(disk().protect(HPA, entries)), service="diagnostic")
    assert machine.entry.tag == tag
    assert ("no diagnostic service" in machine.screen()) == (tag == USER_TAG)


def test_this_boot_does_not_take_over_a_normal_boot(disk, boot):
    entry = rescue(flags=BOOTABLE | THIS_BOOT | DIAGNOSTIC)
    assert_normal_boot(boot(attach(disk().protect(HPA, [entry]))))


def test_service_never_enters_the_default_order(disk, power_on):
    image = disk().protect(HPA, [rescue()])
    image.write(0, bytes(512))
    machine = power_on(attach(image)).wait_for("No bootable device")
    assert "Booting from service" not in machine.screen()


@pytest.mark.parametrize("flags", [BOOTABLE | HIDDEN, BOOTABLE | EMPTY,
                                   DRIVE_B, 0])
def test_unoffered_service_cannot_be_started_by_name(disk, boot, flags):
    machine = boot(attach(disk().protect(HPA, [rescue(flags=flags)])),
                   service="Rescue")
    assert messages(machine)[-1] == \
        'opt/parties/boot: no bootable service is named "Rescue"'
    assert machine.entry.tag == USER_TAG


@pytest.fixture
def with_rabca(disk):
    image = disk().protect(HPA, rabca=HPA + 100)
    image.write(HPA + 100, agent(7))
    return image


def test_rabca_runs_when_the_disks_boot_ends_in_int_18h(with_rabca, boot):
    last = with_rabca.fill(SECTORS - 2)
    machine = boot(attach(with_rabca))
    assert_normal_boot(machine)

    machine.leave(0x18)
    drive, size = Drive(machine, 0), SECTORS - 1 - (HPA + 100)
    assert (machine.entry.tag, *machine.entry[:3]) == (7, 0x7c00, 0, 0)
    assert drive.read(0) == agent(7)
    assert drive.parameters().sectors == size
    assert drive.read(size - 1) == last

    machine.start(machine.vector(0x18))
    machine.wait_for("No bootable device")


def test_rabca_runs_when_the_disk_has_no_boot_sector(with_rabca, boot):
    with_rabca.write(0, bytes(512))
    assert boot(attach(with_rabca)).entry.tag == 7


def test_rabca_is_the_last_choice_of_diagnostic(with_rabca, disk, boot):
    other = disk().protect(HPA, [rescue(flags=BOOTABLE | DIAGNOSTIC)])
    machine = boot(attach(with_rabca), service="diagnostic")
    assert machine.entry.tag == 7
    machine.close()
    machine = boot(attach(with_rabca), attach(other), service="diagnostic")
    assert machine.entry.tag == 1


def test_directory_disables_the_rabca(with_rabca, boot):
    with_rabca.protect(HPA, rabca=HPA + 100, capabilities=RABCA | DIRECTORY)
    machine = boot(attach(with_rabca), service="diagnostic")
    assert machine.entry.tag == USER_TAG


@pytest.mark.parametrize("value", [
    b"Rescue Shell\0", b"Rescue Shell\n", b"Rescue Shell\r\n",
    b"\xef\xbb\xbfRescue Shell", b" \tRescue Shell  ", b"rEsCuE sHELL",
    "Rescue Shell\r\n".encode("utf-16")])
def test_settings_are_read_as_editors_save_them(disk, boot, value):
    policy = (value.replace(b"Rescue Shell", b"open")
              if b"Rescue Shell" in value else "OPEN")
    image = disk().protect(HPA, [rescue(), area(1, "Rescue Shell")])
    machine = boot(attach(image), service=value, policy=policy)
    assert machine.entry.tag == 2
    assert messages(machine)[0].endswith("(policy open)")


def test_exact_name_wins_over_one_in_another_case(disk, boot):
    image = disk().protect(HPA, [area(0, "tool"), area(1, "TOOL")])
    assert boot(attach(image), service="TOOL").entry.tag == 2


def test_name_may_fill_its_field(disk, boot):
    name = "0123456789abcdef" * 2
    image = disk().protect(HPA, [Entry(name, HPA, 1)])
    assert boot(attach(image), service=name).entry.tag == 1


def test_unknown_policy_is_named_and_the_default_holds(disk, boot):
    machine = boot(attach(disk().protect(HPA, [rescue()])), policy="h\x1b%sde")
    assert messages(machine)[0] == \
        'opt/parties/policy: unknown value "h?%sde"; using "hide"'
    assert_normal_boot(machine)


def test_int_18h_starts_neither_a_service_nor_another_disks_rabca(disk, boot,
                                                                  setting):
    other = disk().protect(HPA, rabca=HPA)
    other.write(HPA, agent(7))
    machine = boot(
        attach(disk().protect(HPA, [rescue()]), "ide", "bootindex=0"),
        attach(other, "ide", "bootindex=1"), setting("edd/next-disk", "off"))
    machine.start(machine.vector(0x18))
    screen = machine.wait_for("No bootable device").screen()
    assert "service" not in screen.partition("Booting from")[2].partition(
        "No bootable device")[0]


def test_bad_boot_sector_ends_the_start_with_one_line(disk, boot):
    machine = boot(attach(disk().protect(HPA, [rescue()]), bad=[HPA]),
                   service="Rescue")
    assert machine.screen().count("could not read the service") == 1

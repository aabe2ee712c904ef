"""When POST finds no memory for something, only that is lost."""

import contextlib
import struct

import pytest

from guest.drives import HIDDEN, size
from support.buses import attach, floppy
from support.discs import HARD_DISK, Disc
from support.famine import Famine
from support.homes import LINUX, SERVICE, gpt, lodge
from support.images import USER_TAG, agent
from support.int13 import Drive
from support.records import BOOTABLE, DRIVE_B, READ_ONLY, Entry
from support.scenes import HPA, SECTORS, messages, rescue, visible_sectors
from support.scsidisk import Quirk, covers

RESERVE = ["reserve_setup", "reserve_take"]


@pytest.fixture
def starved(power_on):
    """Boot while some functions get no memory."""
    with contextlib.ExitStack() as famines:
        def start(functions, *arguments, start=power_on, spared=0, **options):
            famine = famines.enter_context(Famine(*functions, spared=spared))
            machine = start(*arguments, famine.arguments, **options).booted()
            assert famine.refused == set(functions)
            # What is written through a null pointer lands on these vectors.
            assert {machine.vector(number)[1]
                    for number in range(8)} == {0xf000}
            return machine
        yield start


@pytest.mark.parametrize("functions, flags, line, visible", [
    (["parties_setup"], BOOTABLE,
     "PARTIES: out of memory; no disk is protected", SECTORS),
    (["area_new_disk"], BOOTABLE,
     "PARTIES disk 0: record ignored: out of memory", SECTORS),
    (RESERVE, BOOTABLE | READ_ONLY,
     "PARTIES disk 0: record ignored: out of memory", SECTORS),
    (["catalog_add"], BOOTABLE,
     "PARTIES disk 0: 0 services, 8 MiB protected by INT 13h only", HPA),
    (RESERVE, BOOTABLE, "PARTIES: out of memory; no service can start", HPA),
    (["launch_keep_services"], BOOTABLE,
     "PARTIES: out of memory; no service can start", HPA)],
    ids=["record", "disk", "read-only", "catalog", "kept", "drive"])
def test_lost_service_is_reported_and_the_system_boots(
        disk, starved, functions, flags, line, visible):
    machine = starved(functions, attach(disk().protect(
        HPA, [rescue(flags=flags)]), "virtio-blk"), service="Rescue")
    assert machine.entry.tag == USER_TAG and line in messages(machine)
    assert visible_sectors(machine) == visible


@pytest.mark.parametrize("functions, line", [
    (["area_new_disk"], "partition 1 ignored: out of memory"),
    (RESERVE, "partition 1 ignored: out of memory"),
    (["in_partitions_protect"], "1 service in 1 partition, out of memory")],
    ids=["disk", "read-only", "extents"])
def test_partition_is_not_said_to_be_protected(disk, starved, functions, line):
    image = gpt(disk(), (SERVICE, 2048, 2048), (LINUX, 8192, 8192))
    lodge(image, 2048, 2048, [Entry("Rescue", 8, 200, BOOTABLE | READ_ONLY)])
    machine = starved(functions, attach(image))
    assert messages(machine) == [f"PARTIES disk 0: {line}"]
    assert visible_sectors(machine) == SECTORS


def test_partition_with_nothing_read_only_needs_no_reserve(disk, starved):
    image = gpt(disk(), (SERVICE, 2048, 2048), (LINUX, 8192, 8192))
    lodge(image, 2048, 2048, [Entry("Rescue", 8, 200)])
    drive = Drive(starved(RESERVE, attach(image), service="Rescue"), 0x80)
    assert drive.transfer(0x43, 2048) == (0x03, 0)


def test_b_is_left_out(disk, starved):
    machine = starved(["launch_setup_drive_b"], attach(
        disk().protect(HPA, [rescue(flags=DRIVE_B)])))
    assert "Drive B: is not available" in machine.screen()
    assert not Drive(machine, 1).exists()


@pytest.mark.parametrize("function", ["probe_take", "probe_enrol"])
def test_disk_is_protected_without_the_limit_on_waiting(disk, starved,
                                                        function):
    machine = starved([function], attach(disk().protect(HPA, [rescue()])))
    assert visible_sectors(machine) == HPA


@pytest.mark.slow
def test_silent_nvme_drive_is_reset_if_it_cannot_keep_its_memory(disk,
                                                                 starved):
    """The throttle lets one read through, and holds the next."""
    silent = attach(disk(), "nvme")
    silent[1] += ",throttling.bps-read=1"
    machine = starved(["probe_take"], silent, "-icount", "shift=8", "-trace",
                      "pci_nvme_mmio_stopped",
                      attach(disk(), "ide", "bootindex=0"), spared=1)
    assert "no answer" in machine.screen()
    assert "pci_nvme_mmio_stopped" in machine.trace()


def test_int_13h_protects_a_drive_that_cannot_be_asked(disk, starved):
    machine = starved(["hpa_probe"], attach(disk().protect(HPA, [rescue()])))
    assert "found no memory; the drive's HPA is not used" in machine.screen()
    assert visible_sectors(machine) == HPA


@pytest.mark.parametrize("ata_bus", ["ahci"])
def test_drive_is_hidden_though_it_cannot_be_woken(disk, starved,
                                                   power_on_hpa):
    def start(famine):
        return power_on_hpa(disk().protect(HPA, [rescue()]), HIDDEN,
                            also=famine)
    assert size(starved(RESERVE, start=start)) == HPA


@pytest.mark.parametrize("function", ["unlisted_add", "unlisted_may_serve"])
def test_disk_that_the_boot_order_omits_is_let_go(disk, starved, setting,
                                                  function):
    machine = starved(
        [function], "-boot", "strict=on", attach(disk(), "ide", "bootindex=0"),
        setting("parties/omitted-disks", "read"),
        attach(disk().protect(HPA, [rescue()]), "virtio-blk"))
    assert messages(machine) == [] and not Drive(machine, 0x81).exists()


def test_omitted_disk_is_read_at_once_if_it_could_not_be_later(disk, starved):
    machine = starved(["deferred_prepboot"], "-boot", "strict=on",
                      attach(disk(), "ide", "bootindex=0"),
                      attach(disk().protect(HPA, [rescue()]), "virtio-blk"))
    assert "1 service" in messages(machine)[0]


def test_omitted_disk_that_cannot_be_searched_costs_only_its_services(
        disk, starved):
    machine = starved(["deferred_discover"], "-boot", "strict=on",
                      attach(disk(), "ide", "bootindex=0"),
                      attach(disk().protect(HPA, [rescue()]), "virtio-blk"),
                      service="Rescue")
    assert machine.entry.tag == USER_TAG


def test_drive_works_without_a_path(disk, starved):
    drive = Drive(starved(["path_note"], attach(disk(), "virtio-blk")), 0x80)
    assert b"PCI" not in drive.raw_parameters(74)[1]


def test_stick_whose_port_is_unknown_fails_when_it_is_wedged(disk, starved,
                                                             modelled):
    stick = modelled(disk(), "usb-ehci",
                     quirk=lambda command: Quirk(wedge=covers(command, 99)))
    drive = Drive(starved(["edd_note_usb_port"], stick.arguments), 0x80)
    assert drive.transfer(0x42, 99) == (0x20, 0)


def test_ram_past_4_gib_is_refused(disk, starved):
    drive = Drive(starved(["memory_setup"], attach(disk()), "-M",
                          "max-ram-below-4g=64M", memory="128M"), 0x80)
    assert drive.transfer_long(0x42, 0, 1, 1 << 32) == (0x01, 0)
    assert drive.read_long(0, 1, 0x200000) == agent()


def test_cd_image_is_emulated_by_upstream(starved, tmp_path):
    # One slot of 8/64/32
    slot = struct.pack("<B3sB3sII", 0x80, b"\1\1\0", 6, b"\x3f\x20\7", 32,
                       16352)
    mbr = agent(1)[:446] + slot.ljust(64, b"\0") + b"\x55\xaa"
    disc = Disc(tmp_path / "cd.iso", HARD_DISK, mbr)
    drive = Drive(starved(["eltorito_setup"], attach(disc, kind="cd")), 0x80)
    assert drive.read_chs((0, 0, 1)) == mbr
    assert drive.call(0x41, bx=0x55aa).status == 0x01


def test_drive_without_room_for_its_tables_gets_no_number(disk, starved):
    machine = starved(["edd_drive_found"], floppy(disk(2880)), attach(disk()))
    assert machine.entry.dl == 0 and not Drive(machine, 0x80).exists()

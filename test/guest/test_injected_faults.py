"""Faults that no device of QEMU's gives, and requests that no caller makes."""

import contextlib
import struct

import pytest

from edd.test_passthrough import send
from guest.drives import HIDDEN, size
from support.build import hpa_qemu
from support.buses import CHANNELS, attach
from support.debugger import Tap
from support.discs import Disc
from support.homes import LINUX, SERVICE, gpt, lodge
from support.images import USER_TAG
from support.int13 import Drive
from support.machine import FAST_CLOCK
from support.migration import migrate
from support.records import Entry
from support.scenes import HPA, SECTORS, messages, rescue
from support.scsidisk import Quirk, covers

HIGH = 0x200000     # a buffer there is reached from 32-bit code
# Fields of SeaBIOS's struct disk_op_s
COMMAND, COUNT, LBA = 8, 10, 12
RAW_SCSI = 0x20
SUPPLY_LOW = 1
PORT_ENABLED = b"\2\0\0\0"
GET_STRING = 0x03000680     # the first four bytes of a USB request


@pytest.fixture
def tapped():
    with contextlib.ExitStack() as taps:
        yield lambda *arguments: taps.enter_context(Tap(*arguments))


def fail(tap, number, result=-1):
    """Of the calls from now on"""
    tap.calls.clear()
    tap.act = lambda call: result if call.number == number else None


# The protection check, should a request pass all that lies before it

@pytest.mark.parametrize("number, field, value, depth", [
    (0x00, LBA, struct.pack("<Q", 100), 1),
    (0x00, LBA, struct.pack("<Q", SECTORS - 1), 1),
    (0x80, COMMAND, bytes([RAW_SCSI]), 0),
    (0x80, LBA, struct.pack("<Q", HPA), 0)],
    ids=["service-to-user", "service-to-record", "raw", "user-to-area"])
def test_stray_request_reaches_no_driver(disk, boot, tapped, number, field,
                                         value, depth):
    def stray(call):
        if call.number == depth * 2 and call.function == "process_op":
            tap.poke(call.arguments[0] + field, value)
    image, tap = disk().protect(HPA, [rescue()]), tapped(
        "process_op edd_process_op")
    drive = Drive(boot(attach(image, "virtio-scsi"), tap.arguments,
                       service=None if number else "Rescue"), number)
    before = image.digest()
    tap.calls.clear()
    tap.act = stray
    assert drive.write(5, b"x" * 512, 0x100010) == 0x01
    assert len(tap.calls) == depth * 2 + 1 and image.digest() == before


def test_drive_with_no_state_yet_gets_no_large_request(disk, boot, tapped,
                                                       setting):
    def enlarge(call):
        if call.number == 0:
            tap.poke(call.arguments[0] + COUNT, b"\0\1")
    tap = tapped("process_op edd_process_op", enlarge)
    boot(attach(disk(), "ide", "bootindex=0"), attach(disk(), "virtio-blk"),
         "-boot", "strict=on", setting("parties/omitted-disks", "read"),
         tap.arguments)
    assert [call.function for call in tap.calls[:2]] == ["process_op"] * 2


# Drivers

@pytest.mark.parametrize("wait", range(2), ids=["channel", "drive"])
def test_ide_writes_nothing_while_busy(disk, boot, tapped, wait):
    tap = tapped("ide_wait")
    machine = boot(attach(disk(), "ide"), tap.arguments, "-trace",
                   "ide_ioport_write", machine="pc")
    start = len(machine.trace())
    tap.calls.clear()
    tap.act = lambda call: 0x80 if call.number >= wait else None
    assert Drive(machine, 0x80).transfer_long(0x42, 0, 1, HIGH) == (0x80, 0)
    # Between the two waits, the drive is selected.
    assert machine.trace()[start:].count("ide_ioport_write") == wait


def test_ide_sends_no_packet_to_a_drive_that_refuses_it(disk, boot, power_on,
                                                        tmp_path):
    """By a migration, the CD drive becomes a hard disk."""
    disc = Disc(tmp_path / "cd.iso")
    system = attach(disk(), "virtio-blk")
    machine = migrate(
        boot(system, attach(disc, "ide", "bus=ide.0", kind="cd"),
             machine="pc"),
        lambda more: power_on(system, attach(disk(), "ide", "bus=ide.0"), more,
                              "-trace", "ide_data_write*", trace=True,
                              machine="pc"), tmp_path / "state")
    assert send(Drive(machine, 0xe0, 2048), bytes(12)) != 0
    assert 0xa0 in machine.ata_commands()
    assert "ide_data_write" not in machine.trace()


def test_esp_takes_no_status_that_never_came(disk, boot, tapped):
    tap = tapped("espio_await")
    drive = Drive(boot(attach(disk(), "esp"), tap.arguments), 0x80)
    fail(tap, 2, -0x80)
    assert drive.transfer_long(0x42, 0, 1, HIGH) == (0x80, 0)


def test_ahci_does_not_await_a_drive_whose_link_is_down(disk, boot, tapped):
    tap = tapped("ahci_await")
    drive = Drive(boot(attach(disk(), "ahci", bad=[99]), tap.arguments,
                       FAST_CLOCK), 0x80)
    tap.calls.clear()
    assert drive.transfer(0x42, 99)[0] != 0
    registers = [call.arguments[0] % 0x80 for call in tap.calls]
    link, task_file = 0x28, 0x20
    at = registers.index(link)
    assert registers[at + 1] == task_file
    tap.calls.clear()
    tap.act = lambda call: -1 if call.arguments[0] % 0x80 == link else None
    drive.transfer(0x42, 99)
    assert task_file not in [call.arguments[0] % 0x80 for call in tap.calls]


@pytest.mark.parametrize("step", range(3),
                         ids=["reset", "status", "address"])
def test_reset_of_a_usb_port_ends_at_the_step_that_fails(disk, boot, tapped,
                                                         modelled, step):
    def refuse(call):
        if call.function == "usbport_reset":
            tap.calls.clear()
        if call.number != step or call not in tap.calls:
            return None
        if step == 1:
            tap.poke(call.arguments[2], PORT_ENABLED)
        return -1
    tap = tapped("usbport_reset usb_send_default_control")
    stick = modelled(disk(), "usb-uhci", hub=True,
                     quirk=lambda command: Quirk(wedge=covers(command, 99)))
    drive = Drive(boot(stick.arguments, tap.arguments), 0x80)
    tap.calls.clear()
    tap.act = refuse
    assert drive.transfer(0x42, 99)[0] != 0
    assert len(tap.calls) == step + 1


def test_48h_gives_no_serial_number_from_a_request_that_failed(disk, boot,
                                                               tapped):
    def spoil(call):
        _, request, data = call.arguments
        if tap.peek(request) & 0xff00ffff == GET_STRING and tap.peek(
                request + 6, 2) > 2:
            tap.poke(data, b"\6\3A\0B\0")
            spoilt.append(call)
            return -1
    spoilt, tap = [], tapped("usb_send_default_control", spoil)
    drive = Drive(boot(attach(disk(), "usb-ehci"), tap.arguments), 0x80)
    assert spoilt and not any(drive.raw_parameters(74)[1][56:72])


@pytest.mark.parametrize("ata_bus", ["ide"])
def test_service_does_not_start_on_a_size_that_is_unconfirmed(
        disk, power_on_hpa, setting, tapped):
    def refuse(call):
        if [each.function for each in tap.calls[-2:]] == [
                "hpa_set_either", "hpa_refresh"]:
            return -1
    tap = tapped("hpa_set_either hpa_refresh")
    machine = power_on_hpa(
        disk().protect(HPA, [rescue()]), HIDDEN,
        also=[setting("parties/fallback", "Rescue"), tap.arguments]).booted()
    tap.act = refuse
    machine.start(machine.vector(0x18))
    machine.wait_for("No bootable device")
    assert size(machine) == HPA


# POST

def test_ahci_drive_gets_no_set_up_of_ides(disk, boot, tapped):
    tap = tapped("atadisk_configure")
    boot(attach(disk(), "ahci"), tap.arguments)
    assert tap.calls == []


def test_isa_channel_has_no_registers_to_restore(disk, boot, tapped):
    tap = tapped("wake_note")
    machine = boot(CHANNELS, attach(disk().protect(HPA, [rescue()]), "ide",
                                    "bus=c0.0,hpa=on"),
                   tap.arguments, qemu=hpa_qemu(), machine="pc")
    assert "by the drive" in messages(machine)[0] and tap.calls == []


def test_setting_that_is_absent_is_not_trimmed(disk, boot, tapped):
    tap = tapped("text_trim")
    boot(attach(disk()), tap.arguments)
    assert tap.calls and all(call.arguments[0] for call in tap.calls)


@pytest.mark.parametrize("menu", [False, True])
def test_policy_off_prepares_disks_early_only_for_a_menu(disk, power_on,
                                                         tapped, menu):
    tap = tapped("edd_drive_setup")
    machine = power_on(attach(disk()), tap.arguments, policy="off", menu=menu)
    if menu:
        machine.wait_for("Press ESC").press("ret")
    assert machine.booted().entry.tag == USER_TAG
    assert len(tap.calls) == 1 + menu


def test_neighbouring_partitions_take_the_low_memory_of_one(disk, boot,
                                                            tapped):
    def taken(count):
        starts = range(2048, 2048 + 200 * count, 200)
        image = gpt(disk(), *((SERVICE, start, 200) for start in starts),
                    (LINUX, 100000, 100))
        for start in starts:
            lodge(image, start, 200, [Entry(f"Tool {start}", 8, 100)])
        tap = tapped("supply_take")
        boot(attach(image), tap.arguments)
        return sum(call.arguments[1] for call in tap.calls
                   if call.arguments[0] == SUPPLY_LOW)
    assert 0 < taken(1) == taken(20)


def test_search_after_post_takes_no_more_than_is_set_aside(disk, boot, tapped,
                                                           setting):
    tap = tapped("supply_cut",
                 lambda call: tap.poke(call.arguments[0] + 4, bytes(4)))
    machine = boot("-boot", "strict=on", attach(disk(), "ide", "bootindex=1"),
                   attach(disk().protect(HPA, [rescue()]), "virtio-blk"),
                   setting("parties/fallback", "Rescue"), tap.arguments)
    machine.start(machine.vector(0x18))
    machine.wait_for("No bootable device")
    assert len(tap.calls) == 1

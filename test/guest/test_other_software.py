"""Option ROMs, services and systems that get in the firmware's way."""

import struct

import pytest

from guest.drives import HIDDEN, Ports, size, state, stored
from support.images import USER_TAG, agent
from support.machine import CODE
from support.records import Entry
from support.scenes import HPA, SECTORS, messages, open_menu, rescue

pytestmark = pytest.mark.parametrize("ata_bus", ["ide"])

ROM_TAG = 0x0f


@pytest.fixture
def image(disk):
    return disk().protect(HPA, [rescue()])


@pytest.fixture
def at_menu(image, power_on_hpa):
    """Start a guest, and return it with its menu's entries."""
    def start(**options):
        machine = power_on_hpa(image, menu=True, **options)
        return machine, open_menu(machine)
    return start


def take_vector(machine, number):
    machine.write(CODE, agent(ROM_TAG))
    machine.write(number * 4, struct.pack("<HH", 0, CODE >> 4))


@pytest.mark.parametrize("vector", [0x18, 0x19])
def test_rom_that_takes_over_the_boot_finds_the_drive_sealed(
        image, at_menu, vector):
    image.write(0, bytes(512))
    machine, _ = at_menu(policy="freeze")
    take_vector(machine, vector)
    assert machine.press("1").booted().entry.tag == ROM_TAG
    assert state(machine) == "frozen"


def test_chosen_service_outranks_a_rom_that_takes_over_the_boot(at_menu):
    machine, entries = at_menu(policy="freeze")
    take_vector(machine, 0x19)
    assert machine.press(entries["Rescue"]).booted().entry.tag == 1


def test_service_does_not_start_on_a_drive_that_a_rom_has_locked(at_menu):
    machine, entries = at_menu(policy="freeze")
    assert Ports(machine).lock(b"the ROM's")
    assert machine.press(entries["Rescue"]).booted().entry.tag == USER_TAG
    assert messages(machine)[-1].endswith("the area cannot be opened")
    assert "Boot failed" not in machine.screen()
    assert (size(machine), state(machine)) == (HPA, "frozen")


def test_freeze_that_a_rom_has_forestalled_is_reported(at_menu):
    machine, _ = at_menu(policy="freeze")
    assert Ports(machine).freeze()
    assert "FREEZE LOCK was refused" in messages(
        machine.press("1").booted())[-1]


def test_drive_that_a_service_has_locked_open_is_not_frozen_so(
        image, boot_hpa):
    machine = boot_hpa(image, policy="freeze", service="Rescue")
    assert Ports(machine).lock(b"the service's")
    machine.leave(0x19)
    assert messages(machine)[-1].endswith("the area is left open")
    assert (size(machine), state(machine)) == (SECTORS, "locked")


def test_drive_whose_one_lasting_change_is_spent_is_hidden_and_locked(
        image, power_on_hpa):
    machine = power_on_hpa(image, HIDDEN, policy="freeze", also=["-S"])
    assert Ports(machine).resize(SECTORS, keep=True)
    machine.qmp("cont")
    machine.booted()
    assert (size(machine), stored(machine)) == (HPA, SECTORS)
    assert state(machine) == "locked"


def test_large_drive_that_28_bit_commands_have_cut_is_opened(
        disk, power_on_hpa):
    sectors = 3 << 28
    start = sectors - 4096
    image = disk(sectors).protect(start, [Entry("Far", start, 8)])
    machine = power_on_hpa(image, service="Far", also=["-S"])
    assert Ports(machine).resize(HPA, wide=False)
    machine.qmp("cont")
    assert machine.booted().entry.tag == 1
    assert size(machine.leave(0x19)) == start

"""The payload under real coreboot, on both of QEMU's boards."""

import pytest

from ship.project import run_tests
from support.build import hpa_qemu
from support.buses import attach
from support.images import USER_TAG, agent
from support.int13 import Drive
from support.records import record
from support.scenes import (HPA, SECTORS, area, messages, open_menu, rescue,
                            visible_sectors)
from support.states import RESCUE, enrol


@pytest.fixture
def image(disk):
    return disk().protect(HPA, [rescue(), area(1)])


@pytest.fixture
def start(power_on, flash):
    """Start the board with `image` on its own controller, with a real HPA."""
    return lambda image, **options: power_on(
        attach(image, "ide", "hpa=on", name="disk"), qemu=hpa_qemu(),
        **flash.board, **options)


def drive(machine):
    """The size now, the size at power-on, and the state."""
    return tuple(machine.device("disk", f"hpa-{key}")
                 for key in ("current-sectors", "stored-sectors", "state"))


def test_normal_boot_finds_the_area_hidden_by_the_drive(start, image):
    machine = start(image).booted()
    assert "coreboot-" in machine.serial()
    assert "Press ESC" not in machine.screen()
    assert messages(machine) == [
        "PARTIES disk 0: 2 services, 8 MiB protected by the drive (hidden)"]
    assert (machine.entry.tag, visible_sectors(machine)) == (USER_TAG, HPA)
    assert drive(machine) == (HPA, HPA, "inactive")


def test_service_starts_from_the_menu(start, image, flash):
    flash.show_menu()
    data = image.fill(area(1).start + 7)
    machine = start(image, menu=True)
    machine.press(open_menu(machine)["Tool 1"]).booted()
    assert (machine.entry.tag, machine.entry.dl) == (2, 0)
    assert Drive(machine, 0).read(7) == data
    assert drive(machine)[0] == SECTORS
    assert machine.leave(0x19).entry.tag == USER_TAG
    assert drive(machine)[0] == HPA


@pytest.mark.parametrize("policy, state", [(b"Lock\n", "locked"),
                                           (b"freeze\0", "frozen")])
def test_settings_come_from_cbfs(start, image, flash, policy, state):
    flash.add("opt/parties/policy", policy)
    flash.add("opt/parties/boot", b"Tool 1\n")
    machine = start(image, policy="open").booted()
    assert machine.entry.tag == 2
    assert drive(machine.leave(0x19)) == (HPA, HPA, state)


def test_fallback_comes_from_cbfs(start, image, flash):
    flash.add("opt/parties/fallback", b"Tool 1\n")
    image.write(0, bytes(512))
    assert start(image).booted().entry.tag == 2


def test_service_starts_again_after_a_locked_warm_boot(start, image):
    machine = start(image, policy="lock", service="Rescue").booted()
    assert drive(machine.leave(0x19))[2] == "locked"
    assert machine.reset().booted().entry.tag == 1


def test_generated_record_comes_from_cbfs(start, disk, flash):
    image = disk()
    image.write(HPA, agent(9))
    before = image.digest()
    flash.add("opt/parties/record/0", record(SECTORS, HPA, [rescue()]))
    flash.add("opt/parties/boot", b"Rescue")
    machine = start(image).booted()
    assert machine.entry.tag == 9
    assert drive(machine.leave(0x19)) == (HPA, SECTORS, "inactive")
    assert image.digest() == before


def test_edd_suite_passes(flash):
    run_tests(flash.path, flash.machine, "test/edd", "-m", "core")


def test_boots_are_counted_and_watched(disk, power_on, flash):
    store = enrol(disk(), tries=1, watchdog=1)
    device = {"pc": ["-device", "i6300esb"],
              "q35": ["-global", "ICH9-LPC.noreboot=off"]}[flash.machine]
    machine = power_on(attach(store.image), device, **flash.board)
    assert machine.next_tags(2) == [USER_TAG, RESCUE]
    assert store.get().last == "Rescue"

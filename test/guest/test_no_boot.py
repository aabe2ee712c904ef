"""When no device boots: the list of services, and opt/parties/fallback."""

import pytest

from guest.drives import size, state
from support.build import distribution_rom, variant_rom
from support.buses import attach
from support.images import USER_TAG
from support.records import BOOTABLE, DIAGNOSTIC, Entry
from support.scenes import HPA, area, menu_entries, rescue

LIST = "ESC: reboot"


@pytest.fixture
def broken(disk):
    """A disk with two services, whose own boot sector is gone."""
    def make(*entries):
        image = disk().protect(HPA, entries or [
            rescue(), area(1, flags=BOOTABLE | DIAGNOSTIC)])
        image.write(0, bytes(512))
        return image
    return make


@pytest.fixture
def fallback(setting):
    return lambda value: setting("parties/fallback", value)


def lists(machine):
    return machine.wait_until(lambda: machine.screen().rstrip().endswith(LIST),
                              "list")


def test_services_are_listed_and_start_by_their_keys(broken, power_on):
    machine = lists(power_on(attach(broken()), machine="pc,graphics=off"))
    assert menu_entries(machine) == {
        "Rescue": "1", "Tool 1": "2", "Run diagnostics": "3",
        "Check a disk": "4"}
    machine.wait_for_serial("1. Rescue")
    for key, tag, way in ("1", 1, 0x18), ("3", 2, 0x19), ("2", 2, 0x18):
        assert machine.press(key).booted().entry.tag == tag
        machine.start(machine.vector(way))
        lists(machine)
    machine.press("4").wait_for("ESC: go back").press("1")
    machine.wait_for("whole surface")
    machine.press("s").wait_for("Bad sectors: 0")


def test_many_services_get_pages(broken, power_on):
    entries = [Entry(f"Tool {i}", HPA + i, 1) for i in range(1, 13)]
    machine = lists(power_on(attach(broken(*entries))))
    machine.press("n").wait_for("3. Tool 12")
    assert machine.press("3").booted().entry.tag == 12


def test_with_no_key_the_machine_still_retries(broken, power_on):
    machine = power_on(attach(broken()), "-boot", "reboot-timeout=300")
    machine.wait_until(lambda: machine.qmp("query-status")
                       and "RESET" in machine.events,
                       "reboot")


def test_with_no_services_the_screen_is_upstreams(disk, power_on):
    def start(rom):
        image = disk().protect(HPA)
        image.write(0, bytes(512))
        return power_on(attach(image), rom=rom).wait_for("No bootable device")
    ours, theirs = start(None), start(distribution_rom())
    assert (ours.screen().partition("Booting")[2].rstrip()
            == theirs.screen().partition("Booting")[2].rstrip())


@pytest.mark.parametrize("value, tag", [(" rescue\r\n", 1), ("Diagnostic", 2)])
@pytest.mark.parametrize("way", [0x18, 0x19])
def test_the_fallback_starts_once(broken, boot, fallback, value, tag, way):
    machine = boot(attach(broken()), fallback(value))
    assert machine.entry.tag == tag
    machine.start(machine.vector(way))
    assert lists(machine).screen().count("Booting from service") == 1


def test_the_fallback_waits_until_every_device_has_had_its_turn(broken, disk,
                                                                boot,
                                                                fallback):
    image = broken()
    image.write(0, disk().read(0))
    machine = boot(attach(image), fallback("Rescue"))
    assert (machine.entry.tag, machine.leave(0x18).entry.tag) == (USER_TAG, 1)


@pytest.mark.parametrize("value, message", [
    ("Other", "The fallback service was not found"),
    ("Rescue", "Boot failed: load")])
def test_a_fallback_that_fails_says_why(broken, power_on, fallback, value,
                                        message):
    machine = lists(power_on(attach(broken(rescue(load_address=0))),
                             fallback(value)))
    assert machine.screen().count(message) == 1


def test_leaving_a_service_boots_nothing_that_a_strict_order_omits(broken,
                                                                   disk, boot,
                                                                   fallback):
    machine = boot(attach(broken(), "virtio-blk", "bootindex=1"),
                   fallback("Rescue"),
                   "-drive", f"if=floppy,format=raw,file={disk(2880).path}",
                   "-boot", "strict=on")
    machine.start(machine.vector(0x18))
    assert "Floppy" not in lists(machine).screen()


def test_a_frozen_drive_says_that_it_needs_a_power_cycle(disk, boot_hpa,
                                                         fallback):
    machine = boot_hpa(disk().protect(HPA, [rescue()]), policy="freeze",
                       also=fallback("Rescue"))
    machine.start(machine.vector(0x18))
    assert "services need a power cycle" in lists(machine).screen()
    assert (size(machine), state(machine)) == (HPA, "frozen")
    machine.reset().booted().start(machine.vector(0x18))
    machine.wait_for("The fallback service needs a power cycle")


def test_kconfig_gives_the_default(broken, boot, fallback):
    rom = variant_rom()
    assert boot(attach(broken()), rom=rom).entry.tag == 2
    assert boot(attach(broken()), fallback("Rescue"), rom=rom).entry.tag == 1

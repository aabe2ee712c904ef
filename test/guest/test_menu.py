"""The boot menu, driven by key presses."""

import pytest

from support.build import distribution_rom
from support.buses import attach
from support.images import USER_TAG
from support.records import BOOTABLE, DIAGNOSTIC, DRIVE_B, EMPTY, HIDDEN, Entry
from support.scenes import HPA, area, menu_entries, open_menu, rescue


def tools(count):
    return [Entry(f"Tool {i}", HPA + i, 1) for i in range(1, count + 1)]


def services(entries):
    return [name for name in entries
            if not name.startswith(("ata", "Virtio", "Legacy", "Run diag",
                                    "Check a"))]


def test_service_is_picked_by_name(disk, power_on):
    flags = [BOOTABLE, BOOTABLE | HIDDEN, BOOTABLE | EMPTY, DRIVE_B, BOOTABLE]
    image = disk().protect(HPA, [area(i, flags=value)
                                 for i, value in enumerate(flags)])
    machine = power_on(attach(image), menu=True)
    entries = open_menu(machine)
    assert services(entries) == ["Tool 0", "Tool 4"]
    assert next(iter(entries)).startswith("ata")
    assert machine.press(entries["Tool 4"]).booted().entry.tag == 5


def test_menu_is_on_the_serial_console(disk, power_on):
    machine = power_on(attach(disk().protect(HPA, [rescue()])), menu=True,
                       machine="pc,graphics=off")
    key = open_menu(machine)["Rescue"]
    machine.wait_for_serial(f"{key}. Rescue")
    assert "1 service, 8 MiB protected" in machine.serial()


def test_names_are_shown_as_harmless_text(disk, power_on):
    names = ["%s%n%x", "a\x1b[2J\r\xe9", "x" * 32, "", "  padded  "]
    image = disk().protect(HPA, [Entry(name, HPA + i, 1)
                                 for i, name in enumerate(names)])
    machine = power_on(attach(image), menu=True)
    entries = open_menu(machine)
    assert services(entries) == ["%s%n%x", "a?[2J??", "x" * 32, "Service 4",
                                 "padded"]
    machine.press(entries["%s%n%x"]).booted()
    assert "Booting from service %s%n%x..." in machine.screen()


def test_eight_services_need_no_second_menu(disk, power_on):
    machine = power_on(attach(disk().protect(HPA, tools(8))), menu=True)
    assert services(open_menu(machine)) == [tool.name for tool in tools(8)]


@pytest.mark.parametrize("keys, page, tag", [
    ("", 1, 2), ("n", 2, 11), ("nn", 3, 20), ("p", 3, 20)])
def test_more_services_get_pages(disk, power_on, keys, page, tag):
    machine = power_on(attach(disk().protect(HPA, tools(20))), menu=True)
    entries = open_menu(machine)
    assert services(entries)[7:] == ["Tool 8", "All 20 services..."]
    machine.press(entries["All 20 services..."]).wait_for("page 1 of 3")
    for key in keys:
        machine.press(key)
    machine.wait_for(f"page {page} of 3").wait_until(
        lambda: f"Tool {tag}" in menu_entries(machine), "service")
    key = menu_entries(machine)[f"Tool {tag}"]
    assert machine.press(key).booted().entry.tag == tag


def test_escape_from_the_pages_boots_as_usual(disk, power_on):
    machine = power_on(attach(disk().protect(HPA, tools(9))), menu=True)
    machine.press(open_menu(machine)["All 9 services..."])
    machine.wait_for("ESC: boot as usual")
    assert machine.press("esc").booted().entry.tag == USER_TAG


def test_services_push_no_device_off_the_screen(disk, power_on):
    machine = power_on(attach(disk().protect(HPA, tools(8))),
                       [attach(disk(), "virtio-blk") for _ in range(15)],
                       menu=True)
    entries = open_menu(machine)
    assert "Select boot device" in machine.screen()
    assert sum(name.startswith(("ata", "Virtio")) for name in entries) == 16
    assert "All 8 services..." in entries


def test_services_of_two_disks_are_told_apart(disk, power_on):
    machine = power_on(attach(disk().protect(HPA, [rescue()])),
                       attach(disk().protect(HPA, [area(1), rescue()])),
                       menu=True)
    key = open_menu(machine)["Rescue (disk 1)"]
    assert machine.press(key).booted().entry.tag == 2


def test_diagnostics_entry_starts_the_diagnostic_service(disk, power_on):
    entries = [rescue(), area(1, flags=BOOTABLE | DIAGNOSTIC)]
    machine = power_on(attach(disk().protect(HPA, entries)), menu=True)
    machine.press(open_menu(machine)["Run diagnostics"])
    assert machine.booted().entry.tag == 2


def test_device_picked_in_the_menu_overrides_the_setting(disk, power_on):
    machine = power_on(attach(disk().protect(HPA, [rescue()])), menu=True,
                       service="Rescue")
    open_menu(machine)
    assert machine.press("1").booted().entry.tag == USER_TAG


def test_without_a_record_the_devices_keep_upstreams_keys(disk, power_on):
    def keys(rom):
        machine = power_on(attach(disk()), attach(disk(), "nvme"), menu=True,
                           rom=rom)
        machine.wait_for("Press ESC").press("esc").wait_for("1. ")
        machine.press("1").booted()
        return menu_entries(machine)
    theirs = keys(distribution_rom())
    assert keys(None) == theirs | {"Check a disk": str(len(theirs) + 1)}


def test_a_list_waits_for_its_key_however_long_it_takes(disk, power_on):
    machine = power_on(attach(disk()), menu=True)
    machine.press(open_menu(machine)["Check a disk"]).wait_for("ESC: boot")
    ticks, = machine.unpack("<I", 0x46c)
    machine.wait_until(lambda: machine.unpack("<I", 0x46c)[0] > ticks + 25,
                       "second")
    assert not machine.has_started()


@pytest.mark.parametrize("heading, first", [("Services", "Rescue"),
                                            ("Diagnostics", "Check a disk")])
def test_a_heading_sets_our_entries_apart(disk, power_on, heading, first):
    image = disk().protect(HPA, [rescue()]) if first == "Rescue" else disk()
    machine = power_on(attach(image), menu=True)
    key = open_menu(machine)[first]
    assert f"\n\n{heading}:\n{key}. {first}\n" in machine.screen()
    assert machine.screen().count(heading) == 1

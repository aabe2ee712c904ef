"""Our screens, driven by nothing but the bytes that a terminal sends."""

import re

from support.build import default_rom
from support.buses import attach
from support.records import BOOTABLE, DIAGNOSTIC
from support.scenes import HPA, area, rescue
from support.terminal import in_terminal

ESC, ENTER = "\x1b", "\r"


def console(*arguments):
    return in_terminal("qemu-system-x86_64", "-accel", "tcg", "-nographic",
                       "-nic", "none", "-bios", default_rom(), *arguments)


def choose(terminal, name):
    terminal.expect(name)
    key, = re.findall(rb"(\w)\." + name.replace(" ", "").encode(),
                      terminal.text())
    terminal.type(key.decode())


def test_a_disk_is_checked_and_its_surface_read(disk):
    with console(*attach(disk(1 << 32), "nvme", "smart_critical_warning=4"),
                 "-boot", "menu=on,splash-time=60000") as terminal:
        terminal.expect("Press ESC")
        terminal.type(ESC)
        choose(terminal, "Check a disk")
        terminal.expect("ESC: boot as usual")
        terminal.type("1")
        for text in ("on NVMe", "SMART / Health log: failed",
                     "reliability is degraded", "Temperature: 50 C",
                     "any other key: go back"):
            terminal.expect(text)
        terminal.type("s")
        terminal.expect("0% read")
        terminal.type(ESC)
        terminal.expect("Stopped after")
        terminal.expect("Any key")
        terminal.type(ENTER)
        terminal.expect("ESC: boot as usual")
        terminal.type(ESC)
        terminal.expect("Booting from Hard Disk")


def test_a_diagnostic_starts_when_nothing_boots(disk):
    image = disk().protect(HPA, [rescue(),
                                 area(1, flags=BOOTABLE | DIAGNOSTIC)])
    image.write(0, bytes(512))
    with console(*attach(image, "nvme",
                         "smart_critical_warning=1")) as terminal:
        terminal.expect("ESC: reboot")
        choose(terminal, "Run diagnostics")
        terminal.expect("Press Y within 10")
        terminal.type("y")
        terminal.expect("Booting from service Tool 1")

"""The installed product in QEMU, started as docs/deploy.md says."""

import os
import re
import shlex
import subprocess

import pytest

from ship.pages import examples, section
from ship.project import succeed
from support.scenes import MEMTEST, open_menu

STARTED = "Memtest86+ v"
PATIENT_MENU = "-boot", "splash-time=60000"


def added(option):
    """The words that the page's table gives for an option."""
    words, = re.findall(rf"^\| `({option}[^`]*)` \|",
                        section("deploy.md", "QEMU"), re.MULTILINE)
    return shlex.split(words)


@pytest.fixture(params=["pc", "q35"])
def command(request, host, disk):
    host.run(f"qemu-img convert -O qcow2 {disk().path} vm.qcow2")
    # Memtest86+ starts sooner with less memory.
    return host.arguments(*examples("deploy.md", "QEMU")) + ["-m", "128"] + (
        added("-M") if request.param == "q35" else [])


def test_service_starts_from_the_menu(command, power_on, disk):
    """One more disk, on the machine's own bus, shows which machine it is."""
    machine = power_on(command, "-drive", f"format=raw,file={disk().path}",
                       PATIENT_MENU, rom="replaced", machine="pc")
    entries = open_menu(machine)
    assert ("AHCI" in str(entries)) == ("q35" in command)
    machine.press(entries["Memtest86+"]).wait_for(STARTED)


def test_service_starts_from_the_setting(command, power_on):
    power_on(command, added("-fw_cfg"), "-boot", "menu=off", rom="replaced",
             machine="pc").wait_for(STARTED)


def test_menu_works_on_a_serial_console(command):
    qemu = subprocess.Popen(
        ["timeout", "300", "qemu-system-x86_64", "-nic", "none", *command,
         *PATIENT_MENU, *added("-nographic")], stdin=subprocess.PIPE,
        stdout=subprocess.PIPE, bufsize=0)

    def read_until(text):
        shown = b""
        while text not in shown:
            shown += (more := os.read(qemu.stdout.fileno(), 4096))
            assert more, shown
        return shown

    with qemu:
        try:
            assert b"PARTIES disk 1: 2 services" in read_until(b"Press ESC")
            qemu.stdin.write(b"\x1b")
            key, = re.findall(rb"(\w)\. Memtest", read_until(b"diagnostics"))
            qemu.stdin.write(key)
            read_until(b"Booting from service Memtest")
        finally:
            qemu.terminate()


@pytest.mark.parametrize("tools, rom", [
    ("make/usr/local/bin", "make/usr/local/share/seabios-parties/bios.bin"),
    ("clone/out", "clone/out/bios.bin")])
def test_service_starts_without_the_package_too(shipped, tmp_path, power_on,
                                                tools, rom):
    for command, *rest in ["create"], ["add", MEMTEST, "--name", "Memtest"]:
        succeed(shipped / tools / "beertool", command, tmp_path / "disk.img",
                *rest)
    power_on("-drive", f"format=raw,file={tmp_path}/disk.img",
             service="Memtest", rom=shipped / rom).wait_for(STARTED)

"""The demo disk, its parts, and scripts/run, on the distribution's SeaBIOS."""

import os
import pathlib
import subprocess

import pytest

from support.images import Image
from support.terminal import in_terminal

SCRIPTS = pathlib.Path(__file__).resolve().parents[2] / "scripts"
ROM = "/usr/share/seabios/bios-256k.bin"

pytestmark = [pytest.mark.xdist_group("demo"), pytest.mark.slow]


def run(disk, *args):
    return in_terminal(SCRIPTS / "run", ROM, disk, *args)


@pytest.fixture(scope="module")
def demo(tool, tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "a demo, odd: name.img"
    subprocess.run([SCRIPTS / "demo-disk", path], check=True,
                   env=os.environ | dict(BEERTOOL=str(tool.path)))
    return Image(path, path.stat().st_size // 512)


def test_the_demo_has_four_services_in_partitions(demo, tool):
    assert [(service["name"], service["kind"], service["home"],
             "diagnostic" in service["flags"])
            for service in tool.json("list", demo)["services"]] == [
        ("Memtest86+", "linux", "partition", True),
        ("Hardware Detection Tool", "floppy", "partition", False),
        ("GRUB rescue shell", "floppy", "partition", False),
        ("iPXE network boot", "cd", "partition", False)]


def test_run_stops_at_the_menu_at_every_start_with_no_key_pressed(demo):
    with run(demo) as terminal:
        terminal.expect("Ctrl-A and then X. Select boot device: 1.")
        assert b"boot-menu" not in terminal.seen
        terminal.type("1")
        terminal.expect("This is the normal system")
        terminal.expect("command-line.")
        terminal.type("c")
        terminal.expect("grub>")
        terminal.type("reboot\r")
        terminal.expect("Select boot device")


@pytest.mark.parametrize("name, sign", [
    ("Hardware Detection Tool", "Main Menu"), ("GRUB rescue shell", "grub>")])
def test_each_floppy_shows_in_a_terminal(demo, tool, tmp_path, name, sign):
    floppy = tmp_path / "floppy"
    tool("extract", demo, name, floppy)
    with run(demo, "-boot", "menu=off,order=a",
             "-drive", f"if=floppy,format=raw,file={floppy}") as terminal:
        terminal.expect(sign)


@pytest.mark.parametrize("script, config, extra", [
    ("demo-disk-syslinux", "SAY It started\nPROMPT 1\n", []),
    ("demo-disk-grub", "echo It started\nread\n", ["read"])])
def test_a_boot_image_has_the_size_and_the_configuration_asked_for(
        tmp_path, program, script, config, extra):
    path = tmp_path / "image"
    program(SCRIPTS / script, path, "32M", "/dev/stdin", *extra, stdin=config)
    assert path.stat().st_size == 32 << 20
    with run(path, "-boot", "menu=off") as terminal:
        terminal.expect("It started")

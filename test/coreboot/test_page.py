"""The examples of docs/coreboot.md."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from ship.pages import examples, follow, qemu_arguments
from ship.project import copy_project, succeed
from support.build import (FIRMWARE, TOP, cached, coreboot_rom, hpa_qemu,
                           payload_with, tarball)
from support.buses import attach
from support.images import USER_TAG, Image
from support.scenes import HPA, SECTORS, open_menu, rescue

PAGE = "coreboot.md"
BOARD = ("VENDOR_EMULATION", "BOARD_EMULATION_QEMU_X86_I440FX",
         "ANY_TOOLCHAIN", "COREBOOT_ROMSIZE_KB_1024", "PAYLOAD_NONE")


@pytest.fixture
def image(tmp_path):
    """The page's disk.img, beside what its make commands give."""
    built = tmp_path / "out/coreboot"
    built.mkdir(parents=True)
    shutil.copy(payload_with(), built / "seabios.elf")
    shutil.copy(coreboot_rom("q35"), built / "qemu-q35.rom")
    image = Image(tmp_path / "disk.img", SECTORS, tag=USER_TAG)
    return image.protect(HPA, [rescue()])


def test_rom_for_qemu_gets_its_menu(image, tmp_path, power_on, monkeypatch):
    monkeypatch.chdir(tmp_path)
    machine = power_on(
        qemu_arguments(examples(PAGE, "Try it in QEMU")[1], tmp_path),
        rom="coreboot.rom", menu=True)
    assert machine.press(open_menu(machine)["Rescue"]).booted().entry.tag == 1


def test_payload_replaces_that_of_an_existing_rom(image, tmp_path, make_flash,
                                                  boot):
    # The old payload could not drive this disk.
    flash = make_flash("i440fx", "QEMU_HARDWARE=n")
    flash.add("opt/parties/boot", b"Rescue")
    follow(*examples(PAGE, "Put the payload in an existing ROM"), tmp_path)
    assert boot(attach(image, "virtio-blk"), **flash.board).entry.tag == 1


def test_setting_and_record_in_flash_outlast_a_wipe(image, tmp_path, flash,
                                                    boot):
    for heading in "Settings", "A generated record":
        follow(*examples(PAGE, heading), tmp_path,
               PATH=f"{TOP}/out:{os.environ['PATH']}:/usr/sbin")
    image.write(SECTORS - 1, bytes(512))
    machine = boot(attach(image, "ide", "hpa=on", name="disk"),
                   qemu=hpa_qemu(), service="Rescue", **flash.board)
    assert machine.entry.tag == 1
    assert machine.leave(0x19).device("disk", "hpa-state") == "locked"


def build_in_coreboots_tree(ways, result):
    """Follow each way in turn, and keep its ROM."""
    with tempfile.TemporaryDirectory() as work:
        project, tree = copy_project(Path(work, "parties")), Path(work, "cb")
        tree.mkdir()
        succeed("tar", "-xf", tarball("coreboot"), "--strip-components=1",
                cwd=tree)
        # This test has only the host's compiler, which warns about more.
        succeed("sed", "-i", "/^CFLAGS_common += -Werror$/d", "Makefile.inc",
                cwd=tree)
        (tree / ".config").write_text(
            "".join(f"CONFIG_{name}=y\n" for name in BOARD))
        succeed("make", "olddefconfig", cwd=tree)
        for number, way in enumerate(ways):
            follow(way, tree, PARTIES=str(project),
                   MAKEFLAGS=f"-j{os.cpu_count()}")
            shutil.move(tree / "build/coreboot.rom", result / f"{number}.rom")


@pytest.mark.parametrize("way, built_by_coreboot", [(0, False), (1, True)])
def test_coreboots_own_build_takes_this_tree(image, power_on, way,
                                             built_by_coreboot):
    ways = examples(PAGE, "Point coreboot's build at this tree")
    roms = cached(
        [ways, payload_with(), *FIRMWARE, Path(__file__), *(
            TOP / name for name in (
                "Makefile", "patches/seabios", "scripts/fork",
                "scripts/coreboot.config", "scripts/sources.txt"))],
        lambda result: build_in_coreboots_tree(ways, result))
    rom = roms / f"{way}.rom"
    files = succeed("cbfstool", rom, "print")
    assert ("payload_revision" in files) == built_by_coreboot
    machine = power_on(attach(image, "virtio-blk"), rom=rom, machine="pc",
                       menu=True)
    assert machine.press(open_menu(machine)["Rescue"]).booted().entry.tag == 1

"""coreboot ROMs that a test may change."""

import shutil

import pytest

from support.build import coreboot_rom, run

MACHINES = {"i440fx": "pc", "q35": "q35"}


class Flash:
    def __init__(self, path, board, *settings):
        self.path, self.machine = path, MACHINES[board]
        shutil.copy(coreboot_rom(board, *settings), path)
        # The arguments that make `boot` and `power_on` start it.
        self.board = {"rom": path, "machine": self.machine}

    def add(self, name, content):
        file = self.path.with_name("cbfs-file")
        file.write_bytes(content)
        run("cbfstool", self.path, "add", "-t", "raw", "-n", name, "-f", file)

    def show_menu(self):
        run("cbfstool", self.path, "remove", "-n", "etc/show-boot-menu")


@pytest.fixture
def make_flash(tmp_path):
    return lambda *args: Flash(tmp_path / "coreboot.rom", *args)


@pytest.fixture(params=MACHINES)
def flash(request, make_flash):
    return make_flash(request.param)

"""backup and extract replace their own files, and no disk of the user's."""

import shutil
import struct

import pytest

from beertool.volumes import MEASURED, MIB, UNMEASURED, put_volume
from support.images import digest


@pytest.mark.parametrize("kind", MEASURED | UNMEASURED)
def test_an_image_of_a_volume_is_not_replaced(tool, stocked, image, kind):
    disk, other = stocked(), put_volume(image(56 * 2048), kind, 56 * MIB)
    before = digest(other)
    tool.refuses("is a disk image", "backup", disk, other)
    tool.refuses("give --force", "extract", disk, "S0", other)
    assert digest(other) == before
    tool("extract", disk, "S0", other, "--force")
    assert other.path.read_bytes() == disk.services()["S0"]


@pytest.fixture
def holder(tool, image):
    """A disk whose service Big, like linux-service's, is a large volume."""
    disk = image()
    tool("init", disk, "--grow", "9M")
    tool("add", disk, put_volume(image(8192), "vfat", 4 * MIB), "--name",
         "Big", "--no-bootable")
    return disk


def test_an_extract_is_replaced_until_something_else_writes_it(
        tool, holder, stocked, tmp_path):
    file, other = tmp_path / "out", stocked()
    tool("extract", holder, "Big", file)
    tool("extract", other, "S0", file)
    tool("extract", holder, "Big", file)
    with open(file, "ab") as opened:
        opened.write(b"the user's")
    tool.refuses("is a disk image", "extract", holder, "Big", file)


def test_a_copy_of_a_service_is_replaced(tool, holder, tmp_path):
    file, data = tmp_path / "out", holder.services()["Big"]
    file.write_bytes(data[:-1] + b"x")
    tool.refuses("is a disk image", "backup", holder, file)
    file.write_bytes(data)
    tool("backup", holder, file)
    assert file.read_bytes().startswith(b"BEERBKUP")


def test_a_backup_is_replaced_whatever_it_holds(tool, stocked, tmp_path):
    """This one has the magic number of ext4 just where a disk would."""
    disk = stocked()
    disk.write(4096, b"\x53\xef" * 768)
    tool("backup", disk, tmp_path / "first")
    shutil.copyfile(tmp_path / "first", tmp_path / "copy")
    tool("extract", disk, "S1", tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == disk.services()["S1"]


def test_a_floppy_image_is_replaced(tool, stocked, image):
    disk, floppy = stocked(), put_volume(image(2880), "vfat", 2880 * 512)
    tool("extract", disk, "S0", floppy)
    assert floppy.path.read_bytes() == disk.services()["S0"]


def test_only_a_floppy_has_a_partition_at_sector_0(tool, stocked, image):
    disk, other = stocked(), image(16384)
    other.write(0, struct.pack("<4xB3xII48xH", 6, 0, 2880, 0xaa55), 446)
    tool.refuses("is a disk image (partitioned)", "backup", disk, other)
    tool("backup", disk, other.resize(2880))

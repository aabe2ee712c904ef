"""A volume that states its size is kept whole, wherever it lies."""

import pytest

from beertool.judges import partition
from beertool.volumes import (MEASURED, MIB, put_volume, raid_at_end,
                              raid_superblock, scribble)
from support.images import digest

SECTORS = 64 * 2048


@pytest.fixture
def backup(tool, stocked, tmp_path):
    tool("backup", stocked(), tmp_path / "backup")
    return tmp_path / "backup"


@pytest.mark.slow
@pytest.mark.parametrize("kind", MEASURED)
def test_a_volume_that_grew_over_the_area_is_not_written(tool, image, payload,
                                                         backup, kind):
    disk = put_volume(image(SECTORS), kind, 63 * MIB)
    disk.put_record(hpa_start=56 * 2048)
    tool.refuses("stale record", "add", disk, payload(), "--name", "A")
    tool.refuses("stale record", "restore", disk, backup)
    tool.refuses("no room", "destroy", disk, "--shrink")
    result = tool.run("verify", disk)
    assert result.returncode == 1
    assert b"but the protected area starts at 114688" in result.stdout
    user = disk.read(56 * 2048, 7 * 2048)
    tool("destroy", disk)
    assert disk.read(56 * 2048, 7 * 2048) == user


@pytest.mark.parametrize("kind", MEASURED)
@pytest.mark.slow
def test_the_space_behind_a_volume_can_be_had(tool, image, payload, kind):
    disk = put_volume(image(SECTORS), kind, 56 * MIB)
    tool.refuses("no room", "init", disk, "--reserve", "9M", "--force")
    tool("init", disk, "--reserve", "8M")
    tool("add", disk, payload(), "--name", "A")
    assert "No faults" in tool("verify", disk)


@pytest.mark.parametrize("kind", MEASURED)
def test_a_volume_keeps_its_size_when_its_partition_is_cut(tool, image, kind):
    disk = partition(image(SECTORS), "2048,55M\n")
    put_volume(disk, kind, 63 * MIB, MIB)
    tool.refuses("larger than its partition", "init", disk, "--reserve", "8M")


@pytest.mark.parametrize("script, start", [
    ("2048,55M\n", 1), ("label: gpt\n2048,54M\n", 1),
    ("2048,55M,5\n4096,54M\n", 2)])
def test_no_command_takes_the_end_of_a_cut_volume(tool, image, payload, backup,
                                                  script, start):
    disk = partition(image(SECTORS), script)
    put_volume(disk, "ext4", (62 - start) * MIB, start * MIB)
    why = "(ext) that is larger than its partition ends at sector 126975"
    tool.refuses(why, "init", disk, "--reserve", "8M")
    tool.refuses(why, "restore", disk, backup, "--reserve", "8M")
    tool("init", disk, "--reserve", "1M")
    tool.refuses(why, "set", disk, "--hpa-start", 56 * 2048)
    disk.put_record(hpa_start=56 * 2048)
    tool.refuses(why, "add", disk, payload(), "--name", "A")


def test_a_backup_gpt_is_not_moved_onto_a_cut_volume(tool, image):
    disk = partition(image(16384), "label: gpt\n2048,2M\n")
    tool("init", disk, "--reserve", "1M")
    put_volume(disk, "swap", 7 * MIB, MIB)
    data = scribble(disk, 16340, 40).read(16340, 40)
    tool.warns("where its backup would go", "destroy", disk)
    assert disk.read(16340, 40) == data


def test_an_extended_partition_is_not_the_volume_that_it_replaced(tool, image):
    disk = put_volume(image(16384), "ext4", 7 * MIB, MIB)
    partition(disk, "2048,4M,5\n4096,1M\n")
    assert disk.read(2050)[56:58] == b"\x53\xef"
    tool("init", disk, "--reserve", "2M")


def test_a_striped_member_is_not_as_large_as_its_array(tool, image):
    disk = partition(image(32768), "2048,8M,fd\n")
    put_volume(disk, "ext4", 15 * MIB, MIB)
    disk.write(2048 + 16368, raid_superblock(16368, 0, 16368))
    tool("init", disk, "--reserve", "7M")


def test_data_behind_a_read_only_volume_may_be_its_overlay(tool, image):
    disk = scribble(put_volume(image(16384), "squashfs", MIB), 15000)
    tool.refuses("unknown kind", "init", disk, "--reserve", "1M")


def test_a_volume_beside_a_table_is_a_doubt_as_far_as_it_reaches(tool, image,
                                                                 payload):
    disk = partition(image(16384), "2048,1M\n")
    table = disk.read(0)
    put_volume(disk, "ext4", 6 * MIB).write(0, table)
    disk.put_record(hpa_start=8192)
    tool.refuses("(ext4) that reaches sector 12287", "add", disk, payload(),
                 "--name", "A")
    assert b"'wipefs'" in tool.run("verify", disk).stdout
    disk.put_record(hpa_start=12288)
    tool("add", scribble(disk, 12288, 4095), payload(), "--name", "A")


def test_raid_metadata_in_the_area_stops_add_and_restore(tool, image, payload,
                                                         backup):
    disk = raid_at_end(image(16384))
    disk.put_record(hpa_start=12288)
    why = "(linux_raid_member) that reaches sector 16368"
    tool.refuses(why, "add", disk, payload(), "--name", "A")
    tool.refuses(why, "restore", disk, backup)


def test_services_are_saved_from_under_a_volume(tool, stocked, tmp_path):
    disk = stocked()
    old = disk.services()
    put_volume(disk.resize(16384), "swap", 8 * MIB)
    before = digest(disk)
    tool.warns("may have written over", "extract", disk, "S1", tmp_path / "a")
    assert ((tmp_path / "a").read_bytes(), digest(disk)) == (old["S1"], before)

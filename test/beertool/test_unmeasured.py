"""Beside a volume that states no size, only blank sectors are written."""

import pytest

from beertool.judges import TABLES, partition
from beertool.volumes import MIB, UNMEASURED, put_volume, scribble

START, SECTORS = 8192, 10240
RAW = "--format", "raw"  # LUKS is one of QEMU's image formats too
DOUBT = "may be that volume's"


@pytest.fixture(params=UNMEASURED)
def disk(request, image):
    disk = put_volume(image(SECTORS), request.param, 4 * MIB)
    disk.put_record(hpa_start=START)
    return disk


@pytest.fixture
def backup(tool, stocked, tmp_path):
    """Two services, in the area's sectors 0-2 and 4-6."""
    tool("backup", stocked(), tmp_path / "backup")
    return tmp_path / "backup"


def test_a_blank_area_is_used_as_on_any_disk(tool, disk, payload, backup):
    tool("add", disk, payload(1000), "--name", "A", *RAW)
    assert "No faults" in tool("verify", disk, *RAW)
    tool("restore", disk, backup, "--force", *RAW)
    tool("remove", disk, "S0", *RAW)
    assert list(disk.services()) == ["S1"]
    assert "No faults" in tool("verify", disk, *RAW)


def test_data_in_the_area_is_kept_and_reported(tool, disk, payload, backup):
    scribble(disk, START, 2047)
    tool.refuses("sector 8192 of the protected area " + DOUBT, "add", disk,
                 payload(), "--name", "A", *RAW)
    tool.refuses(DOUBT, "restore", disk, backup, *RAW)
    result = tool.run("verify", disk, *RAW)
    assert result.returncode == 1
    assert b"free sector 8192 holds data" in result.stdout
    tool("add", disk, payload(), "--name", "A", "--force", *RAW)


def test_add_goes_round_the_data(tool, disk, payload):
    data, file = scribble(disk, START + 3, 5).read(START, 8), payload(2048)
    tool("add", disk, file, "--name", "A", *RAW)
    assert disk.read(START, 8) == data
    assert disk.services() == {"A": file.read_bytes()}


def test_an_add_that_was_cut_short_is_finished_in_place(tool, disk, payload):
    file = payload(2047 * 512)
    disk.write(START, file.read_bytes()[:8192])
    tool("add", disk, file, "--name", "A", *RAW)
    assert disk.services() == {"A": file.read_bytes()}


def fill_directory(disk, count, last=None):
    starts = [START + i for i in range(count)]
    starts[-1] = last or starts[-1]
    disk.put_record([dict(start=start, size=1, name=b"S%d" % i)
                     for i, start in enumerate(starts)], hpa_start=START)


def test_the_directory_does_not_grow_over_data(tool, disk, payload, stocked,
                                               tmp_path):
    tool("backup", stocked(7), tmp_path / "seven")
    scribble(disk, SECTORS - 2)
    tool.refuses("sector 10238", "restore", disk, tmp_path / "seven", *RAW)
    fill_directory(disk, 6)
    tool.refuses("sector 10238", "add", disk, payload(), "--name", "A", *RAW)


def test_a_service_is_not_shifted_onto_data(tool, disk, payload):
    fill_directory(disk, 6, last=SECTORS - 2)
    data = scribble(disk, START + 5).read(START + 5)
    tool("add", disk, payload(), "--name", "A", *RAW)
    assert disk.read(START + 5) == data


def test_remove_does_not_rewrite_a_directory_that_is_data_now(tool, disk):
    fill_directory(disk, 9)
    scribble(disk, SECTORS - 2)
    tool.refuses(DOUBT, "remove", disk, "S0", *RAW)


def test_force_for_the_old_services_does_not_speak_for_the_rest(tool, disk,
                                                                backup):
    fill_directory(disk, 1)
    scribble(disk, START + 5)
    tool.refuses("sector 8197", "restore", disk, backup, "--force", *RAW)


def test_force_for_a_damaged_record_does_not_speak_for_the_volume(tool, disk,
                                                                  backup):
    disk.write(SECTORS - 1, b"x", 90)
    tool.refuses("'beertool destroy --force' the record first", "restore",
                 disk, backup, "--force", *RAW)


def test_destroy_leaves_the_data(tool, disk):
    data = scribble(disk, START, 2047).read(START, 2047)
    tool.refuses("may fill it", "destroy", disk, "--shrink", *RAW)
    tool("destroy", disk, *RAW)
    assert disk.read(START, 2047) == data


def test_move_leaves_the_old_area(tool, disk):
    data = scribble(disk, START, 16).read(START, 16)
    tool.refuses("may fill it", "move", disk.resize(16384), *RAW)
    tool("move", disk, "--force", *RAW)
    assert disk.read(START, 16) == data


def test_space_that_was_taken_by_force_needs_it_no_more(tool, disk, payload):
    scribble(disk, 6144, 4096)
    tool("init", disk, "--reserve", "1M", "--force", *RAW)
    tool("add", disk, payload(2047 * 512), "--name", "A", *RAW)
    tool("set", disk, "--hpa-start", 6144, "--force", *RAW)
    tool("add", disk, payload(MIB), "--name", "B", *RAW)


def test_move_does_not_take_data_that_nothing_explains(tool, stocked):
    disk = scribble(stocked().resize(16384), 14337)
    tool.refuses("sector 14337 holds data of an unknown kind", "move", disk)
    tool("move", disk, "--force")


def test_a_backup_gpt_is_not_moved_onto_a_volume(tool, image):
    disk = partition(image(8192), TABLES["gpt"]).resize(32768)
    put_volume(disk, "btrfs", 16 * MIB)
    data = scribble(disk, 32748, 20).read(32748, 20)
    tool.warns("where its backup would go", "init", disk, "--grow", "1M")
    assert disk.read(32748, 20) == data


def test_force_clears_nothing_where_there_is_no_volume(tool, image):
    disk = scribble(image(SECTORS), START, 2047)
    data = disk.read(START, 2047)
    tool("init", disk, "--reserve", "1M", "--force")
    assert disk.read(START, 2047) == data


def test_mending_a_damaged_record_clears_nothing(tool, image, backup):
    disk = put_volume(image(6144), "minix", 2 * MIB)
    disk.put_record(hpa_start=4096, size=64)
    data = scribble(disk, 5000).read(5000)
    tool("restore", disk, backup, "--force")
    assert (list(disk.services()), disk.read(5000)) == (["S0", "S1"], data)

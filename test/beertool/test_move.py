"""A record that is stranded, or that a partitioning tool has overwritten."""

import json

import pytest

from beertool.judges import check_user_area, install, partition


def test_a_byte_copy_onto_a_larger_disk_is_found_and_moved(tool, image,
                                                           payload):
    disk, file = image(131072), payload(51200)
    tool("init", disk, "--reserve", "8M")
    tool("add", disk, file, "--name", "A")
    header = disk.header()
    disk.resize(262144)
    for line in "list", "init --grow 1M", "remove A", "destroy":
        command, *rest = line.split()
        result = tool.run(command, disk, *rest)
        assert result.returncode == 1
        assert b"stranded at sector 131071" in result.stderr
    assert b"'beertool move'" in tool.run("verify", disk).stdout
    assert tool.json("list", disk, "--from", 131071)["services"][0][
        "start"] == 114688
    tool("move", disk)
    assert disk.services() == {"A": file.read_bytes()}
    assert disk.header() == header | dict(
        hpa_start=245760, total=245760, reported_total=262144, cylinders=243)
    assert disk.read(114688, 16384) == bytes(8 << 20)


@pytest.mark.parametrize("gain", [2, 3, 5, 20, 2047, 2048])
def test_the_new_area_may_overlap_the_old(tool, stocked, gain):
    disk = stocked(9)
    before = disk.services()
    tool("move", disk.resize(6144 + gain))
    assert (disk.header()["hpa_start"], disk.services()) == (4096 + gain,
                                                             before)
    assert list(disk.services()) == list(before)
    assert disk.read(6143)[:2] != b"\xef\xbe"


def test_a_service_that_would_overwrite_itself_stays(tool, prepared, payload):
    file = payload(2000 * 512)
    tool("add", prepared, file, "--name", "A")
    tool.warns("has grown", "move", prepared.resize(7000))
    assert prepared.header()["hpa_start"] == 4096
    assert prepared.services() == {"A": file.read_bytes()}


def test_a_record_is_not_written_over_itself(tool, stocked):
    tool.refuses("by 1 more sectors", "move", stocked(9).resize(6145))


def test_boot_code_moves_with_its_area(tool, stocked):
    disk = stocked(0, capabilities=0x28, rabca=4100)
    code = disk.read(4100, 2043)
    tool("move", disk.resize(10240))
    assert (disk.header()["rabca"], disk.read(8196, 2043)) == (8196, code)


def test_a_gpt_that_was_fixed_after_the_resize_moves_back(tool, image, payload,
                                                          program):
    disk, file = install(image(8192), "gpt"), payload()
    tool("init", disk, "--grow", "1M")
    tool("add", disk, file, "--name", "A")
    program("sfdisk", "--relocate", "gpt-bak-std", disk.resize(20000))
    tool("move", disk)
    assert disk.services() == {"A": file.read_bytes()}
    check_user_area(disk.path, "raw", "gpt")


def test_the_image_of_another_disk_is_not_taken_for_a_record(tool, stocked,
                                                             image):
    disk = image(20000)
    disk.write(100, stocked().path.read_bytes())
    tool.refuses("has no record", "move", disk)


def test_a_record_under_a_partition_is_saved_but_not_moved(tool, stocked,
                                                           image, tmp_path):
    disk, new = stocked(), image()
    before = disk.services()
    partition(disk.resize(20000), "2048,10000\n")
    tool.refuses("--from", "move", disk)
    tool.refuses("stale", "move", disk, "--from", 6143)
    tool.warns("reaches into", "backup", disk, tmp_path / "b", "--from", 6143)
    tool("restore", new, tmp_path / "b")
    assert new.services() == before


def test_a_volume_may_have_grown_over_the_new_end(tool, stocked, program):
    disk = stocked().resize(20000)
    program("mkswap", disk)
    tool.refuses("the volume (swap) ends at sector 19999", "move", disk)
    assert b"stranded at sector 6143" in tool.run("verify", disk).stdout


def test_of_two_records_neither_is_lost(tool, stocked):
    disk = stocked().resize(20000)
    disk.put_record(hpa_start=18000)
    tool.refuses("another at sector 6143", "move", disk)


def test_a_stranded_record_of_large_sectors_is_named(tool, image):
    disk = image(512, 4096)
    tool("init", disk, "--grow", "1M", "--sector-size", 4096)
    tool.refuses("give --sector-size 4096", "move", disk.resize(2048))
    tool("move", disk, "--sector-size", 4096)
    assert disk.header()["hpa_start"] == 1792


def test_backup_and_restore_also_move_a_stranded_record(tool, stocked,
                                                        tmp_path):
    disk = stocked()
    before = disk.services()
    tool.warns("stranded", "backup", disk.resize(7000), tmp_path / "b")
    tool("restore", disk, tmp_path / "b")
    assert disk.services() == before
    assert disk.read(6143) == bytes(512)


def test_init_gives_up_a_stranded_record_by_force(tool, stocked):
    disk = stocked().resize(20000)
    tool("init", disk, "--reserve", "1M", "--force")
    assert (disk.read(6143), disk.services()) == (bytes(512), {})


@pytest.mark.parametrize("fix", ["sgdisk -e", "sfdisk --relocate gpt-bak-std"])
def test_verify_recognises_a_fixed_gpt_and_restore_undoes_it(
        tool, image, payload, program, tmp_path, fix):
    disk = install(image(8192), "gpt")
    tool("init", disk, "--grow", "1M")
    tool("add", disk, payload(), "--name", "A")
    tool("backup", disk, tmp_path / "b")
    before = disk.header(), disk.services()
    program(*fix.split(), disk)
    result = tool.run("verify", disk, "--json")
    [fault] = json.loads(result.stdout)["faults"]
    assert result.returncode == 1
    assert "moved from sector 8191" in fault["fault"]
    assert "'beertool restore'" in fault["remedy"]
    tool("restore", disk, tmp_path / "b")
    assert (disk.header(), disk.services()) == before
    check_user_area(disk.path, "raw", "gpt")

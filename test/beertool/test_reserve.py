"""beertool init --reserve takes only what nothing else uses."""

import pytest

from beertool.judges import TABLES, check_user_area, install, partition
from beertool.volumes import raid_at_end


@pytest.mark.parametrize("table, free", [
    ("dos", 10240), ("logical", 8192), ("gpt", 10240 - 33)])
def test_every_free_sector_can_be_had_and_no_more(tool, image, table, free):
    disk = install(image(16384), table)
    tool.refuses(f"only {free} sectors", "init", disk, "--reserve",
                 free * 512 + 1)
    tool("init", disk, "--reserve", free * 512)
    assert (disk.sectors, disk.header()["hpa_start"]) == (16384, 16384 - free)
    check_user_area(disk.path, "raw", table)


def test_a_full_gpt_disk_is_refused_with_a_hint_to_grow(tool, image):
    disk = partition(image(8192), "label: gpt\n2048,6111\n")
    tool.refuses("only 0 sectors (0 B) are free at its end; shrink that, or"
                 " enlarge the image with --grow 1M", "init", disk,
                 "--reserve", "1M", "--force")


def test_the_user_area_is_never_empty(tool, image):
    tool.refuses("only 4095 sectors", "init", image(), "--reserve", "1G")


def test_the_gpt_of_a_resized_image_follows_the_user_area(tool, image):
    disk = install(image(8192), "gpt").resize(12000)
    tool("init", disk, "--grow", "1M")
    check_user_area(disk.path, "raw", "gpt")
    assert disk.read(8191) == bytes(512)


def test_a_gpt_of_large_sectors_is_moved(tool, image, program):
    disk = image(2048, 4096)
    program("fdisk", "-b", "4096", disk, stdin="g\nn\n\n\n+1M\nw\n")
    tool("init", disk, "--reserve", "1M")
    report = program("fdisk", "-b", "4096", disk.resize(1792), stdin="v\nq\n")
    assert "No errors detected" in report and "mismatch" not in report


def test_a_hybrid_mbr_is_left_as_it_is(tool, image, program):
    disk = install(image(16384), "gpt")
    program("sgdisk", "--hybrid", "1", disk)
    mbr = disk.read(0)
    tool("init", disk, "--reserve", "1M")
    assert disk.read(0) == mbr


@pytest.mark.parametrize("lba", [1, 2])
def test_a_damaged_gpt_is_not_moved(tool, image, lba):
    disk = partition(image(16384), TABLES["gpt"])
    disk.write(lba, b"x", 60)
    tool.refuses("repair it with gdisk", "init", disk, "--reserve", "1M",
                 "--force")
    before = disk.read(0, 16384)
    tool.warns("GPT", "init", disk, "--grow", "1M")
    assert disk.read(0, 16384) == before


@pytest.mark.parametrize("command", [
    "mke2fs -qF -t ext4 -O 64bit,^has_journal {} 3072k",
    "mkfs.fat {} 3072"])
def test_a_file_system_with_no_table_is_measured(tool, image, program,
                                                 payload, command):
    disk = image(8192)
    program(*command.format(disk.path).split())
    tool.refuses("the file system ends at sector 6143, so only 2048", "init",
                 disk, "--reserve", "1025K", "--force")
    tool("init", disk, "--reserve", "1M")
    tool("add", disk, payload(), "--name", "A")


def test_a_file_system_made_over_the_area_stops_add(tool, image, program,
                                                    payload):
    disk = image(8192)
    program("mkfs.fat", disk)
    disk.put_record(hpa_start=4096)
    tool.refuses("the file system ends at", "add", disk, payload(), "--name",
                 "A")


@pytest.mark.parametrize("kind", ["raw", "qcow2"])
@pytest.mark.parametrize("name", ["minix", "linux_raid_member"])
def test_a_volume_of_unknown_size_may_fill_the_disk(tool, image, program,
                                                    kind, name):
    disk = image(16384)
    if name == "linux_raid_member":
        raid_at_end(partition(disk, TABLES["dos"]))
    else:
        program("mkfs.minix", disk)
    path = disk.path.with_suffix(".img")
    program("qemu-img", "convert", "-O", kind, disk, path)
    tool.refuses(f"({name})", "init", path, "--reserve", "1M")
    tool("init", path, "--reserve", "1M", "--force")


def test_metadata_at_the_end_is_not_displaced(tool, image):
    tool.refuses("at its end", "init", raid_at_end(image(16384)), "--grow",
                 "1M")
    disk = partition(image(16384), "2048,4096,42\n")
    tool.refuses("dynamic disk", "init", disk, "--reserve", "1M")


def test_raid_inside_the_last_partition_is_no_obstacle(tool, image):
    disk = raid_at_end(partition(image(16384), "2048,\n"))
    assert "Created" in tool("init", disk, "--grow", "1M")


def test_data_that_nothing_explains_is_not_taken(tool, image):
    disk = image(8192)
    disk.write(7000, b"secret")
    tool.refuses("unknown kind", "init", disk, "--reserve", "1M")
    tool("init", disk, "--reserve", "512K")


def test_the_geometry_is_that_of_the_size_before(tool, image):
    disk = image(3145728)
    tool("init", disk, "--reserve", "1G")
    header = disk.header()
    assert (header["heads"], header["cylinders"]) == (64, 260)

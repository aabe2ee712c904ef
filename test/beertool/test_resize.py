"""An image gets a length that QEMU opens, or is refused before any write."""

import resource

import pytest

from beertool.judges import TABLES, as_raw, check_user_area, install, partition


@pytest.fixture
def converted(image, program, tmp_path):
    """An image whose GPT ends short of its end, and so has to move."""
    def make(kind, *options):
        disk = partition(image(8192), TABLES["gpt"]).resize(12288)
        program("qemu-img", "convert", "-O", kind, *options, disk,
                tmp_path / "disk")
        return tmp_path / "disk"
    return make


def both_refuse(tool, why, *args, **options):
    tool.refuses(why, *args, "--dry-run", **options)
    tool.refuses(why, *args, **options)


def test_an_old_qcow2_with_a_snapshot_keeps_its_size(tool, converted, program,
                                                     stocked, tmp_path):
    path = converted("qcow2", "-o", "compat=0.10")
    program("qemu-img", "snapshot", "-c", "before", path)
    tool("backup", stocked(), tmp_path / "backup")
    why = "'qemu-img amend -o compat=1.1'"
    both_refuse(tool, why, "init", path, "--grow", "1M")
    both_refuse(tool, why, "restore", path, tmp_path / "backup", "--grow",
                "1M")
    tool("init", path, "--reserve", "1M")
    both_refuse(tool, why, "destroy", path, "--shrink")
    program("qemu-img", "amend", "-o", "compat=1.1", path)
    tool("destroy", path, "--shrink")
    assert as_raw(path, "qcow2").sectors == 10240


def test_a_bitmap_left_in_use_is_found_first(tool, converted, program):
    path = converted("qcow2")
    program("qemu-img", "bitmap", "--add", path, "changes")
    assert "Would create" in tool("init", path, "--grow", "1M", "--dry-run")
    program("sh", "-c", 'qemu-io -c "sigraise 9" "$0"; true', path)
    both_refuse(tool, "bitmap --remove", "init", path, "--grow", "1M")


@pytest.mark.parametrize("kind, options", [
    ("qcow2", "cluster_size=512"), ("qed", "cluster_size=4096,table_size=2")])
def test_a_size_past_the_formats_tables_is_found_first(tool, converted, kind,
                                                       options):
    both_refuse(tool, "cannot map", "init", converted(kind, "-o", options),
                "--grow", "200G")


def test_qed_is_not_shrunk(tool, converted):
    path = converted("qed")
    tool("init", path, "--grow", "1M")
    both_refuse(tool, "leave out --shrink", "destroy", path, "--shrink")


def test_a_limit_on_file_size_is_found_first(tool, converted):
    both_refuse(tool, "File too large", "init", converted("raw"), "--grow",
                "1G", preexec_fn=lambda: resource.setrlimit(
                    resource.RLIMIT_FSIZE, (1 << 29, 1 << 29)))


def test_a_limit_below_the_disks_size_is_named(tool, converted):
    both_refuse(tool, "'ulimit -f'", "init", converted("qcow2"), "--reserve",
                "1M", preexec_fn=lambda: resource.setrlimit(
                    resource.RLIMIT_FSIZE, (1 << 22, 1 << 22)))


def test_an_image_that_qemu_will_not_write_is_found_first(tool, converted):
    path = converted("vmdk", "-o", "subformat=streamOptimized")
    both_refuse(tool, "'qemu-img convert", "init", path, "--reserve", "1M")
    with open(converted("qcow2"), "r+b") as file:
        file.seek(79)
        file.write(b"\2")
    both_refuse(tool, "marked corrupt", "init", path, "--reserve", "1M")


def test_a_refusal_does_not_open_the_image_to_write(tool, converted):
    """QEMU clears the autoclear bits that it does not know when it does."""
    path = converted("qcow2")
    with open(path, "r+b") as file:
        file.seek(88)
        file.write(b"\x80")
    tool.refuses("no room", "init", path, "--reserve", "5M")


@pytest.mark.parametrize("kind", ["raw", "qcow2"])
@pytest.mark.parametrize("table", ["dos", "gpt"])
def test_the_length_stays_a_multiple_of_4096(tool, image, program, tmp_path,
                                             kind, table):
    path, backup = tmp_path / "disk", tmp_path / "backup"
    program("qemu-img", "convert", "-O", kind, install(image(16384), table),
            path)
    for kib, command, *args in [
            (8192 + 1444, "init", "--grow", "1441K"),
            (8192 + 1444, "backup", backup),
            (8192, "destroy", "--shrink"),
            (8192, "init", "--reserve", "1441K"),
            (8192 - 1440, "destroy", "--shrink"),
            (8192 + 4, "restore", backup, "--grow", "1441K"),
            (8192 + 4, "restore", backup, "--grow", "1441K")]:
        tool(command, path, *args)
        assert as_raw(path, kind).sectors == kib * 2
        check_user_area(path, kind, table)


def test_an_area_within_the_last_4096_bytes_is_removed(tool, image):
    disk = image(4100)
    tool("init", disk, "--reserve", "1K")
    tool("destroy", disk, "--shrink")
    assert (disk.sectors, disk.has_record()) == (4100, False)


@pytest.mark.parametrize("size", ["8000000T", "8388607T"])
def test_a_dry_run_knows_the_file_systems_largest_file(tool, image, size):
    args = "init", image(1 << 32), "--grow", size
    assert (tool.run(*args, "--dry-run").returncode
            == tool.run(*args).returncode)


def test_a_format_that_qemu_only_reads_is_named(tool, image):
    disk = image()
    disk.write(0, b"#!/bin/sh\n#V2.0 Format")
    both_refuse(tool, "its format cannot be changed", "init", disk,
                "--reserve", "1M")

"""beertool backup and restore"""

import random

import pytest

from beertool.backups import backup_file
from beertool.judges import check_user_area, install, partition
from support.records import ENTRY, HEADER, pack


@pytest.fixture
def saved(tool, tmp_path):
    def make(disk, *options):
        tool("backup", disk, tmp_path / "backup", *options)
        return tmp_path / "backup"
    return make


def version_1(blocks, version=1):
    """A backup with one area of 4 sectors."""
    header = pack(HEADER, 128, dict(
        signature=0xbeef, size=128, capabilities=0x0c, entry_size=64, count=1,
        hpa_start=4096, reported_sector_size=512, reported_total=6144))
    entry = pack(ENTRY, 64, dict(start=4100, size=4, name=b"A"))
    return backup_file(header + entry, 6144, blocks, version)


def test_version_1_is_written_and_read_as_documented(tool, prepared, image,
                                                     saved):
    content = bytes(range(256)) * 8
    prepared.write(4100, content)
    prepared.put_record([dict(start=4100, size=4, name=b"A")], hpa_start=4096)
    file, disk = saved(prepared), image(9000)
    assert file.read_bytes() == version_1([(0, 0, content)])
    file.write_bytes(version_1([(0, 3, b"ab"), (0, 2047, b"z")]))
    tool("restore", disk, file)
    assert disk.services() == {"A": b"\0\0\0ab".ljust(2047, b"\0") + b"z"}


@pytest.mark.parametrize("sectors, options, start, total", [
    (2049, "", 1, 2049), (3 << 31, "", (3 << 31) - 2048, 3 << 31),
    (100, "--grow 1M", 100, 2152), (9000, "--reserve 4M", 808, 9000),
    (9000, "--reserve 14848", 8971, 9000)])
def test_every_area_moves_to_a_disk_of_any_size(tool, stocked, image, saved,
                                                sectors, options, start,
                                                total):
    old, new = stocked(9, name=b"Theirs", reserved=9), image(sectors)
    tool("restore", new, saved(old), *options.split())
    assert new.services() == old.services()
    assert new.header() == old.header() | dict(
        hpa_start=start, reported_total=total, total=start, sector_size=512)
    assert [entry | dict(start=0) for entry in new.entries()] == [
        entry | dict(start=0) for entry in old.entries()]
    assert "No faults" in tool("verify", new)


def test_the_geometry_is_the_new_disks_own(tool, stocked, image, saved,
                                           program):
    old = stocked(capabilities=0x0e, cylinders=4, heads=16, sectors=63)
    new = image(131072)
    program("fdisk", "-c=dos", "-H", "64", "-S", "32", new,
            stdin="n\np\n1\n2048\n100000\nw\n")
    tool("restore", new, saved(old))
    assert (new.header()["heads"], new.header()["sectors"]) == (64, 32)


def test_sizes_are_converted_between_sector_sizes(tool, stocked, image, saved):
    old, large, small = stocked(9), image(1024, 4096), image(8192)
    tool("restore", large, saved(old), "--sector-size", 4096)
    padded = {name: data.ljust(4096, b"\0")
              for name, data in old.services().items()}
    assert large.services() == padded
    tool("restore", small, saved(large))
    assert small.services() == padded
    assert small.entries()[0]["load_sectors"] == 8


def test_boot_code_without_a_directory_moves_whole(tool, stocked, image,
                                                   saved):
    old, new = stocked(0, capabilities=0x28, rabca=4101), image(10000)
    file = saved(old)
    tool.refuses("would not start a sector", "restore", image(999, 4096), file,
                 "--sector-size", 4096)
    tool("restore", new, file)
    assert new.header()["rabca"] == 7957
    assert new.read(7952, 2047) == old.read(4096, 2047)


def test_an_empty_area_is_used_and_a_full_one_needs_force(tool, stocked, image,
                                                          payload, saved):
    old, new = stocked(), install(image(16384), "gpt")
    file = saved(old)
    tool("init", new, "--reserve", "2M")
    new.write(12288, payload(4000 * 512).read_bytes())
    tool("restore", new, file)
    assert (new.header()["hpa_start"], new.services()) == (12288,
                                                           old.services())
    tool.refuses("--force replaces", "restore", new, file)
    tool.refuses("leave out --grow", "restore", new, file, "--force", "--grow",
                 "1M")
    for size, start in ("1M", 14336), ("3M", 10240):
        tool("restore", new, file, "--force", "--reserve", size)
        assert new.header()["hpa_start"] == start
        assert new.services() == old.services()
        check_user_area(new.path, "raw", "gpt")


@pytest.mark.parametrize("fields", [{}, dict(size=64)])
def test_force_gives_up_services_but_no_volume(tool, stocked, saved, program,
                                               fields):
    file, disk = saved(stocked()), stocked(**fields)
    program("mkfs.minix", disk, "2048")
    tool.refuses("may fill it", "restore", disk, file, "--force", "--reserve",
                 "2M")
    tool("restore", disk, file, "--force")


def test_a_disk_without_room_is_refused(tool, stocked, image, saved):
    file = saved(stocked())
    tool.refuses("--grow 1M", "restore", partition(image(), "2048,\n"), file)
    tool.refuses("an area of 3584, not 3K", "restore", image(), file,
                 "--reserve", "3K")


def test_a_damaged_header_is_replaced_by_force(tool, stocked, saved):
    disk = stocked()
    file, before = saved(disk), disk.services()
    disk.write(6143, b"x", 100)
    tool.refuses("wrong checksum", "restore", disk, file)
    tool("restore", disk, file, "--force")
    assert disk.services() == before


def test_what_is_sound_can_be_saved_from_a_damaged_record(tool, stocked, image,
                                                          tmp_path):
    old, new, file = stocked(3, capabilities=0x0e), image(), tmp_path / "file"
    services = old.services()
    old.write(6143, b"x", 128 + 64 + 5)
    tool.refuses("--force saves", "backup", old, file)
    tool.warns("'S1', is left out", "backup", old, file, "--force")
    tool("restore", new, file)
    del services["S1"]
    assert new.services() == services


def test_zeros_take_no_space_in_a_backup(tool, image, payload, saved):
    disk = image()
    tool("init", disk, "--grow", "2T")
    tool("add", disk, payload(), "--name", "A", "--size", "1T")
    assert saved(disk).stat().st_size < 100000


@pytest.mark.parametrize("data, why", [
    (b"", "not a backup"), (version_1([], version=3), "newer beertool"),
    (version_1([])[:-1], "ends early"), (version_1([]) + b"\n", "ends late"),
    (version_1([(1, 0, b"a")]), "out of place"),
    (version_1([(0, 2047, b"ab")]), "out of place"),
    (version_1([(0, 2**64 - 1, b"ab")]), "out of place"),
    (version_1([(0, 5, b"ab"), (0, 6, b"c")]), "out of place"),
    (version_1([(0, 0, b"abc")]).replace(b"abc", b"abd"), "wrong checksum")],
    ids=range(9))
def test_a_bad_backup_changes_nothing(tool, image, tmp_path, data, why):
    (tmp_path / "file").write_bytes(data)
    tool.refuses(why, "restore", image(), tmp_path / "file")


def test_any_changed_bit_is_noticed(plain, stocked, saved):
    file, rng = saved(stocked()), random.Random(1)
    assert "No faults; 2 services" in plain("verify", file)
    data = file.read_bytes()
    for at in [*range(8, 24), *rng.sample(range(24, len(data)), 20), -5, -1]:
        bad = bytearray(data)
        bad[at] ^= 1 << rng.randrange(8)
        file.write_bytes(bad)
        plain.refuses("use another copy", "verify", file)


def test_operands_in_the_wrong_order_are_refused(tool, stocked, saved):
    disk = stocked()
    tool.refuses("name the disk first", "restore", saved(disk), disk)

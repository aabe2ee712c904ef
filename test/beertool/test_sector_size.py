"""An MBR does not state its sector size: what the partitions hold tells it."""

import pytest

from beertool.judges import partition, run
from beertool.volumes import MIB, put_volume, scribble
from support.images import view

# What to type at fdisk, and the MiB at which the last partition then starts.
LAYOUTS = dict(primary=("n\np\n\n\n{}\n", 1),
               logical=("n\ne\n\n\n{}\nn\nl\n\n\n", 2))


def fdisk(disk, keys):
    run("fdisk", "-b", str(disk.sector_size), disk, stdin=f"o\n{keys}w\n")
    return disk


@pytest.fixture
def installed(image):
    """64 MiB in large sectors, with ext4 up to so many MiB."""
    def make(layout="primary", end=64, size=4096):
        keys, start = LAYOUTS[layout]
        disk = fdisk(image(64 * MIB // size, size),
                     keys.format(end * MIB // size - 1))
        return put_volume(disk, "ext4", (end - start) * MIB, start * MIB)
    return make


@pytest.mark.parametrize("size", [1024, 2048, 4096])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_full_disk_gives_nothing_up(tool, installed, stocked, tmp_path,
                                      layout, size):
    disk = installed(layout, size=size)
    why = f"ends at sector {disk.sectors - 1}, so only 0 sectors"
    tool("backup", stocked(), tmp_path / "backup")
    tool.refuses(why, "init", disk, "--reserve", "8M")
    tool.refuses(why, "restore", disk, tmp_path / "backup", "--reserve", "8M")


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("option, end", [("--grow", 64), ("--reserve", 56)])
def test_the_record_is_in_the_disks_own_last_sector(tool, installed, layout,
                                                    option, end):
    disk = installed(layout, end)
    tool("init", disk, option, "8M")
    header = disk.header()
    assert (header["hpa_start"], header["sector_size"]) == (end * 256, 4096)


def test_a_wrong_option_does_not_shrink_the_partitions(tool, installed):
    tool.refuses("laid out in sectors of 4096 bytes, not 512", "init",
                 installed("logical"), "--reserve", "8M", "--sector-size", 512)


def test_a_record_in_the_wrong_size_is_found_out(tool, installed, payload):
    disk = view(installed().path)
    disk.put_record(hpa_start=56 * 2048)
    tool.refuses("stale record", "add", disk, payload(), "--name", "A")
    assert (b"for sectors of 512 bytes, but the partitions are laid out in"
            b" sectors of 4096" in tool.run("verify", disk).stdout)


def test_the_remedy_for_a_record_in_the_wrong_size_works(tool, installed,
                                                         payload, tmp_path):
    disk, file = view(installed().path).resize(65 * 2048), payload(4096)
    disk.put_record(hpa_start=64 * 2048)
    tool("add", disk, file, "--name", "A")
    assert tool.run("verify", disk).returncode == 1
    tool("backup", disk, tmp_path / "backup")
    tool("destroy", disk)
    tool("restore", disk, tmp_path / "backup", "--grow", "1M")
    assert view(disk.path, 4096).services() == {"A": file.read_bytes()}


@pytest.mark.parametrize("first", [256, 300])
def test_a_doubt_is_put_to_the_user(tool, image, first):
    disk = fdisk(image(16384, 4096), f"n\np\n\n{first}\n\n")
    if first != 256:  # only data tells of a table that starts in an odd place
        scribble(disk, first)
    for option in "--reserve", "--grow":
        tool.refuses("give --sector-size 512 or --sector-size 4096", "init",
                     disk, option, "8M")
    tool.refuses("has no record", "list", disk)
    tool("init", disk, "--grow", "8M", "--sector-size", 4096)
    assert disk.header()["hpa_start"] == 16384


@pytest.mark.parametrize("script, start", [
    ("2048,4M\n", None), ("63,4M\n", None), ("256,4M\n", 256)])
def test_small_sectors_need_no_option(tool, image, script, start):
    disk = partition(image(131072), script)
    if start:
        put_volume(disk, "ext4", 4 * MIB, start * 512)
    tool("init", disk, "--reserve", "8M")
    assert disk.header()["sector_size"] == 512


def test_one_volume_in_an_odd_place_does_not_decide(tool, image):
    disk = partition(image(131072), "63,4M\n")
    put_volume(disk, "swap", MIB, 63 * 4096)
    tool.refuses("give --sector-size 512 or", "init", disk, "--reserve", "8M")

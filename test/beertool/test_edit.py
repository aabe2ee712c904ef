"""beertool extract, remove, set and destroy"""

import os

import pytest

from beertool.judges import partition
from support.images import digest


@pytest.mark.parametrize("name", ["S1", "s1", " S1\r\n", "#2"])
def test_extract_gives_the_whole_area(tool, stocked, tmp_path, name):
    disk, file = stocked(), tmp_path / "out"
    file.write_bytes(b"old" * 9999)
    tool("extract", disk, name, file)
    assert file.read_bytes() == disk.read(4100, 3)


def test_extract_keeps_holes_and_follows_a_link(tool, image, payload,
                                                tmp_path):
    disk, file = image(), tmp_path / "out"
    file.touch(0o600)
    (tmp_path / "link").symlink_to(file)
    tool("init", disk, "--grow", "2T")
    tool("add", disk, payload(), "--name", "A", "--size", "1T")
    tool("extract", disk, "A", tmp_path / "link")
    info = file.stat()
    file.unlink()
    assert (info.st_size, info.st_mode & 0o777) == (1 << 40, 0o600)
    assert info.st_blocks < 100


def test_boot_code_without_a_directory_is_extracted(tool, stocked, tmp_path):
    disk = stocked(0, capabilities=0x28, rabca=4100)
    tool("extract", disk, "rabca", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == disk.read(4100, 2043)


@pytest.mark.parametrize("command", [["extract", "S0"], ["backup"]])
def test_no_output_replaces_a_disk(tool, stocked, image, program, tmp_path,
                                   command):
    disk, other = stocked(), partition(image(), "2048,\n")
    program("qemu-img", "create", "-f", "qcow2", tmp_path / "q", "1M")
    os.link(disk, tmp_path / "link")
    before = digest(other), digest(tmp_path / "q")
    for path, why in [(other, "is a disk image"), (tmp_path / "q", "--force"),
                      (tmp_path / "link", "the disk itself"),
                      (tmp_path, "not a regular file"),
                      (tmp_path / "no/such", "No such file")]:
        tool.refuses(why, command[0], disk, *command[1:], path)
    assert (digest(other), digest(tmp_path / "q")) == before
    tool(command[0], disk, *command[1:], other, "--force")
    assert digest(other) != before[0]


@pytest.mark.parametrize("command", [["remove"], ["set", "--hidden"]])
@pytest.mark.parametrize("name, why", [
    ("Other", "no service 'Other'"), ("#0", "no service"),
    ("#3", "no service"), ("twin", "both named")])
def test_a_name_must_fit_one_service(tool, prepared, command, name, why):
    prepared.put_record([dict(start=4096 + i, size=1, name=b"Twin")
                         for i in range(2)], hpa_start=4096)
    tool.refuses(why, command[0], prepared, name, *command[1:])


@pytest.mark.parametrize("count, index", [
    (1, 0), (6, 2), (7, 0), (7, 5), (7, 6), (23, 0), (23, 14), (23, 22)])
def test_remove_keeps_the_others_in_order(tool, stocked, count, index):
    disk = stocked(count)
    entries, services = disk.entries(), disk.services()
    tool("remove", disk, f"S{index}")
    del entries[index], services[f"S{index}"]
    assert (disk.entries(), disk.services()) == (entries, services)


def test_freed_space_is_used_again(tool, prepared, payload):
    for name in "AB":
        tool("add", prepared, payload(2047 * 512), "--name", name)
        assert prepared.entries()[0]["start"] == 4096
        tool("remove", prepared, name)


def test_a_damaged_entry_can_only_be_removed(tool, stocked, tmp_path):
    disk = stocked()
    disk.write(6143, b"x", 128 + 64 + 5)
    tool.refuses("remove DISK '#2'", "set", disk, "#2", "--hidden")
    tool.refuses("wrong checksum", "extract", disk, "#2", tmp_path / "out")
    tool("remove", disk, "#2")
    assert "No faults; 1 service." in tool("verify", disk)


@pytest.mark.parametrize("options, change", [
    ("--name s0", dict(name=b"s0")), ("--no-bootable", dict(flags=0x40)),
    ("--drive-b", dict(flags=0xc0)), ("--vendor-id 5", dict(vendor=5)),
    ("--hidden --empty --this-boot --read-only --diagnostic",
     dict(flags=0x7f)),
    ("--load-sectors all --load-address 0x8000",
     dict(load_sectors=3, load_address=0x8000))])
def test_set_changes_what_is_named_and_nothing_else(tool, stocked, options,
                                                    change):
    disk = stocked(9)
    entries = disk.entries()[::-1]
    entries[8] |= dict(flags=0x41, reserved=7)
    disk.put_record(entries, hpa_start=4096, reserved=9)
    header = disk.header()
    tool("set", disk, "S0", *options.split())
    entries[8] |= change
    assert (disk.header(), disk.entries()) == (header, entries)


@pytest.mark.parametrize("options, change", [
    ("--device-name " + "x" * 40, dict(name=b"x" * 40)),
    ("--device-index 0x81 --revision 0x10",
     dict(device_index=0x81, revision=0x10)),
    ("--formatted-geometry 8/16/32/512/4000", dict(
        capabilities=0x800e, cylinders=8, heads=16, sectors=32,
        sector_size=512, total=4000)),
    ("--time-stamp 2000-02-29T01:02:03Z", dict(
        capabilities=0x801c, year=0x2000, day=59, seconds=3723)),
    ("--no-lba --generated --read-only", dict(capabilities=0x80c4)),
    ("--no-directory --rabca 4100", dict(capabilities=0x8028, rabca=4100)),
    ("--hpa-start 4000", dict(hpa_start=4000, total=4000, sector_size=512))])
def test_set_changes_header_fields(tool, stocked, options, change):
    disk = stocked(capabilities=0x800c, reserved=9)
    header, entries = disk.header(), disk.entries()
    tool("set", disk, *options.split())
    assert (disk.header(), disk.entries()) == (header | change, entries)


def test_what_is_set_is_shown_and_can_be_cleared(tool, stocked):
    disk = stocked(9)
    services = disk.services()
    tool("set", disk, "--reported-geometry", "6,16,63", "--time-stamp", "now",
         "--formatted-geometry", "4/16/63", "--rabca", 4096, "--no-directory",
         "--generated", "--read-only", "--device-index", "0x82")
    header = tool.json("list", disk)["header"]
    assert len(header["flags"]) == 7
    assert header["reported-geometry"]["cylinders"] == 6
    text = tool("list", disk)
    assert "Drive geometry: 6 cylinders" in text and "0x82" in text
    tool.refuses("--no-read-only", "set", disk, "--lba")
    tool.refuses("--no-rabca too", "set", disk, "--no-read-only",
                 "--directory")
    tool("set", disk, "--directory", *(f"--no-{flag}"
                                       for flag in header["flags"]))
    assert (disk.header()["capabilities"], disk.services()) == (4, services)


@pytest.mark.parametrize("line, why, status", [
    ("S0 --name S1", "taken", 1), ("S0 --load-sectors 4", "more sectors", 1),
    ("--formatted-geometry 5/16/63", "impossible", 1),
    ("--formatted-geometry 4/16/63/4096", "the disk has 512", 1),
    ("--device-name " + "x" * 41, "too long", 1),
    ("--no-directory --rabca 5", "outside", 1),
    ("--hpa-start 4097", "4096 at most", 1), ("--hpa-start 0", "no room", 1),
    ("S0 --lba", "belongs to the header", 2), ("--hidden", "name one", 2),
    ("S0", "usage", 2), ("--formatted-geometry 4/16", "C/H/S", 2),
    ("--time-stamp 2001-02-30", "UTC", 2)])
def test_set_refuses_what_would_not_work(tool, stocked, line, why, status):
    tool.refuses(why, "set", stocked(), *line.split(), status=status)


def test_set_mends_a_geometry(tool, stocked):
    disk = stocked(capabilities=0x0e)
    tool.refuses("impossible", "set", disk, "--formatted-geometry", "0/0/0")
    tool("set", disk, "--formatted-geometry", "4/16/63")
    assert "No faults" in tool("verify", disk)


@pytest.mark.parametrize("line", ["remove S0", "set S0 --hidden", "set --lba",
                                  "destroy --shrink --force"])
def test_a_stale_record_is_not_edited(tool, stocked, line):
    command, *rest = line.split()
    tool.refuses("a partition ends at", command,
                 partition(stocked(), "2048,2050\n"), *rest)


def test_destroy_gives_back_a_blank_end(tool, stocked):
    disk = stocked()
    tool("destroy", disk)
    assert disk.read(0, 6144) == bytes(6144 * 512)
    tool.refuses("has no record", "destroy", disk)


@pytest.mark.parametrize("user", ["partition", "volume"])
def test_destroy_spares_what_the_user_may_have_put_in_the_area(tool, stocked,
                                                               program, user):
    disk = stocked()
    if user == "partition":
        partition(disk, "2048,2050\n")
    else:
        program("mkswap", disk)
    before = disk.read(0, 6143)
    tool("destroy", disk)
    assert disk.read(0, 6144) == before + bytes(512)


@pytest.mark.parametrize("fields", [dict(size=64), dict(capabilities=0x8c)])
def test_a_damaged_or_read_only_record_is_destroyed_by_force(tool, stocked,
                                                             fields):
    disk = stocked(**fields)
    tool.refuses("record", "destroy", disk)
    tool("destroy", disk, "--force")
    assert not disk.has_record()


def test_shrinking_undoes_growing(tool, image, payload):
    disk = partition(image(8192), "label: gpt\n2048,6111\n")
    before = digest(disk)
    tool("init", disk, "--grow", "1M")
    tool("add", disk, payload(), "--name", "A")
    tool("destroy", disk, "--shrink")
    assert digest(disk) == before

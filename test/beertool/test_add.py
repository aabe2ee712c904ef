"""beertool add"""

import os
import random

import pytest


def area(start, size, name=b"Old", **fields):
    return dict(start=start, size=size, name=name, **fields)


def test_a_service_boots_one_sector_at_7c00h_by_default(tool, prepared,
                                                        payload):
    file = payload(1000)
    tool("add", prepared, file, "--name", "Rescue")
    assert prepared.entries() == [dict(
        flags=1, start=4096, size=2, load_sectors=1, load_address=0x7c00,
        vendor=0, name=b"Rescue", reserved=0)]
    assert prepared.read(4096, 2) == file.read_bytes() + bytes(24)


@pytest.mark.parametrize("options, field, value", [
    ("--no-bootable", "flags", 0x00), ("--hidden", "flags", 0x03),
    ("--empty", "flags", 0x05), ("--this-boot", "flags", 0x09),
    ("--read-only", "flags", 0x11), ("--diagnostic", "flags", 0x21),
    ("--drive-b", "flags", 0x80), ("--hidden --no-hidden", "flags", 0x01),
    ("--no-bootable --bootable --read-only --diagnostic", "flags", 0x31),
    ("--load-sectors 3", "load_sectors", 3),
    ("--load-sectors all --size 1M --size 64K", "load_sectors", 5),
    ("--load-address 0x10000", "load_address", 0x10000),
    ("--load-address 0x100000 --hidden", "load_address", 0x100000),
    ("--vendor-id 0x1af4", "vendor", 0x1af4), ("--vendor-id 010", "vendor",
                                               10),
    ("--size 64K", "size", 128)])
def test_each_option_sets_its_field(tool, prepared, payload, options, field,
                                    value):
    tool("add", prepared, payload(2049), "--name", "A", *options.split())
    assert prepared.entries()[0][field] == value


def test_a_name_may_fill_its_field(tool, prepared, payload):
    name = "%s%n" * 8
    assert name in tool("add", prepared, payload(), "--name", name)
    assert list(prepared.services()) == [name]


@pytest.mark.parametrize("under", [
    [], ["strace", "-o", os.devnull, "-e",
         "inject=fallocate:error=EOPNOTSUPP"]], ids=["holes", "no-holes"])
def test_old_bytes_do_not_show_through(tool, prepared, tmp_path, under):
    prepared.write(4096, b"\xff" * 512 * 2047)
    data = b"a" + bytes(20000) + b"b" + bytes(9000)
    (tmp_path / "file").write_bytes(data)
    tool("add", prepared, tmp_path / "file", "--name", "A", "--size", "100K",
         "--no-bootable", under=under)
    assert prepared.read(4096, 201) == data.ljust(102400, b"\0") + (
        b"\xff" * 512)


def test_zeros_take_no_space(tool, image, tmp_path):
    disk, data = image(), b"a" + bytes(8 << 20) + b"z" * 511
    (tmp_path / "file").write_bytes(data)
    tool("init", disk, "--grow", "2G")
    tool("add", disk, tmp_path / "file", "--name", "A", "--size", "1G",
         "--no-bootable")
    assert disk.read(4096, len(data) // 512) == data
    assert disk.path.stat().st_blocks < 2048


@pytest.mark.parametrize("size, count", [(512, 24), (4096, 64)])
def test_the_directory_grows_and_every_service_stays_whole(
        tool, image, payload, size, count):
    disk, model, rng = image(64, size), {}, random.Random(size)
    tool("init", disk, "--grow", "2M", "--sector-size", size)
    for number in range(count):
        file, name = payload(rng.randint(512, 3 * size)), f"Service {number}"
        tool("add", disk, file, "--name", name)
        data = file.read_bytes()
        model[name] = data + bytes(-len(data) % size)
        assert disk.services() == model
    assert disk.read(0, 64) == bytes(64 * size)


def test_a_service_may_take_the_last_free_sector(tool, prepared, payload):
    tool.refuses("needs 2048 sectors (1 MiB), and at most 2047", "add",
                 prepared, payload(2047 * 512 + 1), "--name", "A")
    file = payload(2047 * 512)
    tool("add", prepared, file, "--name", "A")
    assert prepared.services() == {"A": file.read_bytes()}


def test_a_service_in_the_directorys_way_is_moved(tool, prepared, payload):
    prepared.write(4096, payload(2047 * 512).read_bytes())
    prepared.put_record([area(4096 + i, 1, b"%d" % i) for i in range(5)]
                        + [area(6140, 3)], hpa_start=4096)
    file, old = payload(), prepared.services()
    assert "Moved 'Old'" in tool("add", prepared, file, "--name", "A")
    assert prepared.services() == old | {"A": file.read_bytes()}


@pytest.mark.parametrize("last", [area(4200, 1943), area(4101, 2041)],
                         ids=["service-in-the-way", "one-sector-for-two"])
def test_the_directory_never_shares_a_sector(tool, prepared, payload, last):
    prepared.put_record([area(4096 + i, 1) for i in range(5)] + [last],
                        hpa_start=4096)
    tool.refuses("no room", "add", prepared, payload(), "--name", "A")


def test_the_lowest_gap_that_fits_is_used(tool, prepared, payload):
    prepared.put_record([area(4110, 5), area(4097, 9, flags=0x04)],
                        hpa_start=4096)
    tool("add", prepared, payload(4 * 512), "--name", "A")
    assert prepared.entries()[2]["start"] == 4106


def test_entries_end_where_the_firmware_stops_reading(tool, prepared, payload):
    prepared.put_record([area(4096 + i, 1) for i in range(1023)],
                        hpa_start=4096)
    tool("add", prepared, payload(), "--name", "Last")
    assert prepared.entries()[1023]["name"] == b"Last"
    tool.refuses("1024 services", "add", prepared, payload(), "--name", "A")


def test_fields_of_other_writers_are_kept(tool, prepared, payload):
    prepared.put_record([area(4096, 1, flags=0x40, reserved=7)], reserved=9,
                        hpa_start=4096, capabilities=0x801c, year=0x1999,
                        name=b"Theirs")
    header, entries = prepared.header(), prepared.entries()
    tool("add", prepared, payload(), "--name", "A")
    assert prepared.header() == header | dict(count=3)
    assert prepared.entries()[:1] == entries


@pytest.mark.parametrize("name, why", [
    ("x" * 33, "too long"), ("", "empty"), ("Café", "ASCII"),
    ("a\x1b[2J", "ASCII"), ("a\x7f", "ASCII"), ("oLD", "taken"),
    (" A", "space"), ("A ", "space"), ("Diagnostic", "reserved")])
def test_an_unusable_name_is_refused(tool, prepared, payload, name, why):
    prepared.put_record([area(4096, 1)], hpa_start=4096)
    tool.refuses(why, "add", prepared, payload(), "--name", name)


@pytest.mark.parametrize("options, why", [
    ("--load-sectors 0", "no sectors"), ("--load-sectors 3", "more sectors"),
    ("--load-address 0x4ff", "below 500h"), ("--load-address 0x6000", "stack"),
    ("--load-address 0xa0000", "EBDA"), ("--size 512", "more than the 512")])
def test_a_service_that_cannot_work_is_refused(tool, prepared, payload,
                                               options, why):
    tool.refuses(why, "add", prepared, payload(1024), "--name", "A",
                 *options.split())


@pytest.mark.parametrize("entries, fields, why", [
    ([], dict(signature=0), "has no record"),
    ([], dict(size=64), "size is not 128"),
    ([], dict(hpa_start=6144), "past the end"),
    ([], dict(entry_size=32), "not 64"),
    ([], dict(count=1025), "more than 1024"),
    ([], dict(capabilities=0x0e), "geometry"),
    ([], dict(capabilities=0x8c), "read-only"),
    ([], dict(capabilities=0x28, rabca=4096), "no directory"),
    ([area(4095, 2)], {}, "entry 1: outside"),
    ([area(4096, 2), area(4097, 1)], {}, "entry 2: overlaps")])
def test_a_record_that_cannot_be_trusted_is_not_changed(
        tool, prepared, payload, entries, fields, why):
    prepared.put_record(entries, **dict(hpa_start=4096) | fields)
    tool.refuses(why, "add", prepared, payload(), "--name", "A")


@pytest.mark.parametrize("offset", [100, 160], ids=["header", "entry"])
def test_a_wrong_checksum_is_refused(tool, prepared, payload, offset):
    prepared.put_record([area(4096, 1)], hpa_start=4096)
    prepared.write(6143, b"x", offset)
    tool.refuses("wrong checksum", "add", prepared, payload(), "--name", "A")


@pytest.mark.parametrize("label", ["dos", "gpt"])
def test_a_partition_may_touch_the_area_but_not_enter_it(
        tool, image, payload, program, label):
    for size in 2048, 2049:
        disk = image(6144)
        program("sfdisk", "-q", disk, stdin=f"label: {label}\n2048,{size}\n")
        disk.put_record(hpa_start=4096)
        args = "add", disk, payload(), "--name", "A"
        if size == 2048:
            tool(*args)
        else:
            tool.refuses("a partition ends at sector 4096", *args)


@pytest.mark.parametrize("maker, why", [
    ("mkfs.fat -C {} 360", "no boot loader"), ("truncate -s 9 {}", "zeros"),
    ("cp /etc/passwd {}", "no 55AAh")])
def test_a_file_that_would_not_start_is_added_with_a_warning(
        tool, prepared, program, tmp_path, maker, why):
    file = tmp_path / "file"
    program(*maker.format(file).split())
    tool.warns(why, "add", prepared, file, "--name", "A")
    tool("add", prepared, file, "--name", "B", "--no-bootable")
    assert list(prepared.services()) == ["A", "B"]


def test_a_file_that_cannot_be_copied_is_refused(tool, prepared, payload,
                                                 tmp_path):
    os.mkfifo(tmp_path / "fifo")
    os.link(prepared, tmp_path / "link")
    for file, why in [(tmp_path / "missing", "No such file"),
                      (tmp_path / "fifo", "not a regular file"),
                      (tmp_path / "link", "the disk itself"),
                      (payload(0), "is empty")]:
        tool.refuses(why, "add", prepared, file, "--name", "A")

"""beertool init"""

import calendar
import resource

import pytest


def test_the_header_describes_the_grown_disk(tool, image):
    disk = image(131072)
    tool("init", disk, "--grow", "16M", env=dict(SOURCE_DATE_EPOCH="0"))
    assert disk.sectors == 163840
    assert disk.header() == dict(
        signature=0xbeef, size=128, capabilities=0b11110,
        reported_sector_size=512, reported_total=163840, cylinders=130,
        heads=16, sectors=63, sector_size=512, total=131072, year=0x1970,
        day=0, seconds=0, reserved=0, device_index=0xff, hpa_start=131072,
        rabca=0, count=0, entry_size=64, revision=0x20, name=b"")


def test_the_user_area_keeps_every_byte(tool, image, payload):
    disk, data = image(), payload(4096 * 512).read_bytes()
    disk.write(0, data)
    tool("init", disk, "--grow", "1M")
    assert disk.read(0, 4096) == data


def test_a_disk_past_2_tib_stays_sparse(tool, image):
    disk = image(3 << 31)
    tool("init", disk, "--grow", "1T")
    assert (disk.header()["hpa_start"], disk.sectors) == (3 << 31, 4 << 31)
    assert disk.path.stat().st_blocks < 2048


@pytest.mark.parametrize("size, sectors", [
    ("32M", 65536), ("32MiB", 65536), ("32m", 65536), ("1.5G", 3145728),
    ("1440K", 2880), ("1024", 2), ("1025B", 3), ("010K", 20), ("0.7K", 2),
    ("\ufeff 32 MiB\r", 65536)])
def test_sizes_are_read_as_people_type_them(tool, image, size, sectors):
    disk = image(1 << 22)
    tool("init", disk, "--reserve", size)
    assert disk.header()["hpa_start"] == (1 << 22) - sectors


@pytest.mark.parametrize("when, year, day, seconds", [
    ((2001, 1, 1, 0, 0, 0), 0x2001, 0, 0),
    ((2024, 12, 31, 23, 59, 59), 0x2024, 365, 86399)])
def test_the_time_stamp_is_utc_from_day_0(tool, image, when, year, day,
                                          seconds):
    disk = image()
    tool("init", disk, "--grow", "1M", env=dict(
        SOURCE_DATE_EPOCH=str(calendar.timegm(when)), TZ="XYZ-9"))
    header = disk.header()
    assert [header[key] for key in ("year", "day", "seconds")] == [
        year, day, seconds]
    assert "%d-%02d-%02dT%02d:%02d:%02dZ" % when in tool("list", disk)


def geometry(disk):
    return tuple(disk.header()[key]
                 for key in ("cylinders", "heads", "sectors"))


@pytest.mark.parametrize("sectors, expected", [
    (1, (1, 1, 1)), (62, (1, 1, 62)), (512, (1, 8, 63)), (1008, (1, 16, 63)),
    (1032192, (1024, 16, 63)), (2097152, (1024, 32, 63)),
    (3145728, (780, 64, 63)), (6291456, (780, 128, 63)),
    (12582912, (783, 255, 63)), (1 << 32, (1024, 255, 63))])
def test_without_a_table_the_old_size_gives_the_geometry(tool, image, sectors,
                                                         expected):
    disk = image(sectors)
    tool("init", disk, "--grow", "8G")
    assert geometry(disk) == expected


@pytest.mark.parametrize("sectors, heads, track", [
    (131072, 255, 63), (131072, 16, 63), (131072, 64, 32), (65536, 4, 17),
    (143305920, 255, 32), (143305920, 240, 63)])
def test_the_geometry_is_the_one_that_fdisk_used(tool, image, program,
                                                 sectors, heads, track):
    disk = image(sectors)
    program("fdisk", "-c=dos", "-H", str(heads), "-S", str(track), disk,
            stdin="n\np\n1\n2048\n\nw\n")
    tool("init", disk, "--grow", "1M")
    assert geometry(disk) == (min(sectors // (heads * track), 1024),
                              heads, track)


def test_an_implied_cylinder_larger_than_the_disk_is_not_used(tool, image,
                                                              program):
    disk = image(8192)
    program("sfdisk", "-q", disk, stdin="2048,\n")
    tool("init", disk, "--grow", "1M")
    cylinders, heads, track = geometry(disk)
    assert 0 < cylinders * heads * track <= 8192


def test_a_full_gpt_disk_keeps_both_tables(tool, image, program):
    disk = image(8192)
    program("sfdisk", "-q", disk, stdin="label: gpt\n2048,6111\n")
    before = disk.read(0, 8192)
    tool("init", disk, "--grow", "1M")
    assert disk.read(0, 8192) == before
    assert geometry(disk) == (8, 16, 63)


def test_large_sectors_are_counted_as_such(tool, image):
    disk = image(2048, 4096)
    tool("init", disk, "--grow", "1M", "--sector-size", 4096)
    header = disk.header()
    assert (header["hpa_start"], header["reported_total"]) == (2048, 2304)
    assert header["reported_sector_size"] == header["sector_size"] == 4096
    tool.refuses("already has a record", "init", disk, "--grow", "1M")
    tool.refuses("sectors of 4096 bytes, not 512", "init", disk, "--grow",
                 "1M", "--sector-size", 512)


def test_a_gpt_gives_the_sector_size(tool, image, program):
    disk = image(2048, 4096)
    program("fdisk", "-b", "4096", disk, stdin="g\nw\n")
    tool("init", disk, "--grow", "1M")
    assert disk.header()["hpa_start"] == 2048


def test_a_disk_with_a_record_is_refused(tool, prepared):
    tool.refuses("already has a record", "init", prepared, "--grow", "1M")


def test_a_damaged_record_is_not_buried(tool, prepared):
    prepared.write(6143, b"x", 100)
    tool.refuses("wrong checksum", "init", prepared, "--grow", "1M")


@pytest.mark.parametrize("label", ["dos", "gpt"])
def test_a_partition_past_the_end_is_refused(tool, image, program, label):
    disk = image(8192)
    program("sfdisk", "-q", disk, stdin=f"label: {label}\n2048,2049\n")
    type(disk)(disk.path, 4096)
    tool.refuses("ends at sector 4096", "init", disk, "--grow", "1M")


def test_an_area_with_no_room_for_a_service_is_refused(tool, image):
    tool.refuses("at least 1024", "init", image(), "--grow", "512")


@pytest.mark.parametrize("limit", [3 << 20, (4 << 20) - 100])
def test_a_file_that_cannot_grow_keeps_its_size(tool, image, limit):
    tool.refuses("File too large", "init", image(), "--grow", "2M",
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE,
                                                       (limit, limit)))


def test_a_bad_source_date_epoch_is_refused(tool, image):
    tool.refuses("SOURCE_DATE_EPOCH", "init", image(), "--grow", "1M",
                 env=dict(SOURCE_DATE_EPOCH="-1"))

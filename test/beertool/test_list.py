"""beertool list"""

import json
import random
import re

import pytest

from support.images import digest

RESCUE = dict(flags=0x31, start=4100, size=20, load_sectors=2,
              load_address=0x8000, vendor=0x1af4, name=b"Rescue")


def test_json_gives_every_field_under_its_lasting_name(tool, prepared):
    prepared.put_record(
        [RESCUE], hpa_start=4096, capabilities=0x1e, cylinders=4, heads=16,
        sectors=63, sector_size=512, total=4096, year=0x2000, day=59,
        seconds=3723, device_index=0x81, revision=0x10, name=b"Disk", rabca=7)
    assert json.loads(tool("list", prepared, "--json")) == {
        "sector-size": 512, "sectors": 6144, "free-sectors": 2027,
        "partition-table": None, "faults": [], "disk-of-services": False,
        "service-partitions": [],
        "header": {
            "flags": ["formatted-geometry", "directory", "lba", "time-stamp"],
            "reported-geometry": {
                "cylinders": 0, "heads": 0, "sectors-per-track": 0,
                "sector-size": 512, "sectors": 6144},
            "formatted-geometry": {
                "cylinders": 4, "heads": 16, "sectors-per-track": 63,
                "sector-size": 512, "sectors": 4096},
            "time-stamp": "2000-02-29T01:02:03Z", "device-index": 0x81,
            "device-name": "Disk", "hpa-start": 4096, "rabca": 7,
            "revision": 0x10},
        "services": [{
            "name": "Rescue", "start": 4100, "sectors": 20,
            "flags": ["bootable", "read-only", "diagnostic"],
            "load-sectors": 2, "load-address": 0x8000, "vendor-id": 0x1af4,
            "fault": None, "home": "end", "partition": None, "kind": "floppy",
            "arguments": None, "initrd-bytes": None, "code-sha256": None,
            "sha256": None, "previous": None}]}


def test_the_table_has_a_line_for_each_service(tool, prepared):
    prepared.put_record([RESCUE], hpa_start=4096)
    text = re.sub(" +", " ", tool("list", prepared))
    assert "Protected area: 1 MiB, sectors 4096-6143\n" in text
    assert ("1 Rescue 4100 10 KiB 2@0x8000 bootable,read-only,diagnostic"
            " vendor-id=0x1af4 floppy end\n") in text


def test_the_layout_is_drawn_to_scale(tool, prepared, program):
    program("sfdisk", "-q", prepared, stdin="1024,2048\n")
    prepared.put_record([dict(start=4096, size=1), dict(start=4097, size=1),
                         dict(start=5120, size=512)], hpa_start=4096)
    assert re.findall(r"\[(.*)\]", tool("list", prepared)) == [
        "." * 10 + "#" * 20 + "." * 10 + "=" * 20,
        "12" + "." * 28 + "3" * 15 + "." * 14 + "R"]


def test_only_tables_and_superblocks_are_read(tool, image, program, tmp_path):
    disk, log = image((16 << 31) - 8), tmp_path / "log"
    program("sfdisk", "-q", "--no-tell-kernel", disk,
            stdin="label: gpt\n2048,1T\n")
    disk.put_record([dict(start=(15 << 31) + i, size=1) for i in range(14)],
                    hpa_start=15 << 31)
    tool("list", disk, under=["strace", "-o", log, "-s0", "-P", disk])
    reads = re.findall(r"^p?read.*, (\d+)\) += (\d+)", log.read_text(), re.M)
    assert {int(at) // 512 for at, _ in reads} <= {
        *range(34), *range(2048, 2048 + 129),
        *range(disk.sectors - 8, disk.sectors)}
    assert 16384 < sum(int(size) for _, size in reads) < 96000


def test_any_bytes_in_a_name_are_safe_to_show(tool, prepared):
    names = [bytes(range(max(at, 1), at + 32)) for at in range(0, 256, 32)]
    prepared.put_record([dict(start=4096 + i, size=1, name=name)
                         for i, name in enumerate(names)],
                        hpa_start=4096, name=b"\x1b" * 40)
    assert re.fullmatch("[ -~\n]+", tool("list", prepared))
    text = tool("list", prepared, "--json")
    assert re.fullmatch("[ -~\n]+", text)
    assert [service["name"].encode("latin-1")
            for service in json.loads(text)["services"]] == names


def test_faults_are_shown_beside_what_is_sound(tool, prepared, program):
    program("sfdisk", "-q", prepared, stdin="2048,2050\n")
    prepared.put_record([RESCUE, RESCUE, RESCUE | dict(
        start=4200, load_address=0)], hpa_start=4096, capabilities=0x0e)
    report = json.loads(tool("list", prepared, "--json"))
    faults = [service["fault"] for service in report["services"]]
    assert faults == [None, "overlaps another area",
                      "load address is below 500h"]
    assert report["faults"] == [
        "impossible formatted geometry", "a partition ends at sector 4097,"
        " but the protected area starts at 4096"]
    text = tool("list", prepared)
    assert all(fault in text for fault in faults[1:] + report["faults"])


@pytest.mark.parametrize("stamp", [
    dict(year=0x20a0), dict(year=0x2001, day=365), dict(seconds=86400)])
def test_a_stamp_that_names_no_time_is_null(tool, prepared, stamp):
    prepared.put_record(hpa_start=4096, capabilities=0x1c, **stamp)
    report = json.loads(tool("list", prepared, "--json"))
    assert report["header"]["time-stamp"] is None


def test_a_disk_without_a_record_is_an_error(tool, image):
    tool.refuses("has no record", "list", image())


def test_a_script_gets_its_json_all_the_same(tool, image):
    result = tool.run("list", image(), "--json")
    assert result.returncode == 1 and b"has no record" in result.stderr
    listed = json.loads(result.stdout)
    assert (listed["sectors"], listed["services"]) == (4096, [])


@pytest.mark.parametrize("seed", range(20))
def test_random_records_are_listed_and_left_alone(tool, prepared, seed):
    rng = random.Random(seed)

    def number(bits):
        return rng.choice([0, 2**bits - 1, rng.getrandbits(bits),
                           rng.randrange(4096, 6144), rng.randrange(40)])
    entries = [dict(flags=rng.getrandbits(8), start=number(64),
                    size=number(64), load_sectors=number(32),
                    load_address=number(32), name=rng.randbytes(32))
               for _ in range(rng.randrange(40))]
    prepared.put_record(entries, hpa_start=4096, year=number(16),
                        capabilities=rng.getrandbits(16) | 4, day=number(16),
                        seconds=number(32), heads=number(32))
    before = digest(prepared)
    assert re.fullmatch("[ -~\n]+", tool("list", prepared))
    report = json.loads(tool("list", prepared, "--json"))
    assert [(service["start"], service["sectors"])
            for service in report["services"]] == [
                (entry["start"], entry["size"]) for entry in entries]
    assert digest(prepared) == before

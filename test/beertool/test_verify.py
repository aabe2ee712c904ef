"""beertool verify"""

import json

import pytest

from beertool.judges import TABLES, partition


def faults(tool, disk):
    result = tool.run("verify", disk, "--json")
    found = json.loads(result.stdout)["faults"]
    assert result.returncode == bool(found)
    assert all("beertool" in fault["remedy"] for fault in found)
    return [fault["fault"] for fault in found]


def test_a_sound_record_has_no_faults(tool, stocked):
    assert faults(tool, stocked(30)) == []


@pytest.mark.parametrize("fields, fault", [
    (dict(signature=0), "no record: no BEER signature in sector 6143"),
    (dict(size=64), "header: header size is not 128"),
    (dict(hpa_start=0), "header: protected area starts at 0 or past the end"),
    (dict(entry_size=32), "entry length is not 64"),
    (dict(capabilities=0x0e), "impossible formatted geometry"),
    (dict(capabilities=0x28),
     "boot code address is outside the protected area")])
def test_a_fault_of_the_header_is_named(tool, stocked, fields, fault):
    assert faults(tool, stocked(**fields)) == [fault]


def test_every_fault_is_named_not_only_the_first(tool, prepared):
    partition(prepared, "2048,2050\n").put_record([
        dict(start=4096, size=2), dict(start=4097, size=1, name=b"\x1b"),
        dict(start=1, size=1), dict(start=6143, size=1), dict(start=5000),
        dict(start=5000, size=1, flags=1, load_sectors=1)], hpa_start=4096)
    prepared.write(2, b"\xaa\x55", 256)
    assert faults(tool, prepared) == [
        "a partition ends at sector 4097, but the protected area starts at"
        " 4096", "entry 2, '?': overlaps another area",
        "entry 3, '': outside the protected area",
        "entry 4, '': overlaps the directory",
        "entry 5, '': area has no sectors",
        "entry 6, '': load address is below 500h", "CCM sector: wrong CRC"]
    assert b"has 7 faults" in tool.run("verify", prepared).stderr


def test_a_gpt_that_covers_the_area_is_named_and_mended(tool, image):
    disk = partition(image(16384), TABLES["gpt"])
    disk.put_record(hpa_start=8192)
    assert faults(tool, disk) == [
        "the GPT ends at sector 16383, but the user area at 8191"]
    tool("set", disk, "--hpa-start", 8192)
    assert faults(tool, disk) == []

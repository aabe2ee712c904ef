"""beertool ccm"""

import struct

import pytest

from beertool.judges import TABLES, partition


def crc(data, polynomial=0x04c11db3):
    value = 0xffffffff
    for byte in data:
        value ^= byte << 24
        for _ in range(8):
            value = (value << 1 ^ polynomial * (value >> 31)) & 0xffffffff
    return struct.pack("<I", value ^ 0xffffffff)


def sector(model=b"", vendor=b"", signature=0x55aa, polynomial=0x04c11db3):
    """As the proposal's table has it, for 4/16/63 on 4096 sectors."""
    body = struct.pack("<HQHIHQHH32xH16s16sH20s134x", signature, 4096, 16, 4,
                       63, 4096, 1, 512, 1, model, b"C", 7, b"S")
    return vendor.ljust(256, b"\0") + body + crc(body, polynomial)


def test_the_sector_is_written_shown_and_cleared(tool, image):
    disk = partition(image(), "2048,\n")
    tool("ccm", disk, "--geometry", "4/16/63", "--model", "M", "--serial", "S",
         "--controller", "C", "--interface", 1, "--device-type", 7)
    assert disk.read(2) == sector(b"M")
    assert tool.json("ccm", disk) == {
        "cylinders": 4, "heads": 16, "sectors-per-track": 63, "sectors": 4096,
        "sector-size": 512, "block-sectors": 1, "blocks": 4096, "model": "M",
        "serial": "S", "controller": "C", "interface": 1, "device-type": 7,
        "fault": None}
    tool("ccm", disk, "--clear")
    tool.refuses("has no CCM sector", "ccm", disk)


def test_another_writers_sector_is_read_and_its_fields_kept(tool, image):
    disk = image()
    disk.write(2, sector(b"\x1b[2J", b"theirs", 0xaa55, 0x04c11db7))
    assert "Model:          ?[2J\n" in tool("ccm", disk)
    tool("ccm", disk, "--model", "New")
    assert disk.read(2) == sector(b"New", b"theirs")


@pytest.mark.parametrize("user, why", [
    ("gpt", "by the GPT"), ("partition", "by a partition"),
    ("mkfs.fat", "by the file system"), ("mkswap", "by the volume (swap)"),
    ("record", "by the protected area")])
def test_an_lba_2_that_is_in_use_is_refused(tool, image, program, user, why):
    disk = image(8192)
    if user == "record":
        disk.put_record(hpa_start=2)
    elif user.startswith("mk"):
        program(user, disk)
    else:
        partition(disk, TABLES.get(user, "1,100\n"))
    tool.refuses(why, "ccm", disk, "--geometry", "4/16/63", "--force")


def test_a_boot_loader_is_overwritten_only_by_force(tool, image):
    disk = image()
    disk.write(2, b"code")
    tool.refuses("boot loader", "ccm", disk, "--geometry", "4/16/63")
    tool.refuses("no CCM sector", "ccm", disk, "--clear", "--force")
    tool("ccm", disk, "--geometry", "4/16/63", "--force")
    assert disk.read(2)[:258] == bytes(256) + b"\xaa\x55"


@pytest.mark.parametrize("line, why, status", [
    ("--geometry 5/16/63", "within the 4096 sectors", 1),
    ("--model M", "give a --geometry", 1),
    ("--geometry 1/1/1 --model 0123456789abcdef", "at most 15", 1),
    ("--geometry 1/65536/1", "at most 65535", 2),
    ("--geometry 1/1/1 --clear", "exclude", 2)])
def test_a_sector_that_would_not_work_is_refused(tool, image, line, why,
                                                 status):
    tool.refuses(why, "ccm", image(), *line.split(), status=status)


def test_a_record_that_outranks_the_sector_is_named(tool, image):
    disk = image()
    tool("init", disk, "--grow", "1M")
    tool.warns("record's geometry", "ccm", disk, "--geometry", "4/16/63")

"""Service partitions that their table has lost."""

import json
import re

import pytest

from beertool.judges import partition, run
from beertool.systems import MIB, ours


@pytest.fixture
def wiped(tool, system, payload):
    """A disk whose GPT is gone, the partition that it had, and its service."""
    disk, file = system("gpt"), payload(8192)
    tool("add", disk, file, "--name", "A", "--at-end")
    part, = ours(disk).values()
    run("sgdisk", "-Z", disk)
    return disk.resize(disk.sectors + 64 * MIB), part, file.read_bytes()


def last(part):
    return part["start"] + part["size"] - 1


@pytest.mark.parametrize("force", [[], ["--force"]])
def test_move_does_not_take_a_partitions_record_for_the_disks(tool, wiped,
                                                              force):
    disk, part, _ = wiped
    tool.refuses("a service partition", "move", disk, "--from", last(part),
                 *force)


def test_from_reads_the_partition_as_what_it_is(tool, wiped, image, tmp_path):
    disk, part, data = wiped
    at = "--from", last(part)
    service, = tool.json("list", disk, *at)["services"]
    assert (service["home"], service["start"]) == ("partition",
                                                   part["start"] + MIB)
    assert "No faults; 1 service" in tool("verify", disk, *at)
    tool("extract", disk, "A", tmp_path / "copy", *at)
    assert (tmp_path / "copy").read_bytes() == data
    tool("backup", disk, tmp_path / "backup", *at)
    tool("restore", other := image(), tmp_path / "backup", "--grow", "1M")
    assert other.services() == {"A": data}


def faults(tool, disk):
    result = tool.run("verify", disk, "--json")
    assert result.returncode == 1
    return json.loads(result.stdout)["faults"]


@pytest.mark.parametrize("scheme, loss", [
    ("gpt", "sgdisk -Z"), ("gpt", "sfdisk --delete"), ("mbr", "wipefs -af"),
    ("mbr", "sfdisk --delete")])
def test_verify_gives_the_line_that_brings_each_back(tool, system, payload,
                                                     iso, scheme, loss):
    disk = system(scheme)
    tool("add", disk, payload(), "--name", "A", "--partition")
    tool("add", disk, iso("ISO"), "--name", "B", "--at-end")
    lost = ours(disk)
    run(*loss.split(), disk, *map(str, lost if "delete" in loss else ()))
    lines = [re.search("start=.*", fault["remedy"])[0]
             for fault in faults(tool, disk)]
    if "delete" not in loss:
        partition(disk, "label: gpt\n")
    run("sfdisk", "--append", disk, stdin="\n".join(lines))
    assert (sorted(map(last, ours(disk).values()))
            == sorted(map(last, lost.values())))
    assert "No faults; 2 services" in tool("verify", disk)


def test_a_partition_that_was_removed_is_not_lost(tool, system, payload):
    disk = system("gpt")
    for name in "AB":
        tool("add", disk, payload(), "--name", name, "--partition")
    tool("remove", disk, "A")
    assert "No faults; 1 service" in tool("verify", disk)


def test_a_disk_image_within_a_volume_is_not_lost(tool, system, services,
                                                  payload, tmp_path):
    tool("add", services, payload(), "--name", "A")
    disk = system("gpt")
    disk.write(12 * MIB, services.read_bytes())
    run("sgdisk", "-Z", disk)
    fault, = faults(tool, disk)
    assert fault["fault"].startswith("no record")


def follow(remedy, disk):
    run(*(disk if word == "DISK" else word
          for word in remedy.split("'")[1].split()))


def test_a_type_that_a_conversion_lost_is_given_back(tool, system, payload):
    disk = system("mbr")
    tool("add", disk, payload(), "--name", "A", "--at-end")
    run("sgdisk", "-g", disk)
    fault, = faults(tool, disk)
    assert "lost the type" in fault["fault"]
    follow(fault["remedy"], disk)
    assert "No faults; 1 service" in tool("verify", disk)


def test_a_zeroed_sector_0_is_named_and_mended(tool, system, payload):
    disk = system("gpt")
    tool("add", disk, payload(), "--name", "A", "--partition")
    disk.write(0, bytes(512))
    fault, = faults(tool, disk)
    assert "sector 0" in fault["fault"]
    follow(fault["remedy"], disk)
    assert "No faults; 1 service" in tool("verify", disk)


def test_a_disk_that_never_had_a_service_blames_nobody(tool, system):
    fault, = faults(tool, system("gpt"))
    assert "fix" not in fault["fault"]
    assert "add --partition" in fault["remedy"]


def test_a_partition_that_ends_the_disk_is_not_its_area(tool, wiped):
    disk, part, _ = wiped
    disk.resize(last(part) + 1)
    tool.refuses("has no record", "destroy", disk, "--force")
    assert "lost a service partition" in faults(tool, disk)[0]["fault"]


@pytest.mark.parametrize("line", [
    "init --reserve 8M", "set --hpa-start 10000", "add FILE --name A",
    "destroy --shrink"])
def test_force_takes_nothing_from_a_volume_that_lost_its_table(tool, system,
                                                               payload, line):
    disk = system("mbr")
    disk.write(0, bytes(512))
    if not line.startswith("init"):
        start = disk.sectors - (line[0] != "s") * 4 * MIB
        disk.resize(disk.sectors + MIB).put_record(hpa_start=start)
    command, *args = (payload() if word == "FILE" else word
                      for word in line.split())
    tool.refuses("a volume (ext)", command, disk, *args, "--force")


def test_destroy_discards_no_area_in_which_a_volume_starts(tool, system):
    disk = system("mbr")
    disk.write(0, bytes(512))
    root = disk.read(MIB, 23 * MIB)
    disk.resize(disk.sectors + MIB).put_record(hpa_start=100)
    tool("destroy", disk)
    assert disk.read(MIB, 23 * MIB) == root

"""Live systems look for their ISO by themselves, and some write the disk."""

import subprocess

import pytest

from beertool.judges import ENV, partition, run
from beertool.systems import MIB, contents, table
from beertool.test_crashes import FAULTS, calls, interruptions

LOGICAL = ("label: dos\nx1: start=2048, size=2048\n"
           "x2: start=4096, size=8192, type=5\nx5: start=6144, size=4096\n")
CASPER, LIVE = "casper/filesystem.squashfs", "live/filesystem.squashfs"


def labels(disk):
    """Of the ISOs that blkid finds at the start of a partition."""
    return [label for part in table(disk).values() if (label := subprocess.run(
        ["blkid", "-p", "-n", "iso9660", "-o", "value", "-s", "LABEL", "-O",
         str(part["start"] * 512), "-S", str(part["size"] * 512), disk],
        env=ENV, text=True, capture_output=True).stdout.strip())]


def test_casper_is_refused_where_it_would_format_the_users(tool, image, iso):
    disk = partition(image(16 * MIB), LOGICAL)
    args = "add", disk, iso("U", CASPER), "--name", "U", "--partition"
    tool.refuses("format partition 5", *args)
    tool.warns("format partition 5", *args, "--force")


def test_elsewhere_casper_gets_a_warning(tool, system, iso):
    tool.warns("read-only disk of services", "add", system("gpt"),
               iso("U", CASPER), "--name", "U", "--partition")


@pytest.mark.parametrize("file, label, warns", [
    (LIVE, "TWO", True), ("apks/.boot_repository", "TWO", True),
    ("LiveOS/squashfs.img", "ONE", True),
    ("LiveOS/squashfs.img", "TWO", False), ("live/README", "ONE", False)])
def test_isos_that_would_be_mistaken_get_a_warning(tool, services, iso, file,
                                                   label, warns):
    tool("add", services, iso("ONE", file), "--name", "A")
    result = tool.run("add", services, iso(label, file), "--name", "B")
    assert result.returncode == 0
    assert (b"with the root of the other" in result.stderr) == warns


def test_a_live_iso_on_large_sectors_gets_a_warning(tool, iso, tmp_path):
    tool("create", path := tmp_path / "large.img", "--sector-size", 4096)
    tool("add", path, iso("PLAIN"), "--name", "Plain")
    tool.warns("sectors of 4096", "add", path, iso("L", LIVE), "--name", "L")


@pytest.mark.parametrize("shared", [False, True])
def test_a_removed_iso_cannot_be_found(tool, system, services, iso, payload,
                                       shared):
    disk = system("gpt") if shared else services
    tool("add", disk, iso("OLD", LIVE, 1 << 20), "--name", "A", "--partition")
    if shared:
        tool("add", disk, payload(), "--name", "B")
    assert labels(disk) == ["OLD"]
    tool("remove", disk, "A")
    assert labels(disk) == []
    tool("add", disk, iso("NEW", LIVE), "--name", "A", "--partition")
    assert labels(disk) == ["NEW"]
    tool("verify", disk)


def test_a_removal_that_would_turn_casper_on_the_user_is_refused(tool, image,
                                                                 iso, payload):
    disk = partition(image(24 * MIB), LOGICAL)
    tool("add", disk, payload(), "--name", "A", "--at-end")
    tool.warns("read-only", "add", disk, iso("U", CASPER), "--name", "U",
               "--at-end")
    tool("verify", disk)
    tool.refuses("format partition 5", "remove", disk, "A")
    tool.warns("format partition 5", "remove", disk, "A", "--force")
    assert b"format partition 5" in tool.run("verify", disk).stdout


def test_an_iso_whose_removal_was_cut_short_is_erased_by_the_next_run(
        plain, services, iso, tmp_path):
    plain("add", services, iso("OLD", LIVE), "--name", "A")
    run("cp", services, original := tmp_path / "original")
    args = ["remove", services, "A"]
    for _ in interruptions(plain, args, calls(plain, args, tmp_path / "log"),
                           lambda: run("cp", original, services), FAULTS[:1]):
        if plain.json("list", services)["services"]:
            assert labels(services) == ["OLD"]
            continue
        status = plain.run("verify", services).returncode
        assert status == len(labels(services))
        plain("move", services)
        assert labels(services) == []


def test_an_iso_that_is_removed_through_its_node_leaves_a_record(
        tool, services, iso, payload, image):
    tool("add", services, iso("OLD", LIVE, 2 << 20), "--name", "A")
    part, = table(services).values()
    node = image(part["size"])
    node.write(0, contents(services, part))
    tool("remove", node, "A")
    assert node.read(0, MIB) == bytes(1 << 20)
    tool("add", node, payload(), "--name", "B")
    tool("verify", node)

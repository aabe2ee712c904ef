"""Full disks that boot through GRUB, laid out as cloud images are."""

import functools
import json
import re
import struct
import subprocess
import tempfile
from pathlib import Path

from beertool.judges import ENV, partition, run
from support.build import TOP
from support.images import pattern, view

MIB = 2048
SECTORS = 24 * MIB
BANNER = "The root is readable"
DATA = pattern("user", 3 << 20)
SERVICE_TYPE = "338158DB-C66E-4755-B3CB-89353B9CAAA4"

SCRIPTS = dict(gpt="""label: gpt
first-lba: 34
x14: start=2048, size=2048, type=21686148-6449-6E6F-744E-656564454649
x15: start=4096, size=4096, type=U
x1: start=8192, size=40927, name=root, attrs=GUID:59, \
type=4F68BCE3-E8CD-4DB1-96E7-FBCAF984B709
""", mbr="label: dos\nstart=2048, bootable\n")


@functools.cache
def _grub():
    with tempfile.TemporaryDirectory() as work:
        run(TOP / "scripts/demo-disk-grub", f"{work}/grub", "512K",
            "/dev/stdin", "ext2", "read", stdin="cat (hd0,1)/banner\nread\n")
        return Path(work, "grub").read_bytes()


def install(disk, scheme):
    """Partition a disk of SECTORS; its root holds BANNER and DATA."""
    partition(disk, SCRIPTS[scheme])
    code, core = bytearray(_grub()), 2048 if scheme == "gpt" else 1
    struct.pack_into("<Q", code, 0x5c, core)
    struct.pack_into("<Q", code, 1012, core + 1)
    disk.write(0, code[:440])
    disk.write(core, code[512:])
    root = table(disk)[1]
    with tempfile.TemporaryDirectory() as files:
        Path(files, "banner").write_text(BANNER + "\n")
        Path(files, "data").write_bytes(DATA)
        run("mke2fs", "-qF", "-t", "ext4", "-O", "^has_journal", "-d", files,
            "-E", f"offset={root['start'] * 512},nodiscard", disk,
            f"{root['size'] // 2}k")
    return disk


def table(disk):
    """What sfdisk says of each partition, by its number."""
    output = run("sfdisk", "--json", disk)
    found = json.loads(output[output.index("{\n"):])["partitiontable"]
    return {int(re.search(r"\d+$", part.pop("node"))[0]): part
            for part in found.get("partitions", ())}


def ours(disk):
    return {number: part for number, part in table(disk).items()
            if part["type"] in (SERVICE_TYPE, "da")}


def contents(disk, part):
    return view(Path(disk)).read(part["start"], part["size"])


def check_table(disk):
    report = run("sfdisk", "--verify", disk)
    assert "No errors detected" in report, report
    assert not re.search("corrupt|mismatch|not on the end", report), report
    if view(Path(disk)).read(1).startswith(b"EFI PART"):
        report = run("sgdisk", "--verify", disk)
        assert "No problems found" in report, report
        assert not re.search("Warning(?!: There is a gap)|invalid",
                             report), report


def check_root(disk):
    root = f"{Path(disk)}?offset={table(disk)[1]['start'] * 512}"
    run("e2fsck", "-fn", root)
    assert subprocess.run(["debugfs", "-R", "cat data", root], env=ENV,
                          capture_output=True).stdout == DATA

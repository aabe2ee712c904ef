"""Other people's programs: they make disks, and judge what is left of them."""

import json
import os
import subprocess

from support.images import view

ENV = os.environ | dict(PATH=os.environ["PATH"] + ":/usr/sbin:/sbin")

# Each has a partition of 2 MiB at sector 2048, or 4096 for a logical one.
TABLES = dict(gpt="label: gpt\nfirst-lba: 34\n2048,4096\n",
              dos="label: dos\n2048,4096\n",
              logical="label: dos\n2048,6144,5\n4096,4096\n")


def run(*args, stdin=""):
    """Run a program that must succeed; it may live in an sbin directory."""
    done = subprocess.run(args, input=stdin, env=ENV, text=True, timeout=120,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert done.returncode == 0, done.stdout
    return done.stdout


def partition(disk, script):
    run("sfdisk", "-q", "--no-reread", "--no-tell-kernel", disk, stdin=script)
    return disk


def partitions(disk):
    output = run("sfdisk", "--json", disk)
    table = json.loads(output[output.index("{"):])["partitiontable"]
    return [(part["start"], part["size"]) for part in table["partitions"]]


def install(disk, table):
    """Partition a disk, with ext4 in the last partition."""
    start, size = partitions(partition(disk, TABLES[table]))[-1]
    run("mke2fs", "-qF", "-t", "ext4", "-O", "^has_journal",
        "-E", f"offset={start * 512},nodiscard", disk, f"{size // 2}k")
    return disk


def as_raw(path, kind):
    """A raw copy of an image in any format."""
    copy = path.with_name("copy.raw")
    run("qemu-img", "convert", "-f", kind, "-O", "raw", path, copy)
    return view(copy)


def check_user_area(path, kind, table):
    """Judge what a system sees when the drive hides the protected area."""
    if kind != "raw":
        run("qemu-img", "check", path)
    disk = as_raw(path, kind)
    if disk.has_record():
        disk.resize(disk.header()["hpa_start"])
    report = run("sfdisk", "--verify", disk)
    assert "No errors detected" in report or table != "gpt", report
    assert not any(word in report for word in (
        "corrupt", "mismatch", "not on the end", "greater than")), report
    if table == "gpt":
        report = run("sgdisk", "--verify", disk)
        assert "No problems found" in report, report
        assert "Warning" not in report and "invalid" not in report, report
    start, size = partitions(disk)[-1]
    assert size == 4096 and start + size <= disk.sectors
    run("e2fsck", "-fn", f"{disk.path}?offset={start * 512}")

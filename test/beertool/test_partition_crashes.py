"""A kill, or a full file system, at every write of a change of partitions."""

import re
import time
import zlib

import pytest

from beertool.judges import as_raw, partition, run
from beertool.systems import check_table
from beertool.test_crashes import FAULTS, calls, interruptions
from support.images import pattern

# It passes for an ext that was cleanly unmounted.
ROOT = bytes(1080) + b"\x53\xef\1" + bytes(453) + pattern("root", 1 << 20)
ROOT += bytes((3 << 20) - len(ROOT) - 512) + pattern("last")
SECTORS = 2048 + len(ROOT) // 512

# name: (table; the root's number; what the disk gets first; command)
ADD = "add FILE --name New --partition"
CASES = {
    "gpt": ("gpt", 1, [], ADD),
    "mbr": ("dos", 1, [], ADD),
    "gpt-with-a-late-slot": ("gpt", 100, [], ADD),
    "at-end": ("gpt", 1, [], ADD + " --at-end"),
    "beside-an-area": ("gpt", 1, ["init --grow 64K", "add FILE --name Old"],
                       ADD),
    "before-an-area": ("dos", 1, ["init --grow 64K", "add FILE --name Old"],
                       ADD + " --at-end"),
    "remove": ("gpt", 1, [ADD], "remove New"),
    "rename": ("gpt", 1, [ADD], "set New --name Newer --read-only"),
}

pytestmark = pytest.mark.slow


def find_root(disk, number):
    """As Linux does, which needs a sound main GPT."""
    if disk.read(0)[450] != 0xee:
        return int.from_bytes(disk.read(0)[454:458], "little")
    header = bytearray(disk.read(1)[:92])
    crc, header[16:20] = header[16:20], bytes(4)
    entries = disk.read(int.from_bytes(header[72:80], "little"), 32)
    assert zlib.crc32(header).to_bytes(4, "little") == crc
    assert zlib.crc32(entries).to_bytes(4, "little") == header[88:]
    assert int.from_bytes(header[48:56], "little") < disk.sectors
    return int.from_bytes(entries[number * 128 - 96:][:8], "little")


def full_disk(image, label, number):
    disk = image(SECTORS + 2048 * (label == "gpt"))
    partition(disk, f"label: {label}\nx{number}: start=2048,"
              f" size={SECTORS - 2048}\n").write(2048, ROOT)
    return disk


def outcome(tool, path):
    listed = tool.run("list", path, "--json").stdout
    return re.sub(rb'"time-stamp".*', b"", listed)


@pytest.mark.parametrize("case", CASES)
def test_the_root_is_whole_after_each_write_and_a_second_run_finishes(
        plain, image, payload, tmp_path, case):
    label, number, before, line = CASES[case]
    disk, file = full_disk(image, label, number), payload(8192)

    def words(line):
        command, *rest = (file if word == "FILE" else word
                          for word in line.split())
        return [command, disk, *rest]
    for earlier in before:
        plain(*words(earlier))
    args, original = words(line), tmp_path / "original"
    run("cp", disk, original)
    steps = calls(plain, args, tmp_path / "log")
    final = disk.sectors, find_root(disk, number), outcome(plain, disk)

    for _ in interruptions(plain, args, steps,
                           lambda: run("cp", original, disk),
                           FAULTS if case == "gpt" else FAULTS[:1]):
        assert disk.read(find_root(disk, number), len(ROOT) // 512) == ROOT
        if case == "rename":
            plain("verify", disk)
        again = plain.run(*args)
        assert not again.returncode or re.search(
            b"already there|has no (service|record)", again.stderr)
        assert (disk.sectors, find_root(disk, number),
                outcome(plain, disk)) == final
        assert disk.read(final[1], len(ROOT) // 512) == ROOT
        if case != "remove":
            plain("verify", disk)


def test_what_a_guest_wrote_after_the_kill_is_kept(plain, image, payload,
                                                   tmp_path):
    disk, original = full_disk(image, "dos", 1), tmp_path / "original"
    args = ["add", disk, payload(), "--name", "New", "--partition"]
    run("cp", disk, original)
    steps = calls(plain, args, tmp_path / "log",
                  "fdatasync,ftruncate,pwrite64")
    for _ in interruptions(plain, args, steps,
                           lambda: run("cp", original, disk),
                           FAULTS[:1]):
        disk.write(find_root(disk, 1) + 100, b"since")
        plain.run(*args)
        assert disk.read(find_root(disk, 1) + 100).startswith(b"since")


def test_a_killed_move_in_a_qcow2_is_finished(plain, image, payload, tmp_path):
    disk, path = full_disk(image, "gpt", 1), tmp_path / "disk.qcow2"
    args = ["add", path, payload(), "--name", "New", "--partition"]

    def reset():
        path.unlink(missing_ok=True)
        run("qemu-img", "convert", "-O", "qcow2", disk, path)
    reset()
    steps = calls(plain, args, tmp_path / "log", "fsync,wait4,fremovexattr")
    sectors = as_raw(path, "qcow2").sectors
    for _ in interruptions(plain, args, steps, reset, FAULTS[:1]):
        # QEMU's programs outlive the tool for a moment.
        while re.search(b"in use|lock", (result := plain.run(*args)).stderr):
            time.sleep(0.1)
        assert not result.returncode or b"already there" in result.stderr
        after = as_raw(path, "qcow2")
        assert after.sectors == sectors
        assert after.read(find_root(after, 1), len(ROOT) // 512) == ROOT
        check_table(after)


def test_a_root_that_grew_after_the_kill_is_not_cut(plain, image, payload,
                                                    tmp_path):
    disk, original = full_disk(image, "dos", 1), tmp_path / "original"
    args = ["add", disk, payload(), "--name", "New", "--partition"]
    run("cp", disk, original)
    steps = calls(plain, args, tmp_path / "log", "ftruncate,pwrite64")
    for _ in interruptions(plain, args, steps,
                           lambda: run("cp", original, disk), FAULTS[:1]):
        start, mbr = find_root(disk, 1), bytearray(disk.read(0))
        count = disk.path.stat().st_size // 512 - 8 - start
        mbr[458:462] = count.to_bytes(4, "little")
        disk.write(0, mbr)
        disk.write(start + count - 1, b"since")
        plain.run(*args)
        assert disk.read(find_root(disk, 1) + count - 1).startswith(b"since")

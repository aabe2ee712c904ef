"""A kill, an I/O error and a full disk at each write of a switch."""

import pytest

from beertool.judges import partition, run
from beertool.systems import MIB, ours
from beertool.test_crashes import calls, interruptions
from beertool.test_live_systems import labels
from beertool.test_partition_crashes import outcome
from beertool.test_plans import follow_plan
from support.images import agent, pattern

FAULTS = ["signal=KILL", "error=ENOSPC", "error=EIO"]
UPDATE = "--name", "R", "--replace"

# name: (table, or None for an area; other services first; bytes; options)
CASES = {
    "end": (None, 0, 8192, []),
    "end-across-sectors": (None, 5, 8192, []),
    "end-no-keep": (None, 5, 8192, ["--no-keep"]),
    "within-a-partition": ("gpt", 0, 8192, []),
    "gpt": ("gpt", 0, 1 << 19, []),
    "mbr": ("dos", 0, 1 << 19, []),
    "iso": ("gpt", 0, 0, []),
    "iso-no-keep": ("dos", 0, 0, ["--no-keep"]),
}

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("command", ["add", "rollback"])
@pytest.mark.parametrize("case", CASES)
def test_the_name_is_wholly_old_or_new_and_the_next_run_finishes(
        plain, image, iso, payload, boot, tmp_path, case, command):
    """Versions 1 and 2 are there, all of one size.  The firmware starts a
    floppy only if its digest matches, so it has found the right one."""
    label, others, size, options = CASES[case]
    disk, original = image(4 * MIB), tmp_path / "original"
    partition(disk, f"label: {label or 'dos'}\n2048,2048\n")
    disk.write(2048, user := pattern("user", 1 << 20))
    if not label:
        plain("init", disk, "--grow", "128K")
    files = {}
    for tag in 1, 2, 3:
        files[tag] = tmp_path / f"{tag}" if size else iso(str(tag))
        if size:
            files[tag].write_bytes(agent(tag) + pattern(tag, size - 512))
    for tag in 1, 2:
        plain("add", disk, files[tag], *UPDATE, "--read-only",
              *["--at-end"] * bool(label))
        for number in range(others):
            plain("add", disk, payload(), "--name", f"S{tag}{number}")
    args = [command, disk, *([files[3], *UPDATE] if command == "add" else "R"),
            *options]
    new, copy = 3 if command == "add" else 1, tmp_path / "copy"

    def current():
        plain("extract", disk, "R", copy, "--force")
        tag, = (tag for tag in (2, new)
                if files[tag].read_bytes() == copy.read_bytes())
        assert size or labels(disk) == [str(tag)]
        return tag
    run("cp", disk, original)
    follow_plan(plain, args, tmp_path / "log")
    final = outcome(plain, disk)
    run("cp", original, disk)
    steps, seen = calls(plain, args, tmp_path / "log"), set()

    for _ in interruptions(plain, args, steps,
                           lambda: run("cp", original, disk), FAULTS):
        # The three faults mostly leave the same bytes.
        if (state := hash(disk.path.read_bytes())) in seen:
            continue
        seen.add(state)
        tag = current()
        assert disk.read(2048, 2048) == user
        if size:
            with boot("-drive", f"if=virtio,format=raw,file={disk.path}",
                      service="R") as machine:
                assert machine.entry.tag == tag
        # A second rollback would exchange the two again.
        plain(*args if tag == 2 or command == "add" else [
            "add", disk, files[new], *UPDATE, *options])
        assert current() == new
        plain("verify", disk)
        assert outcome(plain, disk).count(b"start") == final.count(b"start")
        assert len(ours(disk)) <= 2

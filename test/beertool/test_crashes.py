"""A kill, or a full file system, at every write of every command."""

import collections
import os
import re
import shutil
import time
import zlib

import pytest

from beertool.judges import TABLES, as_raw, partition, run
from support.images import digest, view

WRITES = "pwrite64,fallocate,fdatasync,fsync,ftruncate,linkat,rename"
FAULTS = ["signal=KILL", "error=ENOSPC"]
USER, AREA = 6400, 256  # sectors

# name: (services on the disk, or None for no record; sectors added; command)
CASES = {
    "init-grow": (None, 100, "init --grow 128K"),
    "init-reserve": (None, 0, "init --reserve 8K"),
    "add": (2, 0, "add FILE --name New"),
    "add-to-a-new-sector": (6, 0, "add FILE --name New"),
    "add-with-a-service-in-the-way": (-6, 0, "add FILE --name New"),
    "remove": (3, 0, "remove S1"),
    "remove-across-sectors": (16, 0, "remove S1"),
    "remove-by-number": (16, 0, "remove #2"),
    "set-entry": (9, 0, "set S8 --name New"),
    "set-header": (2, 0, "set --hpa-start 6390"),
    "restore-reserve": (None, 0, "restore SMALL --reserve 64K"),
    "restore-grow": (None, 0, "restore BACKUP --grow 64K"),
    "restore-over": (3, 0, "restore SMALL --force --reserve 112K"),
    "move": (2, 1000, "move"),
    "move-overlapping": (7, 10, "move"),
    "destroy": (7, 0, "destroy"),
    "destroy-shrink": (7, 0, "destroy --shrink"),
}


def stock(disk, count, seed):
    """A negative count puts the last service just below the record."""
    starts = [USER + 4 * i for i in range(abs(count))]
    if count < 0:
        starts[-1] = USER + AREA - 4
    disk.resize(USER + AREA).write(USER, seed.read_bytes()[:AREA * 512])
    disk.put_record([dict(start=start, size=3, name=b"S%d" % i)
                     for i, start in enumerate(starts)], hpa_start=USER)
    return disk


def services(disk):
    """In order, as the firmware sees them: it drops an entry's second copy."""
    return list(disk.services().items()) if disk.has_record() else None


def check_main_gpt(disk):
    header = bytearray(disk.read(1)[:92])
    crc, header[16:20] = header[16:20], bytes(4)
    assert zlib.crc32(header).to_bytes(4, "little") == crc
    assert zlib.crc32(disk.read(2, 32)).to_bytes(4, "little") == header[88:]


def outcome(disk):
    """All that a finished command decides."""
    end = disk.header()["hpa_start"] if disk.has_record() else disk.sectors
    return (disk.sectors, services(disk), disk.read(0, 34),
            disk.read(end - 33, 33), disk.has_record() and disk.entries())


def calls(tool, args, log, traced=WRITES, only=()):
    """Run a command; give the name and the arguments of each call."""
    tool(*args, under=["strace", "-o", log, "-s0", "-e", traced, *only])
    return re.findall(r"^(\w+)\((.*)\) += ", log.read_text(), re.M)


def interruptions(tool, args, steps, reset, faults=FAULTS):
    """Yield after each run that one of the steps has cut short."""
    assert steps
    seen = collections.Counter()
    for number, (call, _) in enumerate(steps, 1):
        seen[call] += 1
        # A kill at a flush leaves what a kill at the next step does.
        early_flush = call == "fdatasync" and number < len(steps)
        for fault in faults[early_flush:]:
            reset()
            result = tool.run(*args, under=[
                "strace", "-o", os.devnull, "-e", call, "-e",
                f"inject={call}:{fault}:when={seen[call]}"])
            if fault == "signal=KILL":
                assert result.returncode == -9
            else:
                assert result.returncode == 1
                assert (b"No space left" if "ENOSPC" in fault
                        else b"Input/output error") in result.stderr
            yield


@pytest.fixture
def case(request, plain, image, payload, tmp_path):
    count, added, line = CASES[request.param]
    disk = partition(image(USER), TABLES["gpt"])
    disk.write(2048, payload(4096).read_bytes())
    disk.write(6136, payload(4096).read_bytes())
    if count is not None:
        stock(disk, count, payload(AREA * 512))
    old = services(disk)
    disk.resize(disk.sectors + added)
    words = dict(FILE=payload(8192))
    for word, count in ("SMALL", 1), ("BACKUP", 7):
        if word in line:
            words[word] = tmp_path / "backup"
            plain("backup", stock(image(), count, payload(AREA * 512)),
                  words[word])
    command, *rest = (words.get(word, word) for word in line.split())
    return disk, old, [command, disk, *rest]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, indirect=True)
def test_a_crash_leaves_old_or_new_and_a_second_run_finishes(plain, case,
                                                             tmp_path):
    disk, old, args = case
    original, log = tmp_path / "original", tmp_path / "log"
    run("cp", disk, original)
    user = disk.read(2048, 4096)
    steps = calls(plain, args, log)
    new, final = services(disk), outcome(disk)
    assert new != old or args[0] in ("move", "set")

    for _ in interruptions(plain, args, steps,
                           lambda: run("cp", original, disk)):
        assert disk.read(2048, 4096) == user
        check_main_gpt(disk)
        now = services(disk)
        if args[0] == "move" and now is None:
            shutil.copyfile(disk, log)
            now = services(view(log).resize(USER + AREA))
        assert now in (old, new) or (args[0], now) == ("restore", [])
        if outcome(disk) != final:
            plain(*args)
            assert outcome(disk) == final


@pytest.mark.parametrize("case", CASES, indirect=True)
def test_each_deciding_write_stands_alone_between_flushes(plain, case,
                                                          tmp_path):
    """So a power cut, which may reorder the others, is no worse than a kill.
    """
    disk, _, args = case
    steps = [int(rest.split()[-1]) // 512 if call == "pwrite64" else call
             for call, rest in calls(plain, args, tmp_path / "log")]
    steps = ["fdatasync", *steps]
    deciding = [i for i, step in enumerate(steps)
                if step in (1, disk.sectors - 1, "ftruncate")]
    assert deciding or args[2] == "S8"
    assert steps[-1] == "fdatasync"
    for i in deciding:
        assert steps[i - 1] == steps[i + 1] == "fdatasync", steps


@pytest.mark.parametrize("line", ["extract S0", "backup"])
def test_an_output_file_is_the_old_one_or_the_new(plain, stocked, tmp_path,
                                                  line):
    disk, file = stocked(), tmp_path / "out"
    command, *rest = line.split()
    args, before = [command, disk, *rest, file], digest(disk)
    steps = calls(plain, args, tmp_path / "log")
    new = file.read_bytes()
    for _ in interruptions(plain, args, steps,
                           lambda: file.write_bytes(b"old")):
        assert file.read_bytes() in (b"old", new)
    assert digest(disk) == before


@pytest.mark.parametrize("options", ["--geometry 1/1/1", "--clear"])
def test_the_ccm_sector_is_the_old_one_or_the_new(plain, image, tmp_path,
                                                  options):
    disk = image(64)
    plain("ccm", disk, "--geometry", "2/2/2")
    args, old = ["ccm", disk, *options.split()], disk.path.read_bytes()
    steps = calls(plain, args, tmp_path / "log")
    new = disk.path.read_bytes()
    for _ in interruptions(plain, args, steps,
                           lambda: disk.path.write_bytes(old)):
        assert disk.path.read_bytes() in (old, new)


def test_a_shrink_to_a_rounded_length_is_finished_by_a_second_run(plain, image,
                                                                  tmp_path):
    disk, original = partition(image(8192), TABLES["gpt"]), tmp_path / "old"
    plain("init", disk, "--reserve", "129K")
    run("cp", disk, original)
    args = ["destroy", disk, "--shrink"]
    steps = calls(plain, args, tmp_path / "log")
    final = outcome(disk)
    assert disk.sectors == 7936
    for _ in interruptions(plain, args, steps,
                           lambda: run("cp", original, disk)):
        check_main_gpt(disk)
        if outcome(disk) != final:
            plain(*args)
            assert outcome(disk) == final


def test_a_killed_growth_of_qcow2_is_finished_not_repeated(plain, tmp_path):
    path, log = tmp_path / "disk.qcow2", tmp_path / "log"
    args = ["init", path, "--grow", "1M"]

    def reset():
        path.unlink(missing_ok=True)
        run("qemu-img", "create", "-f", "qcow2", path, "4M")
    reset()
    steps = calls(plain, args, log, "fsetxattr,fsync,wait4,fremovexattr")
    for _ in interruptions(plain, args, steps, reset, FAULTS[:1]):
        # QEMU's programs outlive the tool for a moment.
        for _ in range(600):
            result = plain.run(*args)
            if not re.search(b"in use|lock", result.stderr):
                break
            time.sleep(0.1)
        assert result.returncode == 0 or b"already has" in result.stderr
        run("qemu-img", "check", path)
        disk = as_raw(path, "qcow2")
        assert (disk.sectors, disk.header()["hpa_start"]) == (10240, 8192)

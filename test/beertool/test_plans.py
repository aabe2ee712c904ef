"""A dry run prints the plan, and the real run keeps to it."""

import re

import pytest

from beertool.judges import partition, run
from beertool.systems import MIB, check_table
from beertool.test_crashes import FAULTS, WRITES, calls, interruptions
from beertool.test_partition_crashes import ROOT, find_root, full_disk
from support.images import digest

LIFE = """init --grow 256K; add FILE --name A; add FILE --name B --read-only
    set B --name C; set --device-name D; backup BACKUP; remove A
    add FILE --name P --partition; add ISO --name I --at-end; remove P
    GROW; move; destroy; restore BACKUP --reserve 128K; set --hpa-start LOWER
    destroy --shrink; restore BACKUP --at-end
    restore BACKUP --partition --force; destroy"""


def touched(call, arguments):
    """The bytes that a call changes; a cut has no end."""
    numbers = [int(word) for word in arguments.split(", ") if word.isdigit()]
    if call == "pwrite64":
        return numbers[2], numbers[2] + numbers[1]
    if call == "fallocate":
        return numbers[1], numbers[1] + numbers[2]
    return numbers[-1], None


def follow_plan(tool, args, log):
    """Each call lies in a step, in their order, and each barrier is met."""
    plan = tool.json(*args, "--dry-run")
    assert sum(step["commits"] for step in plan["steps"]) == 1
    assert all(step["purpose"] for step in plan["steps"])
    steps = [(step["action"], step["start"] * 512,
              (step["start"] + step["sectors"]) * 512)
             for step in plan["steps"]]
    actions = dict(pwrite64="write copy zero grow", ftruncate="shrink",
                   fallocate="copy zero grow", fdatasync="barrier grow shrink")
    for call, arguments in calls(tool, args, log, WRITES, ["-P", args[1]]):
        start, end = touched(call, arguments)
        while not (steps[0][0] in actions[call] and (
                call == "fdatasync"
                or steps[0][1] <= start and (end or start) <= steps[0][2])):
            assert steps.pop(0)[0] in ("zero", "copy", "write"), (call, start)
        if call == "fdatasync":
            steps.pop(0)
    assert not steps


@pytest.mark.parametrize("label", ["gpt", "dos"])
def test_each_write_of_the_real_run_lies_inside_the_steps(
        plain, image, payload, iso, tmp_path, label):
    disk = full_disk(image, label, 1)
    words = dict(FILE=payload(8192), ISO=iso("I"), BACKUP=tmp_path / "backup")
    for line in re.split(";|\n", LIFE):
        if "LOWER" in line:
            words["LOWER"] = disk.header()["hpa_start"] - 16
        command, *rest = (words.get(word, word) for word in line.split())
        if command == "GROW":
            disk.resize(disk.sectors + MIB)
        elif command == "backup":
            plain(command, disk, *rest)
        else:
            follow_plan(plain, [command, disk, *rest], tmp_path / "log")
    assert disk.read(find_root(disk, 1), len(ROOT) // 512) == ROOT


def test_verbose_shows_the_steps_to_a_person(tool, image, payload):
    args = "add", full_disk(image, "dos", 1), payload(), "--name=A", "--move"
    steps = tool.json(*args, "-n")["steps"]
    lines = tool(*args, "-nv").splitlines()[1:len(steps) + 1]
    assert [line.split()[0] for line in lines] == [step["action"]
                                                   for step in steps]
    assert sum("this commits" in line for line in lines) == 1
    assert [step["from"] for step in steps if step["action"] == "copy"] == [
        MIB, 6 * MIB, None]
    tool.refuses("except with --dry-run", *args, "--json", status=2)


def test_the_plan_names_what_force_waives(tool, image):
    (disk := image()).write(4000, b"data")
    args = "init", disk, "--reserve", "1M", "--dry-run"
    tool.refuses("--force", *args)
    assert tool.json(*args, "--force")["waived"] == ["unknown-data"]


@pytest.mark.slow
def test_recovery_runs_only_in_front_of_a_plan_that_passes(plain, image,
                                                           payload, tmp_path):
    disk, original = full_disk(image, "gpt", 100), tmp_path / "original"
    args = ["add", disk, payload(), "--name", "New", "--partition"]
    run("cp", disk, original)
    steps, recovered = calls(plain, args, tmp_path / "log", "pwrite64"), 0
    for _ in interruptions(plain, args, steps,
                           lambda: run("cp", original, disk), FAULTS[:1]):
        if b"cut short" not in plain.run("verify", disk).stdout:
            continue
        recovered += 1
        for dry in [], ["--dry-run"]:
            plain.refuses("reserved", *args[:4], "diagnostic", "--move", *dry)
        plain.refuses("'beertool move' clears", "remove", disk, "None")
        before = digest(disk)
        would = plain(*args, "--dry-run")
        assert "Would clear" in would and "Would add" in would
        assert digest(disk) == before
        plain("move", disk)
        check_table(disk)
        assert disk.read(find_root(disk, 100), len(ROOT) // 512) == ROOT
    assert recovered > 10


def test_a_system_that_sleeps_on_the_spare_copy_is_not_moved_back(
        plain, image, payload, tmp_path):
    disk, original = full_disk(image, "dos", 1), tmp_path / "original"
    args = ["add", disk, payload(), "--name", "New", "--partition"]
    run("cp", disk, original)
    steps = calls(plain, args, tmp_path / "log", "pwrite64")
    final = find_root(disk, 1)
    for _ in interruptions(plain, args, steps,
                           lambda: run("cp", original, disk), FAULTS[:1]):
        if find_root(disk, 1) > final:
            break
    disk.write(find_root(disk, 1), b"\0", 1082)
    plain.refuses("not cleanly unmounted", *args, "--move", "--force")


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 100])
def test_entries_in_an_unusual_place_keep_the_main_gpt_sound(
        plain, image, payload, tmp_path, number):
    disk, original = image(2 * MIB + len(ROOT) // 512), tmp_path / "original"
    run("sgdisk", "-j", "2016", "-n", f"{number}:2048:+3M", disk)
    disk.write(2048, ROOT)
    disk.write(2, loader := payload(1 << 16).read_bytes())
    args = ["add", disk, payload(), "--name", "New", "--partition"]
    run("cp", disk, original)
    steps = calls(plain, args, tmp_path / "log", "pwrite64")
    for _ in interruptions(plain, args, steps,
                           lambda: run("cp", original, disk), FAULTS[:1]):
        assert disk.read(find_root(disk, number), len(ROOT) // 512) == ROOT
        plain.run(*args)
        plain("move", disk)
        assert disk.read(1)[72:80] == (2016).to_bytes(8, "little")
        assert disk.read(2, 128) == loader and not any(disk.read(1)[92:])
        assert len(plain.json("list", disk)["services"]) == 1


def test_a_cut_keeps_the_new_backup_gpt(tool, image, payload):
    disk = partition(image(4 * MIB), "label: gpt\n2048,2048\n")
    tool("add", disk, payload(), "--name", "A", "--at-end")
    tool("destroy", disk, "--shrink")
    assert disk.read(disk.sectors - 1).startswith(b"EFI PART")
    check_table(disk)

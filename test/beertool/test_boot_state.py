"""The command boot, and what the other commands do about a boot state."""

import os
import shlex

import pytest

from beertool.judges import partition, run
from beertool.systems import (BANNER, MIB, check_root, check_table, ours,
                              table)
from beertool.test_crashes import calls, interruptions
from beertool.test_plans import follow_plan
from support.buses import attach
from support.images import agent, digest
from support.states import COUNTING, WATCHED, State, enrol

NONE = {"fallback": None, "once": None, "tries": 0, "failed": 0,
        "counting": False, "watchdog-seconds": 0, "last-start": None}
SET = NONE | {"fallback": "R", "tries": 3}
ELSEWHERE = "it must be on another disk"


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "rescue").write_bytes(agent(1).ljust(8192, b"\0"))
    return path


@pytest.fixture
def small(image):
    """Make a full disk with a user's partition."""
    def make(label="gpt"):
        disk = partition(image(3 * MIB), f"label: {label}\n2048,2048\n")
        disk.write(0, agent()[:440])
        return disk
    return make


@pytest.fixture
def enrolled(plain, small, file):
    disk = small()
    plain("add", disk, file, "--name", "R", "--at-end")
    plain("boot", disk, "--fallback", "R")
    return disk


@pytest.mark.parametrize("label", ["gpt", "dos"])
def test_life_of_a_state_with_the_firmware(tool, small, file, boot, label):
    disk = small(label)
    assert tool.json("boot", disk) == NONE
    assert "No boot state" in tool("boot", disk)
    tool("add", disk, file, "--name", "Rescue", "--at-end")
    before = table(disk), tool.json("list", disk)["services"]
    assert "boots are counted once" in tool(
        "boot", disk, "--fallback", " rescue", "--tries=1", "--watchdog=9m")
    assert (table(disk), tool.json("list", disk)["services"]) == before
    tool("verify", disk)

    def starts():
        with boot(attach(disk, "virtio-blk")) as machine:
            return "rescue" if machine.entry.tag == 1 else "system"
    assert [starts(), starts()] == ["system"] * 2
    tool("boot", disk, "--good")
    assert starts() == "system" and tool.json("boot", disk)["failed"] == 1
    assert starts() == "rescue"
    assert tool.json("boot", disk) == {
        "fallback": "Rescue", "once": None, "tries": 1, "failed": 0,
        "counting": True, "watchdog-seconds": 540,
        "last-start": {"service": "Rescue", "reason": "failed-boots"}}
    assert "Last start:     Rescue (failed-boots)" in tool("boot", disk)
    tool("boot", disk, "--once", "#1")
    assert [starts(), starts()] == ["rescue", "system"]
    tool("boot", disk, "--off")
    assert tool.json("boot", disk) == NONE
    assert b"BEERBOOT" not in disk.path.read_bytes()
    assert [starts(), starts()] == ["system"] * 2


@pytest.mark.parametrize("size", [512, 4096])
@pytest.mark.parametrize("options, changes", [
    ("--good", dict(failed=0, flags=COUNTING)),
    ("--tries 0", dict(tries=0, failed=0, flags=COUNTING)),
    ("--tries 255", dict(tries=255)), ("--no-fallback", dict(fallback="")),
    ("--no-once", dict(once="")), ("--once Rescue", dict(once="Rescue")),
    ("--watchdog 90s", dict(watchdog=90)),
    ("--no-watchdog", dict(watchdog=0, flags=COUNTING))])
def test_a_change_writes_one_sector_and_keeps_the_rest(
        tool, disk, size, options, changes):
    store = enrol(disk(16384, sector_size=size), failed=2, once="Memtest",
                  watchdog=60, flags=COUNTING | WATCHED, reason=3, last="Old")
    old, rest = store.get(), store.digest_of_the_rest()
    tool("boot", store.image, *options.split())
    assert store.copies() == [old, old.but(**changes)] and store.newer() == 1
    assert store.digest_of_the_rest() == rest
    assert "unchanged" in tool("boot", store.image, *options.split())
    assert store.newer() == 1


def test_good_is_one_write_between_flushes(plain, enrolled, tmp_path):
    """The copy that stays must be on the medium before the other goes."""
    assert [name for name, _ in calls(
        plain, ["boot", enrolled, "--good"], tmp_path / "log")] == [
            "fdatasync", "pwrite64", "fdatasync"]


@pytest.mark.parametrize("option", ["--good", "--off", "--no-once"])
def test_a_disk_that_has_not_enrolled_is_left_alone(tool, small, option):
    disk = small()
    before = digest(disk)
    assert "it has no boot state" in tool("boot", disk, option)
    assert digest(disk) == before


def test_on_a_full_gpt_it_fits_before_the_first_partition(tool, system,
                                                          power_on):
    disk = system("gpt")
    before, sectors = table(disk), disk.sectors
    tool.warns(ELSEWHERE, "boot", disk, "--fallback", "R", "--good")
    (number, part), = ours(disk).items()
    assert (part["start"], part["size"]) == (2048 - 32, 32)
    assert (table(disk), disk.sectors) == (before | {number: part}, sectors)
    check_table(disk)
    check_root(disk)
    power_on(attach(disk)).wait_for(BANNER).close()
    assert tool.json("boot", disk)["failed"] == 1
    tool("boot", disk, "--off")
    assert table(disk) == before
    assert not any(disk.read(2048 - 32, 32))


def test_what_a_loader_keeps_there_is_not_overwritten(tool, small):
    disk = small()
    loader = disk.fill(2040)
    tool("boot", disk, "--tries", 2, "--at-end")
    part, = ours(disk).values()
    assert part["start"] >= 4096 and disk.read(2040) == loader


def test_on_an_mbr_the_gap_is_the_loaders(tool, system):
    disk = system("mbr")
    gap = disk.read(1, 2047)
    tool("boot", disk, "--tries", 2, "--at-end")
    assert disk.read(1, 2047) == gap
    assert tool.json("boot", disk)["tries"] == 2
    check_root(disk)


def test_beside_an_area_at_the_end(tool, small, file, boot):
    disk = small()
    tool("init", disk, "--grow", "1M")
    tool("add", disk, file, "--name", "R")
    tool("boot", disk, "--once", "R")
    assert boot(attach(disk)).entry.tag == 1


def test_a_disk_with_no_partition_is_refused(tool, image):
    tool.refuses("needs a partition", "boot", image(), "--tries", 3)
    disk = image()
    run("mke2fs", "-qF", disk)
    tool.refuses("needs a partition", "boot", disk, "--tries", 3)


def test_a_disk_of_services_stores_only_a_fallback(tool, services, file):
    tool("add", services, file, "--name", "R")
    for option in ["--good"], ["--once", "R"], ["--watchdog", "60"]:
        tool.refuses("never boots", "boot", services, "--fallback", "R",
                     *option)
    tool("boot", services, "--fallback", "R")
    assert tool.json("boot", services) == SET | {"tries": 0}


@pytest.mark.parametrize("line, why", [
    ("--tries 256", "0 to 255"), ("--tries -1", "takes a number"),
    ("--tries three", "takes a number"), ("--good --off", "exclude"),
    ("--good --json", "exclude"), ("--wait", "takes no DISK"),
    *((f"--watchdog='{time}'", "up to 2046 seconds") for time in (
        "", "2047", "35m", "1h", "-5", "1.5m", "10 minutes", "m",
        "307445734561825861m"))])
def test_wrong_usage(tool, enrolled, line, why):
    tool.refuses(why, "boot", enrolled, *shlex.split(line), status=2)


def test_names_that_cannot_start(tool, enrolled, file):
    tool("add", enrolled, file, "--name", "D", "--kind", "data")
    tool.refuses("never starts 'D'", "boot", enrolled, "--once", "D")
    tool.refuses("32", "boot", enrolled, "--once", "x" * 33)
    tool.refuses("needs a name", "boot", enrolled, "--once", " ")
    tool.warns(ELSEWHERE, "boot", enrolled, "--once", "Gone")
    tool.warns("counts only to 1227", "boot", enrolled, "--watchdog", "21m")
    tool.warns("names 'R', which cannot start", "set", enrolled, "R",
               "--name", "S")


def test_names_on_the_disk_reach_no_terminal(tool, disk):
    store = enrol(disk(), fallback="\x1b[2J\xff" + "x" * 27, reason=9)
    assert "\x1b" not in tool("boot", store.image)
    assert tool.json("boot", store.image)["last-start"] is None


def test_a_newer_format_is_not_touched(tool, disk):
    store = enrol(disk()).put(State(), State(version=2))
    for options in [], ["--good"], ["--tries", "2"]:
        tool.refuses("newer format", "boot", store.image, *options)
    tool("boot", store.image, "--off")
    assert store.copies() == [None, None]


def test_a_damaged_state_is_reported_and_can_be_set_again(tool, disk):
    store = enrol(disk()).put(b"torn", b"torn")
    result = tool.run("verify", store.image)
    assert result.returncode and b"boot state" in result.stdout
    tool("boot", store.image, "--fallback", "Rescue")
    assert store.get() == State(flags=0)


@pytest.mark.parametrize("kind", ["raw", "qcow2"])
def test_a_host_can_poll_an_image_that_a_guest_holds(tool, enrolled, boot,
                                                     tmp_path, kind):
    tool("boot", enrolled, "--good")
    run("qemu-img", "convert", "-O", kind, enrolled, held := tmp_path / "held")
    boot("-drive", f"format={kind},file={held}")
    assert tool.json("boot", held)["failed"] == 1
    tool.refuses("in use", "boot", held, "--good")


@pytest.mark.parametrize("size", [8192, 3 << 20])
def test_the_state_outlives_every_change_of_services(
        plain, enrolled, payload, iso, size):
    update = "--name", "R", "--replace", "--at-end"
    for command, *rest in (
            ["add", payload(size), *update], ["add", payload(size), *update],
            ["rollback", "R"], ["add", payload(size), *update, "--no-keep"],
            ["add", iso("I"), "--name", "I", "--at-end"], ["remove", "I"]):
        plain(command, enrolled, *rest)
        assert plain.json("boot", enrolled) == SET, (command, rest)
        plain("verify", enrolled)
    plain.warns("cannot start any more", "remove", enrolled, "R")
    assert plain.json("boot", enrolled) == SET
    plain("verify", enrolled)


def test_a_backup_has_the_services_and_not_the_count(plain, enrolled, small,
                                                     tmp_path):
    plain("backup", enrolled, saved := tmp_path / "backup")
    plain("restore", other := small(), saved, "--at-end")
    assert plain.json("boot", other) == NONE
    plain("verify", other)
    plain("restore", enrolled, saved, "--force")
    assert plain.json("boot", enrolled) == SET


@pytest.mark.slow
@pytest.mark.parametrize("case, line", [
    ("alone", "boot --tries 2"), ("alone", "boot --tries 2 --at-end"),
    ("within", "boot --tries 2"), ("set", "boot --tries 2"),
    ("set", "boot --off"), ("set", "remove R")])
def test_a_kill_or_an_error_at_each_write(plain, small, file, tmp_path, case,
                                          line):
    disk = small("dos" if "--at-end" in line else "gpt")
    user, original = disk.fill(2048, 2048), tmp_path / "original"
    if case != "alone":
        plain("add", disk, file, "--name", "R", "--at-end")
    if case == "set":
        plain("boot", disk, "--tries", 9)
        plain("boot", disk, "--tries", 3)
    command, *rest = line.split()
    args, old = [command, disk, *rest], plain.json("boot", disk)
    run("cp", disk, original)
    follow_plan(plain, args, tmp_path / "log")
    new = plain.json("boot", disk)
    run("cp", original, disk)
    for _ in interruptions(plain, args, calls(plain, args, tmp_path / "log"),
                           lambda: run("cp", original, disk)):
        assert plain.json("boot", disk) in (old, new)
        assert plain.run(*args).returncode == 0 or command == "remove"
        assert plain.json("boot", disk) == new
        assert disk.read(2048, 2048) == user
        assert os.path.getsize(disk) <= 6 << 20
        # A partition that is not yet wiped looks like one that was lost.
        if command == "boot":
            plain("verify", disk)

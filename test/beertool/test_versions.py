"""add --replace, rollback, and the version that they keep."""

import os
import re

import pytest

from beertool.judges import partition, run
from beertool.systems import MIB, check_root, check_table, ours, table
from beertool.test_crashes import WRITES, calls
from beertool.test_live_systems import labels
from support.images import digest
from support.machine import Machine
from support.scenes import MEMTEST

KINDS = "floppy", "cd", "disk", "linux", "data"
HOMES = "end", "gpt", "mbr", "services"
UPDATE = "--name", "R", "--replace"


@pytest.fixture
def home(plain, system, services):
    """A disk on which a new service goes to that kind of place."""
    def make(name):
        disk = services if name == "services" else system(
            "mbr" if name == "mbr" else "gpt")
        if name == "end":
            plain("init", disk, "--grow", "6M")
        return disk, ["--partition"] * (name != "end")
    return make


@pytest.fixture
def version(payload, iso):
    """A new file of some kind, always of one size, and its options."""
    def make(kind, label="ISO"):
        file = iso(label) if kind == "cd" else payload(1 << 19)
        if kind == "disk":
            file.write_bytes(file.read_bytes()[:446].ljust(510, b"\0")
                             + file.read_bytes()[510:])
        if kind == "linux":
            return MEMTEST, "--initrd", file
        return file, "--kind", kind
    return make


def stored(tool, disk, tmp_path, name="R"):
    """The bytes of the file, or of a kernel's initrd."""
    service, = (each for each in tool.json("list", disk)["services"]
                if each["name"].lower() == name.lower())
    copy, initrd = tmp_path / "copy", service["initrd-bytes"]
    tool("extract", disk, name, "--force",
         *[tmp_path / "kernel", "--initrd"] * bool(initrd), copy)
    return copy.read_bytes()


def contents(version):
    return version[2 if version[1] == "--initrd" else 0].read_bytes()


@pytest.mark.parametrize("where", HOMES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_service_is_added_left_replaced_and_rolled_back(
        tool, plain, home, version, payload, tmp_path, kind, where):
    (disk, options), old, new = home(where), version(kind), version(kind)
    assert "Added" in tool("add", disk, *old, *UPDATE, *options)
    tool("add", disk, payload(), "--name", "Next", *options)
    before = tool.json("list", disk)["services"]
    assert before[0]["previous"] is None
    tool.refuses("no previous version", "rollback", disk, "R")

    assert "Replaced" in tool("add", disk, *new, *UPDATE, *options)
    assert not calls(plain, ["add", disk, *new, *UPDATE], tmp_path / "log",
                     WRITES)
    assert "unchanged" in tool("add", disk, *new, *UPDATE)
    assert "Previous:" in tool("list", disk)
    for current, other in (new, old), (old, new), (new, old):
        assert stored(tool, disk, tmp_path) == contents(current)
        after = tool.json("list", disk)["services"]
        assert [(each["name"], each["partition"], each["kind"])
                for each in after] == [
            (each["name"], each["partition"], each["kind"]) for each in before]
        assert "No faults; 2 services" in tool("verify", disk)
        tool("rollback", disk, "R")
    assert after[0]["previous"]["code-sha256"] == before[0]["code-sha256"]
    if where != "services":
        check_root(disk)

    tool("remove", disk, "R")
    assert "No faults; 1 service" in tool("verify", disk)
    assert len(ours(disk)) == (where != "end")


@pytest.mark.slow
@pytest.mark.parametrize("where", HOMES)
@pytest.mark.parametrize("kind, keep", [("cd", []), ("floppy", []),
                                        ("cd", ["--no-keep"])])
def test_ten_updates_take_the_room_of_two(plain, home, version, where, kind,
                                          keep):
    (disk, options), sizes = home(where), []
    for number in range(11):
        plain("add", disk, *version(kind, f"V{number}"), *UPDATE, *options,
              *keep)
        sizes.append(os.path.getsize(disk))
        if where != "end":
            assert labels(disk) == [f"V{number}"] * (kind == "cd")
            check_table(disk)
    assert set(sizes[1:]) == {sizes[1]}
    assert bool(keep) == (
        plain.json("list", disk)["services"][0]["previous"] is None)


def test_options_that_are_not_given_keep_their_values(tool, services, payload,
                                                      tmp_path):
    def listed(*keys):
        service = tool.json("list", services)["services"][-1]
        return [service[key] for key in keys]
    tool("add", services, payload(1024), *UPDATE, "--size", "64K",
         "--load-sectors", "all", "--load-address", "0x8000", "--diagnostic",
         "--vendor-id", 7, "--read-only")
    tool("add", services, file := payload(2048), *UPDATE, "--no-read-only")
    assert "unchanged" in tool("add", services, file, *UPDATE)
    assert listed("sectors", "load-sectors", "load-address", "vendor-id",
                  "flags") == [128, 4, 0x8000, 7, ["bootable", "diagnostic"]]
    assert "Replaced" in tool("add", services, file, *UPDATE, "--hidden")
    tool("rollback", services, "R")
    assert listed("flags") == [["bootable", "diagnostic"]]

    args = "add", services, MEMTEST, "--name", "K", "--replace"
    tool(*args, "--initrd", initrd := payload(5000), "--append", "a")
    assert "unchanged" in tool(*args)
    assert "old initrd stays" in tool(*args, "--append", "b")
    assert stored(tool, services, tmp_path, "K") == initrd.read_bytes()
    tool(*args, "--no-initrd")
    assert listed("arguments", "initrd-bytes") == ["b", 0]


def test_the_kind_follows_the_file_unless_it_was_asked_for(tool, services, iso,
                                                           payload):
    def kind(name):
        return {each["name"]: each["kind"]
                for each in tool.json("list", services)["services"]}[name]
    for file, expected in ((iso("A"), "cd"), (MEMTEST, "linux"),
                           (payload(), "floppy"), (iso("B"), "cd")):
        tool("add", services, file, *UPDATE)
        assert kind("R") == expected
    tool("rollback", services, "R")
    assert (kind("R"), labels(services)) == ("floppy", [])
    tool("add", services, iso("C"), "--name", "D", "--kind", "data")
    tool("add", services, iso("D"), "--name", "D", "--replace")
    assert (kind("D"), labels(services)) == ("data", [])


def test_data_is_never_started_and_comes_back_byte_for_byte(tool, services,
                                                            payload, tmp_path):
    file = payload(100001)
    tool.refuses("never started", "add", services, file, "--name", "R",
                 "--kind", "data", "--bootable")
    tool("add", services, file, "--name", "R", "--kind", "data")
    service, = tool.json("list", services)["services"]
    assert (service["flags"], service["sha256"]) == (["read-only"],
                                                     digest(file))
    assert stored(tool, services, tmp_path) == file.read_bytes()
    tool.refuses("never started", "set", services, "R", "--bootable")
    tool("set", services, "R", "--no-read-only")
    spoil(services, service["start"] + 100)
    assert b"do not match" in tool.run("verify", services).stdout


def spoil(disk, lba):
    with open(disk, "r+b") as file:
        file.seek(lba * 512)
        file.write(b"spoilt")


@pytest.mark.parametrize("where", ["end", "services"])
def test_damage_is_mended_by_a_replacement_and_stops_a_rollback(
        tool, home, version, where):
    (disk, _), file = home(where), version("cd")
    tool("add", disk, *file, *UPDATE)
    spoil(disk, tool.json("list", disk)["services"][0]["start"] + 1)
    assert "Replaced" in tool("add", disk, *file, *UPDATE)
    tool.refuses("does not match its digest", "rollback", disk, "R")
    report = tool.run("verify", disk).stdout.decode()
    assert "previous version of 'R'" in report
    tool("remove", disk, re.search("DISK '(.*)'", report)[1])
    assert "No faults; 1 service" in tool("verify", disk)


@pytest.mark.parametrize("where", ["end", "gpt"])
def test_no_keep_frees_the_old_version(tool, home, version, where):
    disk, options = home(where)
    tool("add", disk, *version("cd"), *UPDATE, *options)
    alone = tool.json("list", disk)["free-sectors"], len(table(disk))
    for args in (["add", disk, *(file := version("cd")), *UPDATE],
                 ["add", disk, *version("cd"), *UPDATE],
                 ["rollback", disk, "R"]):
        tool("add", disk, *file, *UPDATE, "--vendor-id", len(args))
        tool(*args, "--no-keep")
        listed = tool.json("list", disk)
        assert listed["services"][0]["previous"] is None
        assert (listed["free-sectors"], len(table(disk))) == alone
    tool.refuses("needs --replace", "add", disk, *file, "--name", "S",
                 "--no-keep", status=2)


def test_no_room_for_two_names_what_is_lacking(tool, prepared, system, payload,
                                               tmp_path):
    tool("add", prepared, payload(600 << 10), *UPDATE)
    tool.refuses("it lacks 184 KiB", "add", prepared,
                 payload(600 << 10), *UPDATE)
    disk = system("mbr").resize(29 * MIB)
    run("qemu-img", "convert", "-O", "vdi", disk, path := tmp_path / "vdi")
    tool("add", path, payload(1 << 20), *UPDATE, "--partition")
    tool.refuses("it lacks 2 MiB", "add", path, payload(1 << 20), *UPDATE)


def test_a_full_mbr_is_told_of_no_keep(tool, image, version):
    disk = partition(image(8 * MIB), ",1M\n,1M\n,1M\n")
    tool("add", disk, *version("cd"), *UPDATE, "--partition")
    tool.refuses("--no-keep", "add", disk, *version("cd"), *UPDATE)
    tool("add", disk, *version("cd"), *UPDATE, "--no-keep")


@pytest.mark.parametrize("size", [4096, 2 << 20])
def test_others_in_the_partition_come_along_both_ways(tool, services, iso,
                                                      payload, tmp_path, size):
    """The large one does not fit the partition that was kept."""
    files = {name: payload(4096) for name in "ABC"}
    tool("add", services, iso("OLD", size=MIB * 512), *UPDATE)
    run("sfdisk", "-q", "--append", services, stdin="34,8\n")
    for name in "AB":
        tool("add", services, files[name], "--name", name)
    tool("add", services, iso("NEW", size=MIB * 512), *UPDATE)
    tool("remove", services, "A")
    tool("add", services, files["C"], "--name", "C")
    files["B"] = payload(size)
    tool("add", services, files["B"], "--name", "B", "--replace", "--no-keep")
    tool("set", services, "R", "--name", "Renamed")
    for label in "OLD", "NEW":
        tool("rollback", services, "Renamed")
        assert labels(services) == [label]
        assert [each["name"] for each in tool.json("list", services)[
            "services"]] == ["Renamed", "B", "C"]
        for name in "BC":
            assert stored(tool, services, tmp_path,
                          name) == files[name].read_bytes()
        tool("verify", services)


def test_a_partition_that_grew_into_the_kept_one_is_not_touched(tool, image,
                                                                version):
    disk = partition(image(4 * MIB), "label: gpt\n2048,2048\n")
    for _ in range(2):
        tool("add", disk, *version("cd"), *UPDATE, "--at-end")
    run("sfdisk", "-q", "--no-reread", "-N", "1", disk, stdin=",2050\n")
    disk.write(4097, b"the user's")
    tool.refuses("another partition has taken", "rollback", disk, "R",
                 "--force")
    tool("add", disk, *version("cd"), *UPDATE, "--at-end")
    assert disk.read(4097).startswith(b"the user's")


@pytest.mark.parametrize("name", ["x" * 30, "x" * 32, "1" * 31])
def test_a_long_name_is_as_it_was_afterwards(tool, prepared, payload, name):
    for _ in range(2):
        tool("add", prepared, payload(), "--name", name, "--replace")
    tool("rollback", prepared, name)
    assert prepared.entries()[0]["name"] == name.encode()
    tool("verify", prepared)


def test_a_copy_that_reads_back_wrong_is_not_switched_to(plain, prepared,
                                                         payload, preload):
    plain("add", prepared, payload(8192), *UPDATE)
    before = plain.json("list", prepared)
    new = payload(12288)
    result = plain.run("add", prepared, new, *UPDATE, env=preload("""
        #include <sys/syscall.h>
        long syscall();
        long pwrite64(int fd, char *data, long size, long offset)
        {
            return size == 12288 ? size
                : syscall(SYS_pwrite64, fd, data, size, offset);
        }"""))
    assert result.returncode == 1 and b"does not give back" in result.stderr
    assert plain.json("list", prepared) == before


def test_a_shared_disk_in_use_is_not_written(tool, services, version,
                                             tmp_path):
    """The guide's way: change a copy, and rename it over the old one."""
    old, copy = version("floppy"), tmp_path / "new"
    tool("add", services, *old, *UPDATE)
    before = digest(services)
    with Machine("-S", "-drive",
                 f"if=virtio,format=raw,readonly=on,file={services}",
                 "-name", "guest") as guest:
        assert "unchanged" in tool("create", services, "--if-missing")
        assert "unchanged" in tool("add", services, *old, *UPDATE)
        tool.refuses("is in use", "add", services, *version("floppy"), *UPDATE)
        run("cp", services, copy)
        tool("add", copy, *version("floppy"), *UPDATE)
        copy.rename(services)
        guest.qmp("drive-backup", device="virtio0", sync="full", format="raw",
                  target=str(seen := tmp_path / "seen"))
        while guest.qmp("query-block-jobs"):
            pass
    assert digest(seen) == before != digest(services)


def test_create_if_missing_makes_a_disk_and_takes_no_other(tool, system,
                                                           tmp_path):
    assert "Created" in tool("create", tmp_path / "new", "--if-missing")
    tool.refuses("not a blank disk", "create", system("gpt"), "--if-missing")


def test_libnbd_is_loaded_only_for_an_image_that_needs_it(plain, preload,
                                                          image, tmp_path):
    assert "libnbd" not in run("ldd", plain.path)
    env = preload('void *dlopen() { return 0; }\n'
                  'char *dlerror() { return "not found"; }')
    plain("init", disk := image(), "--grow", "1M", env=env)
    run("qemu-img", "convert", "-O", "qcow2", disk, path := tmp_path / "vm")
    plain.refuses("install the packages libnbd0", "list", path, env=env)

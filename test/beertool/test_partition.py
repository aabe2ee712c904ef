"""add --partition: where the partition goes, and what the user's become."""

import os
import resource
import subprocess

import pytest

from beertool import systems
from beertool.judges import ENV, as_raw, partition, run
from beertool.systems import MIB, check_table, contents, ours, table

ADD = ("--name", "Rescue", "--partition")


def extracted(tool, disk, name="Rescue"):
    result = tool.run("extract", disk, name, "-")
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("scheme, kind", [
    ("gpt", "raw"), ("mbr", "raw"), ("gpt", "qcow2"), ("mbr", "qcow2")])
def test_the_root_of_a_full_image_moves_up_and_stays_last(
        tool, system, payload, tmp_path, scheme, kind):
    disk, file, path = system(scheme), payload(1440 << 10), tmp_path / "vm"
    run("qemu-img", "convert", "-O", kind, disk, path)
    plan = tool("add", path, file, *ADD, "--dry-run")
    done = tool("add", path, file, *ADD)
    assert "Moved partition 1" in done and "Note" not in done
    assert ([line.split(maxsplit=2)[2] for line in plan.splitlines()]
            == [line.split(maxsplit=1)[1] for line in done.splitlines()])

    after = as_raw(path, kind)
    check_table(after)
    old, new = table(disk), table(after)
    added = new.pop(2)
    assert added["start"] == old[1]["start"] and added["size"] == 3 * MIB
    assert new[1]["start"] - old[1]["start"] == after.sectors - disk.sectors
    assert new[1]["start"] % (4 * MIB) == old[1]["start"] % (4 * MIB) or (
        scheme == "mbr" and new[1]["start"] % MIB == 0)
    for number in old:
        assert contents(after, new[number]) == contents(disk, old[number])
        assert new[number] | dict(start=0) == old[number] | dict(start=0)
    assert after.read(0)[:446] == disk.read(0)[:446]
    assert added["type"] == dict(gpt=systems.SERVICE_TYPE, mbr="da")[scheme]
    assert added.get("attrs") == dict(
        gpt="RequiredPartition GUID:63").get(scheme)
    assert subprocess.run(
        ["blkid", "-p", "-O", str(added["start"] * 512), "-S",
         str(added["size"] * 512), after], env=ENV).returncode == 2
    assert extracted(tool, path) == file.read_bytes()
    assert "No faults; 1 service." in tool("verify", path)


def test_a_move_keeps_holes_and_takes_little_memory(plain, image, payload):
    disk = partition(image(64 << 21), "label: gpt\n,\n")
    run("mke2fs", "-qF", "-t", "ext4", "-O", "^has_journal,sparse_super2",
        "-E", "offset=1048576,nodiscard", disk, "63G")
    before = os.stat(disk).st_blocks
    plain("add", disk, payload(), *ADD, preexec_fn=lambda: resource.setrlimit(
        resource.RLIMIT_DATA, (32 << 20, 32 << 20)))
    assert os.stat(disk).st_blocks < before + 1000
    run("e2fsck", "-fn", f"{disk.path}?offset={table(disk)[1]['start'] * 512}")


@pytest.mark.parametrize("label", ["gpt", "dos"])
@pytest.mark.parametrize("script, start, note", [
    ("2048,2048\n10240,\n", 4096, False), ("8192,\n", 2048, False),
    ("2048,4096\n", 26624, True)])
def test_free_space_is_used_and_nothing_moves(tool, image, payload, label,
                                              script, start, note):
    disk = partition(image(16 * MIB), f"label: {label}\n{script}")
    before = table(disk)
    assert ("blocks its growth" in tool("add", disk, payload(), *ADD)) == note
    assert [part["start"] for part in ours(disk).values()] == [start]
    assert disk.sectors == 16 * MIB and before.items() <= table(disk).items()
    check_table(disk)


def test_a_loader_before_the_first_partition_is_not_overwritten(tool, image,
                                                                payload):
    disk = partition(image(16 * MIB), "label: dos\n8192,\n")
    disk.write(3000, b"loader")
    tool("add", disk, payload(), *ADD)
    assert disk.read(3000).startswith(b"loader")


def test_space_from_a_resize_is_left_to_the_root(tool, system, payload):
    disk = system("gpt").resize(systems.SECTORS + 64 * MIB)
    assert "Moved partition 1" in tool("add", disk, payload(), *ADD)
    check_table(disk)


@pytest.mark.parametrize("patch, option, why", [
    (None, "--at-end", "partition 1, and blocks"),
    ((1080, b"\0\0"), "--partition", "not known to work in another place"),
    ((3, b"NTFS    "), "--partition", "not known to work in another place"),
    ((0, b"\xeb\x58\x90"), "--partition", "holds boot code")])
def test_ours_goes_behind_a_partition_that_must_stay(tool, system, payload,
                                                     patch, option, why):
    disk = system("mbr")
    root = table(disk)[1]
    if patch:
        disk.write(root["start"], patch[1], offset=patch[0])
    before = contents(disk, root)
    assert why in tool("add", disk, payload(), "--name", "A", option)
    assert table(disk)[1] == root and contents(disk, root) == before
    added, = ours(disk).values()
    assert added["start"] == systems.SECTORS
    # Older firmware would take a record in the last sector for the disk's.
    assert not disk.has_record()
    check_table(disk)


@pytest.mark.parametrize("why", ["logical partitions", "boot code",
                                 "is hibernating", "smaller than its volume"])
def test_more_reasons_for_a_partition_to_stay(tool, image, payload, why):
    disk = partition(image(12 * MIB), "label: dos\n2048,2048\n" + (
        "4096,,5\n6144,\n" if "logical" in why
        else "4096,16384\n" if "volume" in why else "4096,\n"))
    run("mke2fs", "-qF", "-E", "offset=2097152,nodiscard", disk,
        "10M" if "volume" in why else "512k")
    if why == "boot code":
        disk.write(0, (5000).to_bytes(8, "little") + b"GRUB ", offset=0x5c)
    disk.write(2048, b"S1SUSPEND" * ("hibern" in why), offset=4086)
    before = table(disk)
    assert why in tool("add", disk, payload(), *ADD)
    assert before.items() <= table(disk).items()


@pytest.mark.parametrize("command", [
    "mkfs.xfs -q", "mkfs.btrfs -q", "cryptsetup -q luksFormat -d /etc/passwd"
    " --pbkdf pbkdf2 --pbkdf-force-iterations 1000 --type luks1"])
def test_other_volumes_move_on_request(plain, image, payload, command):
    volume = image(300 * MIB)
    run(*command.split(), volume)
    disk = partition(image(301 * MIB), "label: dos\n2048,\n")
    disk.write(2048, volume.read(0, 4 * MIB))
    assert "--move" in plain("add", disk, payload(), *ADD, "--dry-run")
    assert "Moved partition 1" in plain("add", disk, payload(), *ADD, "--move")
    assert disk.read(table(disk)[1]["start"], 4 * MIB) == volume.read(0,
                                                                      4 * MIB)


@pytest.mark.parametrize("label", ["g", "o"])
def test_sectors_of_4096_bytes(tool, image, payload, label):
    disk, file = image(4096, 4096), payload(8192)
    run("fdisk", "-b", "4096", disk,
        stdin=dict(g="g\nn\n\n\n\nw\n", o="o\nn\np\n\n\n\nw\n")[label])
    run("mke2fs", "-qF", "-E", "offset=1048576,nodiscard", disk, "14M")
    tool("add", disk, file, *ADD)
    assert tool.json("list", disk)["sector-size"] == 4096
    assert extracted(tool, disk) == file.read_bytes()
    report = run("fdisk", "-b", "4096", disk, stdin="v\n")
    assert "No errors detected" in report and "corrupt" not in report
    run("e2fsck", "-fn", f"{disk.path}?offset={3 << 20}")


@pytest.mark.parametrize("option", ["--partition", "--at-end"])
@pytest.mark.parametrize("scheme", ["gpt", "mbr"])
def test_an_area_at_the_end_moves_along(tool, system, payload, scheme, option):
    disk, old, new = system(scheme), payload(9216), payload()
    tool("init", disk, "--grow", "1M")
    tool("add", disk, old, "--name", "Old", "--read-only")
    tool("add", disk, new, "--name", "Rescue", option)
    assert disk.services() == dict(Old=old.read_bytes())
    assert extracted(tool, disk) == new.read_bytes()
    assert "No faults; 2 services." in tool("verify", disk)
    check_table(disk.resize(disk.header()["hpa_start"]))
    systems.check_root(disk)


@pytest.mark.parametrize("script, why", [
    ("label: dos\n" + ",1M\n" * 4, "has 0 free slots"),
    ("label: gpt\ntable-length: 2\n,1M\n,1M\n", "has 0 free slots"),
    (None, "has no partition table")])
def test_a_table_must_have_a_slot(tool, image, payload, script, why):
    disk = image(16 * MIB)
    if script:
        partition(disk, script)
    tool.refuses(why, "add", disk, payload(), *ADD)


def test_a_file_system_is_not_taken_for_an_empty_mbr(tool, image, payload):
    disk = image(16 * MIB)
    run("mkfs.fat", "--mbr=n", disk, "2048")
    tool.refuses("no partition table", "add", disk, payload(), *ADD)


def test_odd_tables_are_refused(tool, system, payload):
    disk, file = system("gpt"), payload()
    run("sgdisk", "--hybrid", "15", disk)
    tool.refuses("hybrid MBR", "add", disk, file, *ADD)
    disk = system("gpt")
    disk.write(2, b"!")
    tool.refuses("repair it with gdisk", "add", disk, file, *ADD)
    disk = system("mbr").resize(systems.SECTORS - 8)
    tool.refuses("is cut short", "add", disk, file, *ADD)


def test_a_disk_in_use_is_refused(tool, system, payload, power_on):
    disk = system("gpt")
    with power_on("-S", "-drive", f"format=raw,file={disk.path}"):
        tool.refuses("is in use", "add", disk, payload(), *ADD)


def test_an_image_that_cannot_grow_or_shrink_is_left_alone(tool, system,
                                                           payload,
                                                           tmp_path):
    disk, file = system("gpt"), payload()
    tool.refuses("File too large", "add", disk, file, *ADD,
                 preexec_fn=lambda: resource.setrlimit(
                     resource.RLIMIT_FSIZE, (30 << 20, 30 << 20)))
    run("qemu-img", "convert", "-O", "vdi", disk, tmp_path / "vdi")
    tool.refuses("never enlarged or rearranged", "add", tmp_path / "vdi", file,
                 *ADD)


@pytest.mark.parametrize("room, size, force, why", [
    (6, 512, ["--force"], "has its old size and contents"),
    (9, 6 << 20, [], "may take")])
def test_a_host_that_fills_up_loses_nothing(plain, system, payload, small_host,
                                            room, size, force, why):
    disk = system("gpt")
    run("fallocate", "--dig-holes", disk)
    plain.refuses(why, "add", disk, payload(size), "--name", "A",
                  "--partition", *force, env=small_host(disk, room << 20))


if os.geteuid() == 0:
    def test_a_device_is_never_rearranged(tool, system, image, payload):
        full, roomy = system("gpt"), partition(image(8 * MIB), ",1M\n")
        for disk in full, roomy:
            device = run("losetup", "--find", "--show", disk).strip()
            try:
                if disk is full:
                    tool.refuses("never enlarged or rearranged", "add", device,
                                 payload(), *ADD)
                else:
                    tool("add", device, payload(), *ADD)
            finally:
                run("losetup", "-d", device)
        assert "No faults; 1 service." in tool("verify", roomy)

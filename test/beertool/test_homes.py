"""Every command, on each home: the end, a partition, a disk of services."""

import hashlib
import pathlib

import pytest

from beertool import systems
from beertool.backups import backup_file
from beertool.judges import as_raw, partition, run
from beertool.systems import MIB, check_table, contents, ours, table
from support.homes import COPY
from support.images import USER_TAG, Image, agent, view
from support.records import Entry, record

HOMES = ["end", "partition", "services", "node"]


@pytest.fixture
def home(tool, system, payload, tmp_path):
    """A disk with a read-only service A and a writable B; and their bytes."""
    def make(where):
        path, option = tmp_path / f"{where}.img", []
        if where == "services":
            tool("create", path)
        else:
            system("gpt").path.rename(path)
        if where == "end":
            tool("init", path, "--grow", "1M")
        elif where != "services":
            option = ["--partition"]
        files = payload(8192), payload(4096)
        tool("add", path, files[0], "--name", "A", "--read-only", *option)
        if where == "node":
            path.write_bytes(contents(path, ours(path)[2]))
            option = []
        tool("add", path, files[1], "--name", "B", *option)
        return view(path), [file.read_bytes() for file in files]
    return make


def services(tool, disk):
    return {service["name"]: tool.run("extract", disk, service["name"],
                                      "-").stdout
            for service in tool.json("list", disk)["services"]}


def start_of(tool, disk, index):
    return tool.json("list", disk)["services"][index]["start"]


@pytest.mark.parametrize("where", HOMES)
def test_list_set_extract_and_remove(tool, home, where):
    disk, (a, b) = home(where)
    first, second = tool.json("list", disk)["services"]
    in_table = where in ("partition", "services")
    assert first["home"] == ("partition" if in_table else "end")
    assert disk.read(first["start"], 16) == a
    assert first["sha256"] == hashlib.sha256(a).hexdigest()
    assert second["code-sha256"] == hashlib.sha256(b[:512]).hexdigest()
    assert (f"partition {first['partition']}"
            in tool("list", disk)) == in_table
    tool.refuses("already there", "set", disk, "#2", "--name", "a")
    tool("set", disk, "#2", "--name", "C", "--diagnostic", "--load-sectors",
         "2")
    assert services(tool, disk) == dict(A=a, C=b)
    assert "No faults; 2 services." in tool("verify", disk)
    tool.refuses("no service '#3'", "remove", disk, "#3")
    tool("remove", disk, "a")
    assert services(tool, disk) == dict(C=b)
    if in_table:
        assert len(ours(disk)) == 1
        check_table(disk)
    tool("destroy", disk)
    tool.refuses("has no record", "list", disk)
    if where == "partition":
        assert not ours(disk)
        systems.check_root(disk)


@pytest.mark.parametrize("where", HOMES)
@pytest.mark.parametrize("name, sector, fault", [
    ("A", 0, "boot code"), ("A", 15, "read-only"), ("B", 0, "boot code"),
    ("B", 1, None)])
def test_verify_names_a_change_and_rehash_accepts_it(tool, home, where, name,
                                                     sector, fault):
    disk, _ = home(where)
    disk.write(start_of(tool, disk, "AB".index(name)) + sector, b"changed")
    tool("set", disk, name, "--diagnostic")
    result = tool.run("verify", disk)
    assert result.returncode == bool(fault)
    if fault:
        assert fault in result.stdout.decode() and b"--rehash" in result.stdout
        tool("set", disk, name, "--rehash")
        tool("verify", disk)


def test_no_other_option_accepts_a_change(tool, home):
    disk, _ = home("partition")
    disk.write(start_of(tool, disk, 1), b"changed")
    for options in ["--read-only"], ["--load-sectors", "2"]:
        tool.warns("--rehash accepts it", "set", disk, "B", *options)
        assert tool.run("verify", disk).returncode == 1


def test_a_lost_table_keeps_every_service_in_doubt(tool, home, payload):
    disk, _ = home("end")
    claim, = (entry for entry in disk.entries(all=True) if entry["flags"] == 2)
    disk.write(claim["start"], b"!")
    tool("verify", disk)
    disk.write(claim["start"], b"!", offset=COPY)
    assert b"digests are damaged" in tool.run("verify", disk).stdout
    tool.refuses("--rehash", "add", disk, payload(), "--name", "C")
    tool("set", disk, "A", "--rehash")
    assert b"'B': its boot code" in tool.run("verify", disk).stdout
    tool("set", disk, "B", "--rehash")
    tool("verify", disk)


def test_floppies_fill_an_area_to_its_last_sector_as_ever(tool, prepared,
                                                          payload):
    assert "Note" not in tool("add", prepared, payload(), "--name", "A")
    assert "no room for digests" in tool("add", prepared, payload(), "--name",
                                         "B", "--size", 2045 * 512)
    assert "no room for a digest" in tool("add", prepared, payload(), "--name",
                                          "C")
    assert [entry["start"] for entry in prepared.entries(all=True)] == [
        4096, 4097, 6142]


def test_the_table_grows_and_gives_way_to_the_directory(plain, prepared,
                                                        payload):
    for i in range(40):
        plain("add", prepared, payload(), "--name", f"S{i}", "--read-only")
    listed = plain.json("list", prepared)["services"]
    assert [service["start"] for service in listed] == list(range(4096, 4136))
    assert all(service["sha256"] for service in listed)
    plain("verify", prepared)


@pytest.mark.parametrize("source", HOMES)
@pytest.mark.parametrize("target", ["--partition", "--grow=2M", "services"])
@pytest.mark.slow
def test_a_backup_goes_from_any_home_to_any_other(tool, home, system, tmp_path,
                                                  source, target):
    disk, (a, b) = home(source)
    backup = tool.run("backup", disk, "-")
    assert b"2 services" in backup.stderr
    other = system("mbr")
    if target == "services":
        other = tmp_path / "large.qcow2"
        tool("create", other, "--sector-size", "4096")
    tool("restore", other, "-", *[target][:target != "services"],
         input=backup.stdout)
    assert services(tool, other) == dict(A=a, B=b)
    assert {service["home"] for service in tool.json("list", other)["services"]
            } == {"end" if "grow" in target else "partition"}
    assert "No faults; 2 services." in tool("verify", other)


def test_services_go_from_the_end_into_a_partition_of_their_disk(tool, home,
                                                                 tmp_path):
    (disk, (a, b)), file = home("end"), tmp_path / "backup"
    tool("backup", disk, file)
    tool.refuses("'beertool destroy'", "restore", disk, file, "--partition")
    tool("destroy", disk, "--shrink")
    tool("restore", disk, file, "--partition")
    tool("backup", disk, file)
    tool.refuses("already there", "restore", disk, file)
    tool("restore", disk, file, "--force")
    assert services(tool, disk) == dict(A=a, B=b) and len(ours(disk)) == 1
    systems.check_root(disk)


def test_a_backup_of_version_1_gets_digests_in_a_partition(tool, system, boot,
                                                           tmp_path):
    disk, file = system("gpt"), tmp_path / "backup"
    file.write_bytes(backup_file(record(9000, 8000, [Entry("Old", 8000, 9)]),
                                 9000, [(0, 0, agent(4))]))
    tool("restore", disk, file, "--partition")
    assert boot("-drive", f"format=raw,file={disk.path}",
                service="Old").entry.tag == 4
    assert tool.json("list", disk)["services"][0]["code-sha256"] == (
        hashlib.sha256(agent(4)).hexdigest())


@pytest.mark.parametrize("spare", [0, MIB])
def test_a_copied_partition_works_in_its_new_place(tool, disk, boot, tmp_path,
                                                   spare):
    source, file = tmp_path / "services", tmp_path / "file"
    file.write_bytes(agent(6))
    tool("create", source)
    tool("add", source, file, "--name", "Copy")
    data, image = contents(source, ours(source)[1]), disk()
    image.partition((0x83, 2048, 100), (0xda, 33333, len(data) // 512 + spare))
    image.write(33333, data)
    if spare:
        assert b"'beertool move'" in tool.run("verify", image.path).stdout
        tool("move", image.path)
    tool("verify", image.path)
    machine = boot("-drive", f"format=raw,file={image.path}", service="Copy")
    assert (machine.entry.tag, machine.leave(0x19).entry.tag) == (6, USER_TAG)


def test_a_partitions_record_in_the_last_sector_is_not_the_disks(tool, home,
                                                                 image):
    node, (a, b) = home("node")
    disk = partition(image(4096 + node.sectors), "2048,2048\n4096,,da\n")
    disk.write(4096, node.path.read_bytes())
    assert services(tool, disk) == dict(A=a, B=b)
    assert tool.json("list", disk)["header"] is None


@pytest.mark.parametrize("name", ["services.img", "services.qcow2"])
def test_a_disk_of_services_stays_one_and_grows_with_each_add(tool, payload,
                                                              tmp_path, name):
    path, kind = tmp_path / name, "qcow2" if "qcow2" in name else "raw"
    tool("create", path, "--dry-run")
    assert not path.exists()
    tool("create", path)
    tool.refuses("is a disk of services already", "create", path)
    for step, count in ([], 1), (["A", "B"], 2), (["-A", "-B"], 1), (["C"], 1):
        for word in step:
            tool(*["remove", path, word[1]] if "-" in word else
                 ["add", path, "-", "--name", word], input=agent())
        raw = as_raw(path, kind)
        check_table(raw)
        assert len(ours(raw)) == len(table(raw)) == count
        assert tool.json("list", path)["disk-of-services"]
    assert list(pathlib.Path(tmp_path).glob("*beertool*")) == []


def test_create_takes_only_a_new_or_a_blank_disk(tool, image):
    disk = image(8 * MIB)
    disk.write(9000, b"data")
    tool.refuses("is not a blank disk", "create", disk)
    tool("create", blank := image(8 * MIB))
    check_table(blank)


def test_destroy_shrinks_an_image_that_ends_in_service_partitions(tool, system,
                                                                  payload):
    disk = system("mbr")
    tool("add", disk, payload(), "--name", "A", "--partition")
    tool.refuses("leave out --shrink", "destroy", disk, "--shrink")
    before = disk.sectors
    tool("add", disk, payload(), "--name", "B", "--at-end")
    tool("destroy", disk, "--shrink")
    assert disk.sectors == before + MIB and not ours(disk)
    systems.check_root(disk)


def test_a_partition_with_no_record_is_named_and_needs_force(tool, home,
                                                             tmp_path):
    disk, _ = home("partition")
    broken = ours(disk)[3]
    disk.write(broken["start"] + broken["size"] - 1, bytes(512))
    tool.warns("partition 3 of", "list", disk)
    assert b"partition 3: no BEER" in tool.run("verify", disk).stdout
    tool.refuses("--force", "backup", disk, tmp_path / "backup")
    tool.refuses("--force", "destroy", disk)
    tool("destroy", disk, "--force")
    assert not ours(disk)


def test_init_recommends_a_partition_only_beside_a_table(tool, system, image):
    assert "--partition' is the safe" in tool("init", system("mbr"),
                                              "--grow=1M")
    assert "--partition" not in tool("init", image(), "--grow=1M")


def test_standard_input_leaves_no_file_and_may_not_be_cut_short(tool, home,
                                                                tmp_path):
    (disk, _), spool = home("end"), tmp_path / "spool"
    spool.mkdir()
    data = agent() + bytes(20480) + agent()
    tool("add", disk, "-", "--name", "C", input=data,
         env=dict(TMPDIR=str(spool)))
    assert services(tool, disk)["C"] == data and not list(spool.iterdir())
    tool.refuses("is empty", "add", disk, "-", "--name", "D", input=b"")
    tool.refuses("set TMPDIR", "add", disk, "-", "--name", "D", input=data,
                 env=dict(TMPDIR=str(spool / "none")))
    backup = tool.run("backup", disk, "-").stdout
    tool.refuses("ends early", "restore", Image(tmp_path / "new", 9000), "-",
                 input=backup[:-9])


def test_a_partition_can_be_made_with_other_tools(tool, image, payload,
                                                  tmp_path):
    disk = partition(image(8 * MIB), "2048,2048\n4096,4096,da\n")
    node = Image(tmp_path / "node", 4096)
    tool("init", node, "--reserve", "1M")
    disk.write(4096, node.path.read_bytes())
    tool("add", disk, payload(), "--name", "A")
    assert tool.json("list", disk)["services"][0]["partition"] == 2
    tool.refuses("give --partition", "add", disk, payload(1 << 20), "--name",
                 "B")
    run("sfdisk", "--verify", disk)

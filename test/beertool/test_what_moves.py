"""A partition moves only where that is shown to be safe."""

import struct

import pytest

from beertool.judges import partition, run
from beertool.systems import MIB, contents, table
from beertool.volumes import put_volume

ADD = ("--name", "Rescue", "--partition")
ROOT = 4 * MIB
SUPERBLOCK = 1024
GRUB_TEXT = b"GRUB \0Geom\0Hard Disk\0Read\0 Error\0"
SYSLINUX = "/usr/lib/syslinux/mbr"


def make_ext(disk, start, size="2M"):
    run("mke2fs", "-qF", "-t", "ext4", "-O", "^has_journal",
        "-E", f"offset={start * 512},nodiscard", disk, size)


@pytest.fixture
def disk(image):
    """A blank partition, and a clean ext4 that fills the rest."""
    disk = partition(image(12 * MIB), f"label: dos\n2048,6144\n{ROOT},\n")
    make_ext(disk, ROOT)
    return disk


@pytest.fixture
def stays(tool, payload):
    def check(disk, why, *options):
        before = table(disk)
        last = max(before.values(), key=lambda part: part["start"])
        data = contents(disk, last)
        said = tool("add", disk, payload(), "--name", f"S{len(options)}",
                    "--partition", *options)
        assert why in said and "blocks its growth" in said
        assert before.items() <= table(disk).items()
        assert contents(disk, last) == data
        return said
    return check


@pytest.fixture
def moves(tool, payload):
    def check(disk, *options):
        number = max(table(disk))
        data = contents(disk, table(disk)[number])
        said = tool("add", disk, payload(), *ADD, *options)
        assert f"Moved partition {number}" in said
        assert contents(disk, table(disk)[number]) == data
    return check


def in_use(disk, start, field, bits):
    at = SUPERBLOCK + field
    old, = struct.unpack_from("<I", disk.read(start, 4), at)
    disk.write(start, struct.pack("<I", old ^ bits), offset=at)


def swap_header(signature):
    return (bytes(1024) + b"\1" + bytes(3051) + b"SWAPSPACE2"
            + signature.ljust(10, b"\0"))


def grub(jump, offset, sector):
    code = bytearray(jump.ljust(0x180, b"\0") + GRUB_TEXT)
    struct.pack_into("<I", code, offset, sector)
    return code


def test_a_clean_file_system_moves(disk, moves):
    moves(disk)


@pytest.mark.parametrize("start", [ROOT, MIB], ids=["itself", "another"])
@pytest.mark.parametrize("field, bits", [
    (58, 1), (58, 2), (96, 4), (100, 0x10000), (232, 12)],
    ids=["mounted", "errors", "journal", "orphan-file", "orphans"])
def test_nothing_moves_while_a_file_system_is_in_use(disk, stays, start, field,
                                                     bits):
    make_ext(disk, start)
    in_use(disk, start, field, bits)
    assert "--move" not in stays(disk, "not cleanly unmounted", "--move")


@pytest.mark.parametrize("signature", [
    b"S1SUSPEND", b"S2SUSPEND", b"ULSUSPEND", b"LINHIB0001",
    b"\xed\xc3\x02\xe9\x98\x56\xe5\x0c"])
def test_every_kind_of_hibernation_is_seen(disk, stays, signature):
    disk.write(MIB, swap_header(signature))
    stays(disk, "is hibernating", "--move")


def test_hibernation_in_a_logical_partition_is_seen(image, stays):
    disk = partition(image(12 * MIB), "label: dos\n"
                     "x1: start=2048, size=6144, type=5\n"
                     f"x2: start={ROOT}\nx5: start=4096, size=2048\n")
    make_ext(disk, ROOT)
    disk.write(4096, swap_header(b"S1SUSPEND"))
    stays(disk, "is hibernating", "--move")


def put(disk, kind, start, sectors):
    disk.write(start, bytes(sectors * 512))
    put_volume(disk, kind, sectors * 512, start * 512)


@pytest.mark.parametrize("start, sectors", [(ROOT, 8 * MIB), (MIB, 3 * MIB)])
@pytest.mark.parametrize("options", [[], ["--move"]])
def test_a_system_that_hibernates_inside_lvm_stays(disk, stays, start, sectors,
                                                   options):
    put(disk, "LVM2_member", start, sectors)
    disk.write(start + 2 * MIB + 1, swap_header(b"S1SUSPEND"))
    stays(disk, "is hibernating" if options else "LVM", *options)


@pytest.mark.parametrize("start, sectors", [(ROOT, 8 * MIB), (MIB, 3 * MIB)])
def test_lvm_moves_only_on_request(disk, tool, payload, moves, start, sectors):
    put(disk, "LVM2_member", start, sectors)
    disk.write(start + MIB, b"text" * 1021 + b"  S1SUSPEND")
    said = tool("add", disk, payload(), *ADD, "--dry-run")
    assert "--move" in said and "Would move" not in said
    moves(disk, "--move")


@pytest.mark.parametrize("lba", [0, MIB], ids=["mbr", "chained"])
@pytest.mark.parametrize("code", [
    grub(b"\xeb\x48\x90", 0x44, ROOT + 700),
    grub(b"\xeb\x63\x90", 0x5c, ROOT + 700), b"\xfa\xeb\x21\x01\xb4\x01LILO"],
    ids=["grub-0.97", "grub-2", "lilo"])
def test_boot_code_that_holds_an_address_within_pins_it(disk, stays, lba,
                                                        code):
    disk.write(lba, code)
    stays(disk, "boot code", "--move")


@pytest.mark.parametrize("code", [
    grub(b"\xeb\x48\x90", 0x44, 1), grub(b"\xeb\x63\x90", 0x5c, 1),
    "mbr.bin", "altmbr.bin", "gptmbr.bin", "parted"], ids=lambda code:
    code if isinstance(code, str) else code[:2].hex())
def test_boot_code_that_points_elsewhere_is_no_obstacle(disk, image, moves,
                                                        code):
    if code == "parted":
        run("parted", "-s", other := image(), "mklabel", "msdos")
        code = other.read(0)[:440]
    elif isinstance(code, str):
        code = open(f"{SYSLINUX}/{code}", "rb").read()
    assert any(code)
    disk.write(0, code)
    moves(disk)


def test_unknown_boot_code_needs_the_users_word(disk, tool, payload, moves):
    disk.write(0, b"\xfa\x31\xc0\x8e\xd8\xcd\x13")
    said = tool("add", disk, payload(), *ADD, "--dry-run")
    assert "unknown boot code" in said and "--move" in said
    moves(disk, "--move")


@pytest.mark.parametrize("kind", ["vfat", "ntfs"])
def test_a_volume_that_records_its_place_never_moves(disk, stays, kind):
    put(disk, kind, ROOT, 8 * MIB)
    stays(disk, "another place", "--move")


def test_xfs_is_judged_by_its_log(plain, image, payload):
    run("mkfs.xfs", "-q", volume := image(300 * MIB))
    disk = partition(image(301 * MIB), "label: dos\n2048,\n")
    run("dd", f"if={volume.path}", f"of={disk.path}", "bs=1M", "seek=1",
        "conv=sparse,notrunc")
    args = "add", disk, payload(), *ADD, "--dry-run"
    assert "Would move partition 1" in plain(*args)
    log = MIB + int(run("xfs_db", "-c", "sb", "-c", "addr logstart", "-c",
                        "daddr", volume).split()[-1])
    # A later record, with the start of a transaction in place of the unmount.
    record = bytearray(disk.read(log, 2))
    record[20:24], record[512 + 9] = struct.pack(">I", 2), 1
    disk.write(log + 2, record)
    assert "not cleanly unmounted" in plain(*args, "--move")


def test_move_and_at_end_exclude_each_other(tool, disk, payload):
    tool.refuses("exclude", "add", disk, payload(), "--name", "A", "--move",
                 "--at-end", status=2)

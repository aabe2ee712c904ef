"""Initrds, arguments, files that were cut short, pipes and flags."""

import pytest

from beertool.judges import run
from support.scenes import MEMTEST

# Of the cpio archive "plain".
PACKERS = dict(cpio="cat", gzip="gzip", xz="xz --check=crc32",
               Zstandard="zstd", LZ4="lz4 -l")


@pytest.fixture
def sh(tmp_path):
    return lambda script: run("bash", "-ec", f"cd '{tmp_path}'; {script}")


@pytest.fixture
def archive(sh, payload):
    sh(f"cp {payload(300001)} one; seq 99999 >two; printf 'one\\ntwo\\n' |"
       " cpio --quiet -o -H newc >plain")


def test_initrds_and_arguments_are_joined_in_order(tool, services, payload,
                                                   tmp_path):
    first, second = payload(1001), payload(600)
    tool("add", services, MEMTEST, "--name", "K", "--initrd", first,
         "--append", "a=1", "--initrd", second, "--append", "b c")
    assert tool.json("list", services)["services"][0]["arguments"] == "a=1 b c"
    tool("extract", services, "K", tmp_path / "k", "--initrd", tmp_path / "i")
    # The kernel looks for the next archive at a multiple of four bytes.
    assert ((tmp_path / "i").read_bytes()
            == first.read_bytes() + bytes(3) + second.read_bytes())
    tool("set", services, "K", "--append", "d", "--append", "e")
    assert tool.json("list", services)["services"][0]["arguments"] == "d e"


@pytest.mark.parametrize("early", [False, True], ids=["alone", "microcode"])
@pytest.mark.parametrize("packer", PACKERS)
def test_an_initrd_that_was_cut_short_is_refused(tool, services, archive, sh,
                                                 tmp_path, packer, early):
    sh(f"{PACKERS[packer]} <plain >packed;"
       f" cat {'plain' * early} packed >whole")
    whole, cut = (tmp_path / "whole").read_bytes(), tmp_path / "cut"
    args = "add", services, MEMTEST, "--name", "K", "--initrd"
    for missing in 1500, (tmp_path / "packed").stat().st_size // 2:
        cut.write_bytes(whole[:-missing])
        tool.refuses(f"ends within its {packer} data", *args, cut)
    tool.warns("is truncated", *args, cut, "--force", "--dry-run")
    tool(*args, tmp_path / "whole")


def test_an_initrd_beyond_the_kernels_limit_is_refused(tool, services, payload,
                                                       tmp_path):
    kernel = bytearray(open(MEMTEST, "rb").read())
    kernel[0x22c:0x230] = (0x7fffff).to_bytes(4, "little")
    (path := tmp_path / "kernel").write_bytes(kernel)
    args = "add", services, path, "--name", "K", "--initrd"
    tool.refuses("limit of 0x7fffff", *args, payload(7 << 20))
    tool(*args, payload(1 << 20))


def test_a_floppy_may_end_after_its_files_but_not_within(tool, services, sh,
                                                         payload, tmp_path):
    sh(f"mkfs.fat -C f 1440; syslinux f; mcopy -i f {payload(400000)} ::A;"
       " head -c 450000 f >within; head -c 700000 f >after")
    tool.refuses("ends before the files", "add", services, tmp_path / "within",
                 "--name", "A")
    tool("add", services, tmp_path / "after", "--name", "A")


def test_a_disk_image_that_ends_early_is_told_of_force(tool, services, sh,
                                                       payload, tmp_path):
    sh(f"truncate -s 4M usb; echo 2048, | sfdisk -q usb; truncate -s 2M usb;"
       f" dd if={payload()} of=usb bs=440 count=1 conv=notrunc")
    args = "add", services, tmp_path / "usb", "--name", "A"
    tool.refuses("--force", *args)
    tool.warns("is truncated", *args, "--force")


def test_a_second_this_boot_gets_a_note(tool, prepared, payload):
    add = "add", prepared, payload(), "--name"
    assert "Note" not in tool(*add, "A", "--this-boot")
    assert "Note" not in tool(*add, "B") + tool("set", prepared, "A",
                                                "--this-boot")
    assert "'A' has --this-boot" in tool("set", prepared, "B", "--this-boot")
    assert "'B' has --this-boot" in tool(*add, "C", "--this-boot")


def test_a_missing_option_is_named(tool, prepared, payload):
    tool.refuses("add needs --name", "add", prepared, payload(), status=2)
    tool.refuses("init needs --grow or --reserve", "init", prepared, status=2)


def test_a_pipe_serves_as_any_file(plain, services, sh, payload, tmp_path):
    file, tool = payload(1 << 20), f"{plain.path} %s {services}"
    sh(f"""gzip <{file} >f.gz
        {tool % 'add'} <(zcat f.gz) --name A
        {tool % 'add'} <(cat {MEMTEST}) --name K --initrd <(zcat f.gz)
        {tool % 'backup'} >(gzip >b.gz); wait $!
        {tool % 'restore'} <(zcat b.gz) --force
        {tool % 'extract'} A - | cmp - {file}""")


@pytest.mark.parametrize("count", [0, 6, 15])
def test_the_record_for_the_flash_has_every_entry(tool, prepared, payload,
                                                  tmp_path, count):
    for number in range(count):
        tool("add", prepared, payload(), "--name", f"S{number}")
    tool("backup", prepared, file := tmp_path / "record", "--record")
    whole = b"".join(prepared.read(prepared.sectors - 1 - i) for i in range(3))
    assert file.read_bytes() == whole[:128 + 64 * (count + (count > 0))]


def test_partitions_have_no_record_for_the_flash(tool, services, tmp_path):
    tool.refuses("only an area at the end", "backup", services,
                 tmp_path / "record", "--record")
    assert not (tmp_path / "record").exists()

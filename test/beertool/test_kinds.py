"""add tells a file's kind, and accepts as bootable only what can start."""

import os
import resource

import pytest

from beertool.judges import run
from beertool.systems import contents, ours
from support.homes import kernel_file
from support.images import pattern, view
from support.scenes import MEMTEST

IPXE = "/usr/lib/ipxe/ipxe.iso"
GRUB_FLOPPY = "/usr/lib/grub-rescue/grub-rescue-floppy.img"
ISO = "xorrisofs -quiet -V LABEL -o file -no-emul-boot"


@pytest.fixture
def services(tool, tmp_path):
    tool("create", tmp_path / "services.img")
    return tmp_path / "services.img"


@pytest.fixture
def made(tmp_path, payload):
    """What a shell command makes of a floppy, or of a folder with one."""
    (tmp_path / "root").mkdir()
    payload(4096).rename(tmp_path / "root/floppy")

    def make(command):
        run("sh", "-ec", f"cd '{tmp_path}'; {command}")
        return tmp_path / "file"
    return make


def kinds(tool, disk):
    return [service["kind"] for service in tool.json("list", disk)["services"]]


PARTITIONED = ("cp root/floppy file; truncate -s 4M file;"
               " dd if=/dev/zero of=file bs=1 seek=446 count=64 conv=notrunc;"
               " echo 2048, | sfdisk -q file")


@pytest.mark.parametrize("command, options, kind", [
    ("cp root/floppy file", "", "floppy"),
    (f"{ISO} -b floppy root", "", "cd"),
    (f"{ISO} -e floppy -eltorito-alt-boot -no-emul-boot -b floppy root", "",
     "cd"),
    (f"cp {GRUB_FLOPPY} file", "--size 1440K", "floppy"),
    (f"cp {IPXE} file", "--kind DISK", "disk"),
    (f"cp {IPXE} file", "--no-bootable", "floppy"),
    (PARTITIONED, "", "disk"), (PARTITIONED, "--drive-b", "floppy"),
    (f"cp {MEMTEST} file", "", "linux"),
    (f"cp {MEMTEST} file", "--size 1440K", "floppy"),
    (f"cp {MEMTEST} file; truncate -s 1440K file", "", "floppy"),
    ("mkfs.fat -C --mbr=y file 2880; syslinux file", "", "floppy")])
def test_the_kind_is_told_and_said(tool, services, made, command, options,
                                   kind):
    file = made(command)
    assert f"its kind is {kind}." in tool("add", services, file, "--name", "A",
                                          *options.split())
    assert kinds(tool, services) == [kind] and f" {kind} " in tool("list",
                                                                   services)
    copy = tool.run("extract", services, "A", "-").stdout
    assert copy == file.read_bytes() or "--size" in options
    tool("verify", services)


@pytest.mark.parametrize("command, options, why", [
    ("gzip <root/floppy >file", "", "'zcat FILE | beertool add"),
    ("xz <root/floppy >file", "", "'xzcat FILE | beertool add"),
    ("zip -q - root/floppy >file", "", "'unzip' it"),
    ("qemu-img convert -O qcow2 root/floppy file", "",
     "qemu-img convert -O raw"),
    ("cp /usr/lib/ipxe/ipxe.efi file", "", "is a program for UEFI"),
    ("cp /bin/true file", "", "is an ELF program"),
    (f"cp {MEMTEST} file", "--size 1.44M", "leave out --size"),
    (f"cp {IPXE} file", "--size 12M", "give --kind cd"),
    (f"{ISO} -e floppy root", "", "boots only under UEFI"),
    (f"mkfs.fat -C root/esp 360; {ISO} -b esp root", "",
     "boots only under UEFI"),
    ("xorrisofs -quiet -o file root", "", "has no El Torito boot catalog"),
    *((f"head -c {size} {IPXE} >file", "", "is truncated")
      for size in (512, 30000, 34816, 36864, 1000000)),
    *((f"echo '{tag}' >file", "", "is a web page") for tag in (
        "<!DOCTYPE html>", "<!doctype html>", "<HTML>", "<?xml version")),
    (f"head -c 100000 {MEMTEST} >file", "", "is truncated"),
    (PARTITIONED + "; truncate -s 3M file", "", "is truncated"),
    ("truncate -s 4M file; echo , | sfdisk -q -X gpt file", "",
     "only under UEFI"),
    ("cp root/floppy file", "--append quiet", "no header of the Linux boot"),
    ("cp root/floppy file", "--kind cd", "has no El Torito")])
def test_what_would_not_start_is_refused_with_what_to_do(tool, services, made,
                                                         command, options,
                                                         why):
    args = services, made(command), "--name", "A", *options.split()
    tool.refuses(why, "add", *args)
    tool.warns(why, "add", *args, "--force")


def test_data_is_checked_when_it_is_made_bootable(tool, services):
    tool("add", services, IPXE, "--name", "A", "--no-bootable")
    tool.refuses("is an ISO", "set", services, "A", "--bootable")


@pytest.mark.parametrize("options, why", [
    ("--kind iso", "floppy, cd, disk or linux"),
    ("--kind cd --drive-b", "kind floppy"),
    ("--kind disk --append a", "kind linux"),
    ("--append a --load-sectors 2", "exclude")])
def test_options_of_another_kind_are_wrong_usage(tool, services, options, why):
    tool.refuses(why, "add", services, IPXE, "--name", "A", *options.split(),
                 status=2)


def test_a_kernel_keeps_its_initrd_and_takes_new_arguments(tool, services,
                                                           tmp_path):
    files = {name: tmp_path / name
             for name in ("kernel", "initrd", "a", "b", "backup")}
    files["kernel"].write_bytes(kernel_file(longest=3000))
    initrd = pattern("initrd", (1 << 20) + 7)
    tool("add", services, files["kernel"], "--name", "A", "--initrd", "-",
         "--append", "one", input=initrd)
    tool.refuses("can be given 3000", "set", services, "A", "--append",
                 "x" * 3001)
    tool.refuses("on one line", "set", services, "A", "--append", "a\nb")
    tool.refuses("kind floppy", "set", services, "A", "--load-sectors", "1")
    for arguments in "é" * 1500, "", 'two "2"':
        tool("set", services, "A", "--append", arguments)
        listed, = tool.json("list", services)["services"]
        assert listed["arguments"].encode("latin-1").decode() == arguments
    assert 'Arguments: two "2"' in tool("list", services)

    tool("backup", services, files["backup"])
    tool("create", other := tmp_path / "other", "--sector-size", "4096")
    tool("restore", other, files["backup"])
    assert "--initrd FILE" in tool("extract", other, "A", files["a"])
    tool("extract", other, "A", files["a"], "--initrd", files["b"])
    assert files["a"].read_bytes() == files["kernel"].read_bytes()
    assert files["b"].read_bytes() == initrd
    assert tool.run("extract", other, "A", files["a"], "--initrd",
                    "-").stdout == initrd
    tool("verify", other)


def test_each_iso_starts_a_partition_that_has_its_label(tool, services, made,
                                                        tmp_path):
    file, backup = made(f"{ISO} -b floppy root"), tmp_path / "backup"
    tool("add", services, file, "--name", "A")
    tool("add", services, IPXE, "--name", "B")
    tool("backup", services, backup)
    tool("restore", services, backup, "--force")
    first, second = ours(services).values()
    assert 'LABEL="LABEL"' in run("blkid", "-p", "-O",
                                  str(first["start"] * 512), services)
    assert contents(services, second).startswith(open(IPXE, "rb").read())

    node = tmp_path / "node"
    node.write_bytes(contents(services, second))
    assert view(node).header()["hpa_start"] == 0
    tool("set", node, "B", "--name", "C")
    tool("backup", node, backup)
    tool("restore", node, backup, "--force")
    assert "No faults; 1 service." in tool("verify", node)
    assert node.read_bytes().startswith(open(IPXE, "rb").read())


def test_an_iso_at_the_end_gets_a_note_and_needs_room_for_its_row(tool, image,
                                                                  made):
    disk, file = image(), made(f"{ISO} -b floppy root")
    tool("init", disk, "--grow", file.stat().st_size + 512)
    tool.refuses("not with the table", "add", disk, file, "--name", "A")
    tool("init", disk := image(), "--grow", "1M")
    assert "a live system will not find" in tool("add", disk, file, "--name",
                                                 "A")
    disk.write(disk.entries()[0]["start"] + 70, b"changed")
    assert b"do not match their digest" in tool.run("verify", disk).stdout


def test_grubs_floppy_still_fits_an_area_of_its_own_size(tool, image):
    tool("init", disk := image(), "--grow", os.path.getsize(GRUB_FLOPPY) + 512)
    assert "its kind is floppy" in tool("add", disk, GRUB_FLOPPY, "--name",
                                        "A")


def test_a_lost_kind_is_told_again(tool, services):
    tool("add", services, IPXE, "--name", "A")
    part, = ours(services).values()
    view(services).write(part["start"] + part["size"] - 272, bytes(8192))
    tool("set", services, "A", "--rehash")
    assert kinds(tool, services) == ["cd"]
    tool("verify", services)


@pytest.mark.slow
def test_an_iso_of_5_gib_takes_little_memory(plain, services, made):
    file = made(f"{ISO} -b floppy root; truncate -s 5G file; echo end >>file")
    plain("add", services, file, "--name", "A",
          preexec_fn=lambda: resource.setrlimit(
              resource.RLIMIT_DATA, (32 << 20, 32 << 20)))
    assert view(services).read(ours(services)[1]["start"]
                               + (5 << 21))[:4] == b"end\n"

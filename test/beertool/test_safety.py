"""What beertool will not write to, and what is left when it is cut short."""

import itertools
import json
import os
import re
import subprocess

import pytest

WRITES = ["fallocate", "pwrite64", "fdatasync"]
FAULTS = ["error=ENOSPC", "signal=KILL"]


@pytest.mark.parametrize("kind, options", [
    ("qcow2", []), ("qcow", []), ("qed", []), ("vmdk", []), ("vdi", []),
    ("vmdk", ["-o", "subformat=monolithicFlat"]), ("vhdx", []), ("vpc", []),
    ("vpc", ["-o", "subformat=fixed"]), ("parallels", [])])
def test_other_image_formats_are_refused(tool, tmp_path, program, payload,
                                         kind, options):
    path = tmp_path / "disk.img"
    program("qemu-img", "create", "-f", kind, *options, path, "4M")
    tool.refuses("qemu-img convert", "init", path, "--grow", "1M")
    tool.refuses("not raw", "add", path, payload(), "--name", "A")
    tool.refuses("not raw", "list", path)


@pytest.mark.parametrize("packer, suffix", [("gzip", "gz"), ("xz", "xz")])
def test_a_compressed_image_is_refused(tool, payload, program, packer, suffix):
    path = payload(4096)
    program(packer, path)
    tool.refuses(f"{packer} format", "init", f"{path}.{suffix}", "--grow",
                 "1M")


def test_only_a_regular_file_is_a_disk(tool, tmp_path):
    os.mkfifo(tmp_path / "fifo")
    for path in tmp_path, tmp_path / "fifo":
        result = tool.run("init", path, "--grow", "1M")
        assert result.returncode == 1
        assert b"not a regular file" in result.stderr


@pytest.mark.parametrize("size, why", [(0, "is empty"), (1000, "whole")])
def test_an_image_has_whole_sectors(tool, payload, size, why):
    tool.refuses(why, "init", payload(size), "--grow", "1M")


@pytest.mark.parametrize("mode", ["", ",snapshot=on"])
def test_an_image_that_qemu_holds_is_read_but_not_written(
        tool, image, prepared, payload, mode):
    blank = image()
    with subprocess.Popen(
            ["timeout", "120", "qemu-system-x86_64", "-S", "-nic", "none",
             "-display", "none", "-qmp", "stdio",
             "-drive", f"format=raw,file={prepared.path}{mode}",
             "-drive", f"format=raw,file={blank.path}{mode}"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as qemu:
        try:
            qemu.stdout.readline()
            qemu.stdin.write(b'{"execute": "qmp_capabilities"}\n')
            assert "return" in json.loads(qemu.stdout.readline())
            tool.refuses("in use", "init", blank, "--grow", "1M")
            tool.refuses("in use", "add", prepared, payload(), "--name", "A")
            assert "No services" in tool("list", prepared)
        finally:
            qemu.terminate()
    tool("add", prepared, payload(), "--name", "A")


def test_messages_never_land_on_the_disk(tool, prepared):
    tool.refuses("", "init", prepared, "--grow", "1M",
                 preexec_fn=lambda: os.close(2))


def interrupted(tool, disk, call, fault, *args):
    """Yield the result of each run in which one more `call` gets through."""
    original = disk.path.read_bytes()
    for number in itertools.count(1):
        disk.path.write_bytes(original)
        result = tool.run(*args, under=[
            "strace", "-o", os.devnull,
            "-e", f"inject={call}:{fault}:when={number}"])
        if result.returncode == 0:
            assert number > 1, result.stderr
            return
        if fault == "signal=KILL":
            assert result.returncode == -9
        else:
            assert result.returncode == 1
            assert b"No space left" in result.stderr
        yield result


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("call", WRITES[1:])
def test_an_interrupted_init_leaves_the_old_or_the_new_disk(tool, image, call,
                                                            fault):
    disk = image()
    for result in interrupted(tool, disk, call, fault,
                              "init", disk, "--grow", "1M"):
        if disk.sectors != 4096:
            assert result.returncode != 1
            assert (disk.sectors, disk.header()["hpa_start"]) == (6144, 4096)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("call", WRITES)
@pytest.mark.parametrize("count", [2, 6, 7])
def test_an_interrupted_add_leaves_the_old_or_the_new_services(
        tool, prepared, payload, count, call, fault):
    prepared.write(0, payload(6143 * 512).read_bytes())
    prepared.put_record([dict(start=4096 + i, size=1, name=b"%d" % i)
                         for i in range(count)], hpa_start=4096)
    file, old = payload(8192), prepared.services()
    user = prepared.read(0, 4096)
    for _ in interrupted(tool, prepared, call, fault,
                         "add", prepared, file, "--name", "A"):
        assert prepared.services() in (old, old | {"A": file.read_bytes()})
        assert prepared.read(0, 4096) == user


def test_the_header_is_written_last_between_two_flushes(tool, prepared,
                                                        payload, tmp_path):
    prepared.put_record([dict(start=4096 + i, size=1) for i in range(6)],
                        hpa_start=4096)
    log = tmp_path / "log"
    tool("add", prepared, payload(), "--name", "A",
         under=["strace", "-o", log, "-s0", "-e", "pwrite64,fdatasync"])
    steps = [int(offset) // 512 if offset else "flush" for offset in
             re.findall(r"(?:fdatasync\(\d+|, (\d+))\) += ", log.read_text())]
    assert steps == [4102, 6142, "flush", 6143, "flush"]

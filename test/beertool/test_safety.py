"""What beertool will not write to."""

import json
import os
import re
import subprocess

import pytest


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
        tool, image, prepared, payload, program, mode):
    blank, qcow2 = image(), payload()
    program("qemu-img", "create", "-f", "qcow2", qcow2, "1M")
    with subprocess.Popen(
            ["timeout", "120", "qemu-system-x86_64", "-S", "-nic", "none",
             "-display", "none", "-qmp", "stdio",
             "-drive", f"format=raw,file={prepared.path}{mode}",
             "-drive", f"format=qcow2,file={qcow2}{mode}",
             "-drive", f"format=raw,file={blank.path}{mode}"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as qemu:
        try:
            qemu.stdout.readline()
            qemu.stdin.write(b'{"execute": "qmp_capabilities"}\n')
            assert "return" in json.loads(qemu.stdout.readline())
            tool.refuses("in use", "init", blank, "--grow", "1M")
            tool.refuses("in use", "add", prepared, payload(), "--name", "A")
            tool.refuses("in use", "init", qcow2, "--grow", "1M")
            tool.refuses("in use", "destroy", prepared, "--dry-run")
            tool.refuses("has no record", "list", qcow2)
            tool.warns("in use", "backup", prepared, payload())
            assert "No services" in tool("list", prepared)
        finally:
            qemu.terminate()
    tool("add", prepared, payload(), "--name", "A")


def test_messages_never_land_on_the_disk(tool, prepared):
    tool.refuses("", "init", prepared, "--grow", "1M",
                 preexec_fn=lambda: os.close(2))


def test_the_header_is_written_last_between_two_flushes(tool, prepared,
                                                        payload, tmp_path):
    prepared.put_record([dict(start=4096 + i, size=1) for i in range(6)],
                        hpa_start=4096)
    log = tmp_path / "log"
    tool("add", prepared, payload(), "--name", "A",
         under=["strace", "-o", log, "-s0", "-e", "pwrite64,fdatasync"])
    steps = [int(offset) // 512 if offset else "flush" for offset in
             re.findall(r"(?:fdatasync\(\d+|, (\d+))\) += ", log.read_text())]
    assert steps == [4102, 6126, "flush", 6134, 6142, "flush", 6143, "flush"]

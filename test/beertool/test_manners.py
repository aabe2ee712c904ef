"""Dry runs, the progress bar, memory, and the commands that the docs print."""

import contextlib
import os
import pty
import re
import subprocess

import pytest

from beertool.judges import ENV, TABLES, partition
from support import linux
from support.build import TOP
from support.images import digest


@pytest.mark.parametrize("kind", ["raw", "qcow2"])
def test_a_dry_run_says_what_the_real_one_does(plain, image, payload, program,
                                               tmp_path, kind):
    (work := tmp_path / "work").mkdir()
    disk = work / "disk"
    program("qemu-img", "convert", "-O", kind,
            partition(image(8192), TABLES["dos"]), disk)
    for command, *args in [
            ("init", "--reserve", "64K"), ("add", payload(), "--name", "A"),
            ("set", "A", "--hidden"), ("set", "--hpa-start", 8000),
            ("extract", "A", "a"), ("backup", "b"), ("remove", "A"),
            ("destroy",), ("ccm", "--geometry", "1/1/1"), ("ccm", "--clear"),
            ("restore", "b", "--grow", "1M"), ("move",),
            ("destroy", "--shrink")]:
        if command == "move":
            program("qemu-img", "resize", "-f", kind, disk, "+2M")
        before = {path: digest(path) for path in work.iterdir()}
        would = plain(command, disk, *args, "--dry-run", cwd=work).split()
        assert {path: digest(path) for path in work.iterdir()} == before
        assert would[0] == "Would"
        assert plain(command, disk, *args, cwd=work).split()[1:] == would[2:]
        assert {path: digest(path) for path in work.iterdir()} != before


@pytest.fixture
def long_copy(plain, image, payload):
    disk, file = image(), payload(1 << 20)
    with open(file, "ab") as stream:
        stream.write(file.read_bytes() * 63)
    plain("init", disk, "--grow", "200M")
    yield "add", disk, file, "--name"
    file.unlink()


def test_a_long_copy_shows_a_bar_only_on_a_terminal(plain, long_copy):
    plain(*long_copy, "A")
    ours, theirs = pty.openpty()
    shown = b""
    with subprocess.Popen([plain.path, *long_copy, "B"], stderr=theirs):
        os.close(theirs)
        with contextlib.suppress(OSError):
            while data := os.read(ours, 4096):
                shown += data
    os.close(ours)
    assert re.search(rb"\rCopying +\[#{20} {20}\]  50%\r", shown)
    assert re.search(rb"100%\r +\r$", shown)


def test_memory_does_not_grow_with_the_service(plain, long_copy, tmp_path):
    disk, log = long_copy[1], tmp_path / "log"
    for args in (*long_copy, "A"), ("extract", disk, "A", long_copy[2]):
        plain(*args, under=["/usr/bin/time", "-f", "%M", "-o", log])
        assert int(log.read_text()) < 16 * 1024


@pytest.mark.slow
def test_the_benchmark_gives_a_ratio_for_each_copy(plain, tmp_path):
    output = subprocess.run(
        [TOP / "scripts/bench-beertool"], text=True, stdout=subprocess.PIPE,
        check=True, timeout=600, env=ENV | dict(
            BENCH_MIB="1", BENCH_ROUNDS="1", TMPDIR=str(tmp_path))).stdout
    assert len(re.findall(r"^\w+-\w+( +\d+\.\d+){3}$", output, re.M)) == 8
    assert len(re.findall(r"^(replace|unchanged)( +\d+\.\d+){3}$", output,
                          re.M)) == 2
    assert re.search(r"list reads \d+ bytes", output)


@pytest.fixture
def shell(plain, payload, program, tmp_path):
    """Run a script among the files that the examples name."""
    for name in "floppy.img", "floppy-2.img":
        payload(1474560).rename(tmp_path / name)
    program("qemu-img", "create", "-f", "qcow2", tmp_path / "disk.qcow2",
            "64M")
    (tmp_path / "rescue.iso").symlink_to("/usr/lib/ipxe/ipxe.iso")
    program("sh", "-ec", """cd "$0"; truncate -s 8M vm.raw
        echo size=+ | sfdisk -q --label gpt vm.raw
        qemu-img convert -O qcow2 vm.raw vm.qcow2""", tmp_path)
    program("truncate", "-s", "256M", tmp_path / "larger.img")
    (tmp_path / "scripts").symlink_to(TOP / "scripts")
    env = ENV | dict(PATH=f"{plain.path.parent}:{ENV['PATH']}")
    return lambda script: subprocess.run(
        ["bash", "-exc", script], cwd=tmp_path, env=env, timeout=300)


def test_the_examples_of_help_work_in_order(plain, shell):
    examples = plain("--help").partition("Examples:\n")[2]
    assert len(examples.splitlines()) == 14
    assert shell(examples).returncode == 0


def test_the_examples_of_the_man_page_work_in_order(shell):
    page = (TOP / "tools/beertool/beertool.8").read_text().replace("\\-", "-")
    script = "".join(re.findall(r"^\.EX\n(.*?)^\.EE", page, re.M | re.S))
    assert "beertool move" in script
    assert shell(script).returncode == 0


@pytest.mark.slow
def test_the_commands_of_the_guide_work_in_order(shell, tmp_path):
    (tmp_path / "vmlinuz").symlink_to(linux.kernel())
    (tmp_path / "initrd.img").write_bytes(b"initrd")
    guide = (TOP / "docs/beertool.md").read_text()
    script = "".join(re.findall(r"^```sh\n(.*?)^```", guide, re.M | re.S))
    assert "--partition" in script and "sgdisk" in script
    assert shell(script).returncode == 0

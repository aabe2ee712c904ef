"""The host's room, its locks, its programs and its libraries."""

import os
import pathlib
import signal
import subprocess
import threading
import time

import pytest

from beertool.judges import as_raw, partition, run
from beertool.systems import MIB, check_root, check_table, ours, table
from support.images import digest, view

ADD = "--name", "A", "--partition"

NO_DISCARD = """
#include <errno.h>
int fallocate64() { errno = EOPNOTSUPP; return -1; }
"""

# As Debian 13's has, with a flag that must stay on for writes to work.
NEWER_LIBNBD = """
#include <dlfcn.h>
#include <stdlib.h>
#define REAL(name) ((unsigned (*)())dlsym(RTLD_NEXT, name))
unsigned nbd_get_strict_mode(void *nbd)
{
    return REAL("nbd_get_strict_mode")(nbd) | 1 << 20;
}
int nbd_set_strict_mode(void *nbd, unsigned flags)
{
    if (!(flags >> 20))
        abort();
    return REAL("nbd_set_strict_mode")(nbd, flags & 0xfffff);
}
"""

# Each makes "vm" of the raw disk $1.
IMAGES = dict(
    raw="cp --sparse=always $1 vm",
    qcow2="qemu-img convert -O qcow2 $1 vm",
    overlay="qemu-img create -q -f qcow2 -F raw -b $1 vm",
    old_overlay="qemu-img create -q -f qcow2 -o compat=0.10 -F raw -b $1 vm",
    snapshot="qemu-img convert -O qcow2 $1 vm; qemu-img snapshot -c old vm",
    compressed="qemu-img convert -c -O qcow2 $1 vm")


@pytest.mark.slow
@pytest.mark.parametrize("kind", IMAGES)
def test_a_move_is_refused_at_once_or_done(plain, system, payload, tmp_path,
                                           small_host, kind):
    """With more and more room, until the dry run says yes."""
    name, path = "raw" if kind == "raw" else "qcow2", tmp_path / "vm"
    run("sh", "-ec", f"cd {tmp_path}; {IMAGES[kind]}", "sh", system("gpt"))
    args = "add", path, payload(), *ADD, "--format", name
    for room in range(2048, 20000, 1024):
        host = small_host(path, path.stat().st_blocks * 512 + room * 1024)
        if not plain.run(*args, "--dry-run", env=host).returncode:
            break
        plain.refuses("may take", *args, env=host)
    output = plain(*args, env=host)
    assert room > 2048 and "Moved partition 1" in output
    assert ("larger on the host" in output) == (kind not in ("raw", "qcow2"))
    # The root has a little over 3 MiB of data.
    assert room < (14000 if "old" in kind else 10000)
    check_root(as_raw(path, name))


@pytest.mark.parametrize("area", [False, True])
def test_a_qed_image_gets_its_partition(tool, system, payload, tmp_path, area):
    path = tmp_path / "vm"
    run("qemu-img", "convert", "-O", "qed", system("gpt"), path)
    if area:
        tool("init", path, "--grow", "4M")
        tool("add", path, payload(), "--name", "Old")
    assert "blocks its growth" in tool("add", path, payload(), *ADD)
    assert f"No faults; {1 + area} service" in tool("verify", path)
    check_root(as_raw(path, "qed"))


def test_a_preallocated_image_stays_so(tool, system, payload):
    disk = system("gpt")
    run("fallocate", "-l", str(disk.sectors * 512), disk)
    for args in ("add", disk, payload(), *ADD), ("remove", disk, "A"):
        tool(*args)
        assert disk.path.stat().st_blocks >= disk.sectors
    assert table(disk)[1]["start"] > 4 * MIB
    check_root(disk)


@pytest.mark.parametrize("others", [0, 1])
def test_a_disk_of_services_uses_its_room_again(plain, services, iso, payload,
                                                preload, others):
    env, sizes = preload(NO_DISCARD), set()
    for version in range(4):
        plain("add", services, iso("I", size=3 << 20), "--name", "I", env=env)
        if others and not version:
            plain("add", services, payload(), "--name", "Other")
        sizes.add(services.stat().st_size)
        plain("verify", services)
        check_table(services)
        plain("remove", services, "I", env=env)
    assert len(sizes) == 1


def test_room_before_the_users_partition_is_used_again(plain, system, payload,
                                                       preload):
    disk, env, places = system("mbr"), preload(NO_DISCARD), []
    for _ in range(2):
        plain("add", disk, payload(2 << 20), *ADD, env=env)
        places.append(table(disk))
        plain("remove", disk, "A", env=env)
    assert places[0] == places[1]


def test_flock_is_waited_for_and_then_refuses(tool, image, payload):
    disk = partition(image(8 * MIB), ",1M\n")
    with subprocess.Popen(["flock", "--shared", disk, "sh", "-c", "echo; cat"],
                          stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        tool.refuses("holds its lock", "add", disk, payload(), *ADD)
        assert "sectors" in tool.run("list", disk, "--json").stdout.decode()
        threading.Timer(0.5, holder.stdin.close).start()
        tool("add", disk, payload(), *ADD)


@pytest.mark.parametrize("close", [[], ["--close"]])
def test_a_lock_that_a_parent_holds_is_ours(tool, image, close):
    disk = image()
    tool("init", disk, "--grow", "1M", under=["flock", *close, disk])
    assert disk.has_record()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_server_that_is_starting_ends_with_the_tool(plain, stand_in,
                                                      tmp_path, how):
    run("qemu-img", "create", "-f", "qcow2", path := tmp_path / "vm", "4M")
    file = tmp_path / "pid"
    env = stand_in("qemu-nbd", f"""trap '' TERM; echo $$ >{file}.new
        mv {file}.new {file}; sleep 0.3; exec $real "$@" """)
    with subprocess.Popen([plain.path, "init", path, "--grow", "1M"],
                          env=os.environ | env) as process:
        wait_until(file.exists)
        process.send_signal(how)
    server = pathlib.Path("/proc", file.read_text().strip())
    try:
        wait_until(lambda: not (server / "exe").exists())
    finally:
        if (server / "exe").exists():
            os.kill(int(server.name), signal.SIGKILL)


@pytest.mark.parametrize("before, options", [
    ([], []), (["init", "--grow", "1M"], []),
    (["init", "--grow", "1M"], ["--at-end"])])
def test_a_last_shrink_that_was_killed_is_finished(plain, system, payload,
                                                   stand_in, tmp_path, before,
                                                   options):
    """QEMU discards the end, and only then changes the size."""
    path, whole = tmp_path / "vm", tmp_path / "whole"
    run("qemu-img", "convert", "-O", "qcow2", system("gpt"), path)
    if before:
        plain(before[0], path, *before[1:])
    run("cp", path, whole)
    args = payload(), *ADD, *options
    plain("add", whole, *args)
    env = stand_in("qemu-img", f"""
        for new; do :; done
        old=$($real info -U {path} | awk -F'[( ]' '/^virtual/ {{print $6}}')
        [ $1 = resize ] && [ $new -lt $old ] || exec $real "$@"
        qemu-io -c "write -z $((old - 4096)) 4096" {path}; kill -9 $PPID""")
    assert plain.run("add", path, *args, env=env).returncode == -9
    wait_until(lambda: b"in use" not in plain.run("add", path, *args).stderr)
    assert plain.json("list", path)["sectors"] == as_raw(whole,
                                                         "qcow2").sectors
    plain("verify", path)
    check_root(as_raw(path, "qcow2"))


def test_a_newer_libnbd_keeps_its_strict_flags(plain, preload, tmp_path):
    run("qemu-img", "create", "-f", "qcow2", path := tmp_path / "vm", "4M")
    plain("init", path, "--reserve", "1M", env=preload(NEWER_LIBNBD))
    assert as_raw(path, "qcow2").has_record()


if os.geteuid() == 0:
    def test_a_move_on_xfs_shares_extents(plain, system, image, payload,
                                          tmp_path):
        run("mkfs.xfs", "-q", volume := image(300 * MIB))
        (folder := tmp_path / "xfs").mkdir()
        run("mount", "-o", "loop", volume, folder)
        try:
            run("cp", system("gpt"), folder / "old")
            run("cp", "--reflink", folder / "old", folder / "vm")
            before, free = digest(folder / "old"), os.statvfs(folder).f_bfree
            assert "Moved" in plain("add", folder / "vm", payload(), *ADD)
            assert (free - os.statvfs(folder).f_bfree) * 4096 < 1 << 20
            check_root(view(folder / "vm"))
            assert ours(folder / "vm") and digest(folder / "old") == before
        finally:
            run("umount", folder)

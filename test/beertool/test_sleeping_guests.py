"""add --partition on the disk of a Linux guest that is saved or hibernates.

Nothing holds such an image open, yet the kernel that wakes goes on with the
partition table that it read before.
"""

import hashlib
import re
import shlex
import subprocess
import time

import pytest

from beertool.judges import ENV, partition, run
from beertool.systems import MIB, check_table, table
from support.buses import attach
from support.images import Image, view
from support.linux import Guest, steps

ADD = ("--name", "Rescue", "--partition")
BLOCK = 4096
SWAP_BLOCKS = (160 << 20) // BLOCK

# Each file holds what seq prints for its number.
FILES = dict(synced=60000, cached=9000, later=20000)
OLD_FILES = ("synced", "cached")

FUNCTIONS = f"""
fill() {{
    wait_for $1 && mkdir $2 && mount -t $3 $1 $2 &&
    seq {FILES["synced"]} >$2/synced && sync &&
    seq {FILES["cached"]} >$2/cached && echo done
}}
forget() {{
    sync && echo 3 >/proc/sys/vm/drop_caches && echo done
}}
write() {{
    seq {FILES["later"]} >/mnt/later && sync && echo done
}}
unmount() {{
    umount $1 && echo done
}}
"""

BEFORE = """
step fill fill /dev/vda1 /mnt $kind
step session cat /proc/sys/kernel/random/boot_id
"""

SAVE = """
echo @@ready
read line
"""

HIBERNATE = """
mkswap /mnt/swap
swapon /mnt/swap
echo shutdown >/sys/power/disk
# With no need to swap first, a move shows in the files, not as a crash.
echo 250000000 >/sys/power/image_size
cat /sys/class/block/vda1/dev >/sys/power/resume
echo @@ready
# Setting the mode waits for the line to drain.
stty -echo
echo disk >/sys/power/state
swapoff /mnt/swap
"""

# The kernel looks for resume= before it has a driver for the disk, so an
# initramfs has to ask again.
RESUME = """
wait_for /dev/vda1
cat /sys/class/block/vda1/dev >/sys/power/resume
echo "There was no image to resume"
dmesg | tail
"""

AFTER = """
step session cat /proc/sys/kernel/random/boot_id
step forget forget
step synced md5sum /mnt/synced
step cached md5sum /mnt/cached
step write write
step unmount unmount /mnt
dmesg | grep -E 'EXT4|JBD2|XFS' | head -20
"""

pytestmark = pytest.mark.slow


def expected(name):
    return "".join(f"{n + 1}\n" for n in range(FILES[name])).encode()


def dd(source, target, *operands):
    run("dd", f"if={source}", f"of={target}", "bs=1M", "conv=sparse,notrunc",
        "iflag=skip_bytes,count_bytes", "oflag=seek_bytes", *operands)


def full_disk(path, label, kind):
    """A disk that one empty file system fills.  XFS needs 300 MiB."""
    disk = partition(Image(path, 304 * MIB), f"label: {label}\n2048,\n")
    root = table(disk)[1]
    volume = Image(path.with_suffix(".new"), root["size"])
    run(f"mkfs.{kind}", "-q", "-b",
        f"size={BLOCK}" if kind == "xfs" else str(BLOCK), volume)
    dd(volume.path, path, f"seek={root['start'] * 512}")
    volume.path.unlink()
    return disk


def add_swap_file(disk):
    """Allocate /swap in an ext4, and return its resume_offset."""
    root = f"{disk.path}?offset={table(disk)[1]['start'] * 512}"
    output = run("debugfs", "-w", "-f", "-", root, stdin=(
        f"write /dev/null swap\nfallocate swap 0 {SWAP_BLOCKS - 1}\n"
        f"sif swap size {SWAP_BLOCKS * BLOCK}\nsif swap mode 0100600\n"
        "bmap swap 0\n"))
    return int(re.search(r"bmap swap 0\n(\d+)", output)[1])


def read_ext4(volume, name):
    return subprocess.run(["debugfs", "-R", f"cat {name}", volume], env=ENV,
                          capture_output=True, timeout=120).stdout


def read_xfs(volume, name):
    output = run("xfs_db", "-rf", "-c", f"path /{name}",
                 "-c", "print core.size", "-c", "bmap", volume)
    data = b""
    for block, count in re.findall(r"startblock (\d+) .* count (\d+)", output):
        sector = run("xfs_db", "-rf", "-c", f"convert fsblock {block} daddr",
                     volume)
        data += view(volume).read(int(sector.split()[0], 16),
                                  int(count) * BLOCK // 512)
    return data[:int(re.search(r"core.size = (\d+)", output)[1])]


def check_volume(disk, kind, names):
    """The file system is sound where the table says, and has these files."""
    check_table(disk)
    root, volume = table(disk)[1], disk.path.with_suffix(".volume")
    Image(volume, root["size"])
    dd(disk.path, volume, f"skip={root['start'] * 512}",
       f"count={root['size'] * 512}")
    if kind == "xfs":
        run("xfs_repair", "-nf", volume)
    else:
        run("e2fsck", "-fn", volume)
    read = read_xfs if kind == "xfs" else read_ext4
    assert [name for name in names
            if read(volume, name) != expected(name)] == []
    volume.unlink()


def check_service(tool, disk, file):
    result = tool.run("extract", disk, "Rescue", "-")
    assert result.returncode == 0, result.stderr
    assert result.stdout == file.read_bytes()


class Sleeper:
    """A guest with a full disk, whose file system it mounts and writes."""

    def __init__(self, work, label, kind):
        self.work, self.kind = work, kind
        self.disk = full_disk(work / "root.raw", label, kind)
        self.start = table(self.disk)[1]["start"]
        self.devices = attach(self.disk, "virtio-blk")
        self.before = {}

    def guest(self, script, *arguments, append=""):
        return Guest(self.work, f"kind={self.kind}\n{FUNCTIONS}{script}",
                     [*self.devices, *arguments], append=append, timeout=300,
                     modules=("virtio_pci", "virtio_blk", "crc32c_generic",
                              self.kind))

    def fall_asleep(self, guest):
        self.before = steps(guest.wait_for("@@ready\n"))
        assert self.before["fill"] == "done"

    def save(self, first=""):
        with self.guest(first + BEFORE + SAVE + AFTER) as guest:
            self.fall_asleep(guest)
            guest.qmp("stop")
            guest.qmp("migrate-set-parameters", **{"max-bandwidth": 1 << 40})
            guest.qmp("migrate", uri=f"exec:cat >{self.state}")
            while (status := guest.qmp("query-migrate")["status"]) \
                    != "completed":
                assert status != "failed"
                time.sleep(0.02)

    def restore(self):
        with self.guest("", "-incoming", f"exec:cat {self.state}") as guest:
            while guest.qmp("query-status")["status"] == "inmigrate":
                time.sleep(0.02)
            guest.qmp("cont")
            guest.send()
            return guest.finish()

    @property
    def state(self):
        return shlex.quote(str(self.work / "state"))

    def check(self, output):
        """Judge what the guest printed once awake, and the disk it left."""
        seen = steps(output)
        assert seen.pop("session", None) == self.before["session"], output
        assert seen == dict(forget="done", write="done", unmount="done") | {
            name: f"{hashlib.md5(expected(name)).hexdigest()}  /mnt/{name}"
            for name in OLD_FILES}, output
        check_volume(self.disk, self.kind, FILES)
        assert table(self.disk)[1]["start"] == self.start


def remove_large_files(work):
    for path in *work.glob("*.raw"), work / "state", work / "initrd":
        path.unlink(missing_ok=True)


@pytest.fixture
def work(tmp_path):
    yield tmp_path
    remove_large_files(tmp_path)


@pytest.fixture
def service(payload):
    return payload(1440 << 10)


@pytest.fixture(scope="module")
def saved_xfs(tmp_path_factory):
    """A saved guest, and a second disk that it wrote and then unmounted."""
    work = tmp_path_factory.mktemp("xfs")
    sleeper = Sleeper(work, "gpt", "xfs")
    other = full_disk(work / "other.raw", "gpt", "xfs")
    sleeper.devices += attach(other, "virtio-blk")
    sleeper.save("step other fill /dev/vdb1 /other xfs\n"
                 "step unmount unmount /other\n")
    assert sleeper.before["other"] == sleeper.before["unmount"] == "done"
    yield sleeper, other
    remove_large_files(work)


def check_movable(tool, disk, file):
    """Only the guest's use of the file system can be why it stays later."""
    assert "move partition 1" in tool("add", disk, file, *ADD, "--dry-run")


def test_a_saved_guest_keeps_its_ext4(plain, work, service):
    sleeper = Sleeper(work, "gpt", "ext4")
    check_movable(plain, sleeper.disk, service)
    sleeper.save()
    plain("add", sleeper.disk, service, *ADD)
    sleeper.check(sleeper.restore())
    check_service(plain, sleeper.disk, service)


@pytest.mark.xdist_group("saved-xfs")
def test_a_saved_guest_keeps_its_xfs(plain, saved_xfs, service):
    sleeper, _ = saved_xfs
    plain("add", sleeper.disk, service, *ADD)
    sleeper.check(sleeper.restore())
    check_service(plain, sleeper.disk, service)


@pytest.mark.xdist_group("saved-xfs")
def test_an_xfs_that_linux_has_unmounted_moves(plain, saved_xfs, service):
    _, disk = saved_xfs
    start = table(disk)[1]["start"]
    assert "Moved partition 1" in plain("add", disk, service, *ADD)
    assert table(disk)[1]["start"] > start
    check_volume(disk, "xfs", OLD_FILES)
    check_service(plain, disk, service)


def test_a_guest_that_hibernates_to_a_swap_file_keeps_its_ext4(plain, work,
                                                               service):
    sleeper = Sleeper(work, "dos", "ext4")
    append = ("hibernate=nocompress resume=/dev/vda1 "
              f"resume_offset={add_swap_file(sleeper.disk)}")
    check_movable(plain, sleeper.disk, service)
    with sleeper.guest(BEFORE + HIBERNATE + AFTER, append=append) as guest:
        sleeper.fall_asleep(guest)
        assert guest.process.wait() == 0
    plain("add", sleeper.disk, service, *ADD)
    with sleeper.guest(RESUME, append=append) as guest:
        output = guest.finish()
    sleeper.check(output)
    check_service(plain, sleeper.disk, service)

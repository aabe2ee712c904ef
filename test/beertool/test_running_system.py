"""A Linux guest, with its root mounted and udev running, updates its rescue.

Each change is followed by a boot of the service.
"""

import re
import shutil

import pytest

from beertool.judges import partition, run
from beertool.systems import DATA, MIB, check_root, check_table
from support.images import Image
from support.linux import MOUNT_MODULES, Guest, rescue_media, steps

# The root ends just below the backup GPT, in the same page of the cache.
SECTORS = 320 * MIB
ROOT = 128 * MIB, SECTORS - 33 - 128 * MIB

START = """
wait_for /dev/vda1
mkdir /mnt /iso /run
mount -t ext4 /dev/vda1 /mnt
cp -a /mnt/tools/* /
export LD_LIBRARY_PATH=/lib/udev
systemd-udevd --daemon --resolve-names=never 2>/dev/null
udevadm trigger --subsystem-match=block; udevadm settle
cp /mnt/data /mnt/copy
nodes() {
    udevadm settle
    for node in /sys/block/vda/vda*; do
        echo ${node##*/} $(cat $node/start $node/size) \\
            $(udevadm info -q property $node | sed -n 's/^ID_FS_TYPE=//p')
    done
}
medium() {
    mount -t iso9660 -r /dev/disk/by-label/RESCUE /iso
    md5sum </iso/live/filesystem.squashfs
    umount /iso
}
"""
END = """
step nodes nodes
step medium medium
step verify beertool verify /dev/vda
step root cmp /mnt/data /mnt/copy
umount /mnt
"""
UPDATE = "beertool add /dev/vda --name Rescue --partition --replace"

ADD = f"""
step change {UPDATE} /mnt/live.iso
step again {UPDATE} /mnt/live.iso
"""
REPLACE = f"""
mount -t iso9660 -r /dev/vda2 /iso
step mounted {UPDATE} /mnt/live-2.iso
step mounted-remove beertool remove /dev/vda Rescue
umount /iso
step node beertool add /dev/vda2 /mnt/live-2.iso --name Rescue --replace
step change {UPDATE} /mnt/live-2.iso
"""
# A node keeps its cache while anything has it open.
ROLLBACK = """
step change beertool rollback /dev/vda Rescue
exec 3</dev/vda2 4</dev/vda
sectors=$(cat /sys/block/vda/vda2/size)
last() { dd if=$1 skip=$2 count=1 2>/dev/null | strings | grep -o 'By .*'; }
last /dev/vda2 $((sectors - 1))
beertool set /dev/vda --device-name 'By disk'
step by-disk last /dev/vda2 $((sectors - 1))
beertool set /dev/vda2 --device-name 'By node'
step by-node last /dev/vda $(($(cat /sys/block/vda/vda2/start) + sectors - 1))
exec 3<&- 4<&-
beertool add /dev/vda /mnt/data --name Data --kind data --partition
step added ls /dev/vda4
beertool remove /dev/vda Data
step removed ls /dev/vda4
# The kernel goes on with a swap space that the disk no longer shows.
wait_for /dev/vdb1; mkswap /dev/vdb1; swapon /dev/vdb1
dd if=/mnt/shorter of=/dev/vdb conv=fsync 2>/dev/null
step stale beertool add /dev/vdb /mnt/data --name A --kind data --partition
swapoff /dev/vdb1
"""

pytestmark = [pytest.mark.xdist_group("running"), pytest.mark.slow]


@pytest.fixture
def machine(plain, tmp_path):
    """Its disk, and QEMU's arguments.  The root's last sector is guarded."""
    disk = partition(Image(tmp_path / "disk", SECTORS),
                     "label: gpt\n%d,%d\n" % ROOT)
    files, media = tmp_path / "files", rescue_media()
    shutil.copytree(media / "udev", tools := files / "tools", symlinks=True)
    shutil.copy(plain.path, tools / "bin")
    for library in re.findall(r"/\S+", run("ldd", plain.path)):
        shutil.copy(library, tools / "lib/udev")
    for name in "live.iso", "live-2.iso":
        shutil.copy(media / name, files)
    (files / "data").write_bytes(DATA)
    other = partition(Image(tmp_path / "other", 16 * MIB), ",1M\n")
    (files / "shorter").write_bytes(other.read(0, MIB + 8))
    partition(other, "label: dos\n,\n")
    run("mke2fs", "-qF", "-t", "ext4", "-b", "4096", "-d", files, "-E",
        f"offset={ROOT[0] * 512},nodiscard", disk, f"{ROOT[1] // 8}")
    (tmp_path / "guard").write_text(
        '[inject-error]\nevent = "write_aio"\niotype = "write"\n'
        f'sector = "{sum(ROOT) - 1}"\n')
    return disk, [
        "-drive", f"if=virtio,format=raw,file=blkdebug:{tmp_path}/guard:"
        f"{disk.path}", "-drive", f"if=virtio,format=raw,file={other.path}"]


def test_add_replace_and_roll_back_under_a_mounted_root(machine, power_on,
                                                        tmp_path):
    disk, drives = machine

    def change(script, version):
        with Guest(tmp_path, START + script + END, drives, modules=(
                "virtio_pci", "virtio_blk", "isofs",
                *MOUNT_MODULES[:2])) as guest:
            seen = steps(guest.finish())
        assert "beertool:" not in seen["change"] and not seen["root"]
        assert seen["verify"] == "No faults; 1 service."
        check_table(disk)
        check_root(disk)
        listed = run("sfdisk", "-ql", "-o", "start,sectors", disk).split()[2:]
        nodes = [line.split() for line in seen["nodes"].splitlines()]
        assert [word for node in nodes for word in node[1:3]] == listed
        assert [node[3:] for node in nodes] == [
            ["ext4"], ["iso9660"], []][:len(nodes)]
        with power_on(drives[:2], service="Rescue", memory="256M") as rescue:
            assert f"version: {version}" in rescue.wait_for_serial(
                "medium: /dev/vda2 ").serial()
        return seen

    first = change(ADD, 1)
    assert "unchanged" in first["again"]

    second = change(REPLACE, 2)
    assert "partition 2 of /dev/vda is in use" in second["mounted"]
    assert "partition 2 of /dev/vda is in use" in second["mounted-remove"]
    assert "name the whole disk" in second["node"]

    third = change(ROLLBACK, 1)
    assert first["medium"] == third["medium"] != second["medium"]
    assert third["by-disk"].startswith("By disk")
    assert third["by-node"].startswith("By node")
    assert third["added"] == "/dev/vda4" and "No such" in third["removed"]
    assert "partition 1 of /dev/vdb is in use" in third["stale"]

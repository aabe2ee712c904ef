"""Block devices.  A Linux guest has real ones, and needs no privileges here.

The test of loop devices exists only for root.
"""

import os
import re
import tarfile

import pytest

from beertool.judges import TABLES, partition, run
from support.build import hpa_qemu
from support.buses import attach
from support.images import Image
from support.linux import Guest, steps

SCRIPT = """
wait_for /dev/sda; wait_for /dev/sdb; wait_for /dev/vda; wait_for /dev/vdb
# Linux names the two in the order in which they answer.
hidden=$(ls /sys/bus/scsi/devices/0:0:0:0/block)
parted=$(ls /sys/bus/scsi/devices/0:0:1:0/block)
wait_for /dev/${parted}1
tar -xf /dev/vda -C /
head -c 5000 /beertool >/file
step hidden /beertool init /dev/$hidden --reserve 1M
step grow /beertool init /dev/vdb --grow 1M
step large /beertool init /dev/vdb --reserve 1M --force
step add /beertool add /dev/vdb /file --name A --size 64K --no-bootable
mkswap /dev/${parted}1; swapon /dev/${parted}1
step busy /beertool init /dev/${parted}1 --reserve 1M
step beside /beertool init /dev/$parted --reserve 1M --dry-run
swapoff /dev/${parted}1
step free /beertool init /dev/$parted --reserve 1M
# A logical volume passes ATA commands to its drive, as a partition does.  In
# sysfs it has neither a partition's "partition" nor a drive's "device".
mount -t tmpfs none /sys/class/block/${parted}1/
dd if=/dev/zero of=/dev/${parted}1 bs=4k count=1
step logical /beertool init /dev/${parted}1 --reserve 1M
"""

pytestmark = [pytest.mark.xdist_group("devices"), pytest.mark.slow]


@pytest.fixture(scope="module")
def guest(plain, tmp_path_factory):
    """The steps of the script, and the disks that it leaves."""
    work = tmp_path_factory.mktemp("guest")
    carrier, hidden = Image(work / "tar", 0), Image(work / "hidden", 16384)
    with tarfile.open(carrier, "w", dereference=True) as archive:
        archive.add(plain.path, "beertool")
        for library in re.findall(r"/\S+", run("ldd", plain.path)):
            archive.add(library)
    large = Image(work / "large", 2048, 4096)
    large.write(1792, b"\xff" * (1 << 20))
    large.write(2047, bytes(4096))
    parted = partition(Image(work / "parted", 16384), TABLES["gpt"])
    with Guest(work, SCRIPT, (
            attach(hidden, "ide", "bus=ide.0", "unit=0", "hpa=on",
                   "hpa-sectors=12000")
            + attach(parted, "ide", "bus=ide.0", "unit=1", "hpa=on")
            + attach(carrier, "virtio-blk") + attach(large, "virtio-blk")),
            qemu=hpa_qemu(), modules=("ata_piix", "sd_mod", "virtio_pci",
                                      "virtio_blk")) as running:
        return steps(running.finish()), hidden, large, parted


def test_devices_in_a_linux_guest(guest, plain):
    """One test, so that one worker boots the guest once."""
    seen, hidden, large, parted = guest
    assert "12000 of 16384 sectors are visible" in seen["hidden"]
    assert "libata.ignore_hpa=1" in seen["hidden"]
    assert hidden.read(0, 16384) == bytes(16384 * 512)

    assert "use --reserve" in seen["grow"]
    assert large.header()["hpa_start"] == 1792, seen
    assert large.services() == {
        "A": plain.path.read_bytes()[:5000].ljust(65536, b"\0")}

    assert "is in use: mounted" in seen["busy"]
    assert "Would create" in seen["beside"]
    assert parted.header()["hpa_start"] == 14336, seen
    assert "Created a protected area" in seen["logical"]


if os.geteuid() == 0:
    def test_a_mounted_disk_is_not_written(tool, image, stocked, tmp_path):
        disk = image(16384)
        run("mke2fs", "-qF", disk, "2M")
        device = run("losetup", "--find", "--show", disk).strip()
        try:
            tool.refuses(f"in use by {device}", "init", disk, "--grow", "1M")
            tool.refuses(f"in use by {device}", "backup", stocked(), disk,
                         "--force")
            (tmp_path / "mount").mkdir()
            run("mount", "-r", device, tmp_path / "mount")
            try:
                tool.refuses("mounted", "init", device, "--reserve", "1M")
            finally:
                run("umount", device)
            tool("init", device, "--reserve", "1M")
        finally:
            run("losetup", "-d", device)
        assert disk.header()["hpa_start"] == 14336

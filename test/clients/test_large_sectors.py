"""Other people's software, beside a data disk of 4,096-byte sectors."""

import shutil

import pytest

from support.build import run
from support.buses import attach
from support.discs import Disc
from support.images import Image

SYSLINUX = "/usr/lib/syslinux"
data_buses = pytest.mark.parametrize("bus", ["virtio-blk", "virtio-scsi"])


@pytest.fixture
def data_disk(disk):
    image = disk(16384, sector_size=4096)
    image.write(0, bytes(4096))
    return image


def made_by(path, *command, **options):
    """The 32 MiB disk that a command writes to `path`."""
    image = Image(path, 65536)
    run(*command, **options)
    return image


@data_buses
def test_memdisk_counts_only_the_disks_that_dos_could_read(
        data_disk, disk, tmp_path, boot, bus):
    ram_disk, path = disk(2016), tmp_path / "system"
    system = made_by(
        path, "scripts/demo-disk-syslinux", path, "32M", "/dev/stdin",
        f"{SYSLINUX}/memdisk", f"{ram_disk.path}=image",
        input="DEFAULT memdisk initrd=image harddisk c=2 h=16 s=63\n")
    machine = boot(attach(system), attach(data_disk, bus))
    assert "INT 13 08: Success, count = 1," in machine.screen()
    assert machine.read(0x475, 1) == b"\2"      # with MEMDISK's own


@data_buses
def test_grub_still_reads_the_disk_that_is_not_counted(data_disk, tmp_path,
                                                       power_on, bus):
    (tmp_path / "greeting").write_text("read from large sectors\n")
    run("mkfs.fat", "-S4096", data_disk.path)
    run("mcopy", "-i", data_disk.path, tmp_path / "greeting", "::")
    path = tmp_path / "system"
    system = made_by(path, "scripts/demo-disk-grub", path, "32M", "/dev/stdin",
                     "read", input="cat (hd1)/greeting\nread\n")
    power_on(attach(system), attach(data_disk, bus)).wait_for(
        "read from large sectors")


@data_buses
def test_isolinux_boots_from_a_cd_past_a_gpt_of_fdisks(data_disk, tmp_path,
                                                       power_on, bus):
    run("fdisk", "-b4096", data_disk.path, input="g\nn\n\n\n\nw\n")
    assert data_disk.read(1).startswith(b"EFI PART")
    root, disc = tmp_path / "root", Disc(tmp_path / "cd.iso")
    root.mkdir()
    shutil.copy("/usr/lib/ISOLINUX/isolinux.bin", root)
    shutil.copy(f"{SYSLINUX}/modules/bios/ldlinux.c32", root)
    (root / "isolinux.cfg").write_text("SAY The installer\nPROMPT 1\n")
    run("xorriso", "-as", "mkisofs", "-o", disc.path, "-b", "isolinux.bin",
        "-no-emul-boot", "-boot-load-size", 4, "-boot-info-table", root)
    power_on(attach(data_disk, bus), attach(disc, kind="cd")).wait_for(
        "The installer")

"""Boot loaders start from disks and CDs, as they do on upstream."""

import shutil
import types

import pytest

from support.build import run
from support.buses import attach
from support.scenes import MEMTEST, SYSLINUX


def medium(path):
    return types.SimpleNamespace(path=path)


@pytest.fixture
def iso(tmp_path):
    """Make a CD of the files in iso.root, which boots the one named."""
    def make(boot_file, *options):
        run("xorriso", "-as", "mkisofs", "-o", tmp_path / "cd.iso",
            "-b", boot_file, *options, make.root)
        return medium(tmp_path / "cd.iso")
    make.root = tmp_path / "root"
    make.root.mkdir()
    return make


NO_EMULATION = "-no-emul-boot", "-boot-load-size", 4, "-boot-info-table"


@pytest.mark.parametrize("bus, kind", [
    ("ide", "cd"), ("ahci", "cd"), ("virtio-scsi", "cd"), ("usb-xhci", "hd")])
def test_isolinux_loads_a_kernel(iso, power_on, bus, kind):
    for path in ("/usr/lib/ISOLINUX/isolinux.bin",
                 "/usr/lib/syslinux/modules/bios/ldlinux.c32"):
        shutil.copy(path, iso.root)
    shutil.copy(MEMTEST, iso.root / "memtest")
    (iso.root / "isolinux.cfg").write_text(SYSLINUX)
    image = iso("isolinux.bin", *NO_EMULATION, "-isohybrid-mbr",
                "/usr/lib/ISOLINUX/isohdpfx.bin")
    power_on(attach(image, bus, kind=kind)).wait_for_serial("Memtest86")


def test_syslinux_loads_a_kernel_from_an_emulated_floppy(iso, power_on):
    run("scripts/demo-disk-syslinux", iso.root / "floppy", "1440K",
        "/dev/stdin", MEMTEST + "=memtest", input=SYSLINUX)
    power_on(attach(iso("floppy"), kind="cd")).wait_for_serial("Memtest86")


@pytest.mark.parametrize("bus", ["ide", "nvme"])
def test_syslinux_loads_a_kernel_from_a_disk(tmp_path, power_on, bus):
    run("scripts/demo-disk-syslinux", tmp_path / "disk", "32M", "/dev/stdin",
        MEMTEST + "=memtest", input=SYSLINUX)
    machine = power_on(attach(medium(tmp_path / "disk"), bus))
    machine.wait_for_serial("Memtest86")


@pytest.mark.parametrize("bus", ["ide", "ahci"])
def test_grub_knows_its_cd_from_a_disk(iso, disk, tmp_path, power_on, bus):
    (tmp_path / "script").write_text("ls\ncat /greeting\nsleep 99\n")
    (iso.root / "greeting").write_text("read from the CD\n")
    run("grub-mkimage", "-Oi386-pc-eltorito", "-o", iso.root / "core", "-p/",
        "-c", tmp_path / "script", "biosdisk", "iso9660", "ls", "cat", "sleep")
    machine = power_on(
        attach(iso("core", *NO_EMULATION), bus, "bootindex=0", kind="cd"),
        attach(disk(), "virtio-blk", "bootindex=1"))
    assert "(hd0) (cd)" in machine.wait_for("read from the CD").screen()


def test_ipxe_starts_from_its_cd(power_on):
    power_on(attach(medium("/usr/lib/ipxe/ipxe.iso"), kind="cd")
             ).wait_for("Open Source Network Boot Firmware")

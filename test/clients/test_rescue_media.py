"""Downloaded files, given to `beertool add` with no flag but a name."""

import hashlib
from pathlib import Path

import pytest

from support import linux
from support.build import OUT, TOP, run
from support.buses import attach
from support.images import Image, pattern
from support.scenes import MEMTEST

SYSLINUX = Path("/usr/lib/syslinux")
SYSLINUX_CFG = "SERIAL 0\nDEFAULT m\nLABEL m\nLINUX memtest\nAPPEND nosmp\n"
GRUB_CFG = "serial\nterminal_output serial\n{}\necho finished\nread\n"
SECRET = "the disk of the user"


@pytest.fixture
def start(disk, power_on):
    """Add a file to a disk that holds SECRET, and start it."""
    def make(file, kind, bus, *options, home="--partition", memory="128M",
             also=(), size=512):
        image = disk(sector_size=size)
        image.partition((0x83, 2048, 2048))
        image.write(100, SECRET.encode())
        add = [OUT / "beertool", "add", image.path, file, "--name", "Rescue",
               "--sector-size", size, *options]
        if home == "end":
            run(OUT / "beertool", "init", image.path, "--reserve", "60M")
        else:
            add.append(home)
        assert f"its kind is {kind}." in run(*add)
        return power_on(attach(image, bus), also, service="Rescue",
                        memory=memory)
    return make


@pytest.mark.parametrize("file, kind, bus, home, sign", [
    ("/usr/lib/memtest86+/memtest86+x64.iso", "cd", "ahci", "end",
     "Memtest86+ v"),
    ("/usr/lib/ipxe/ipxe.iso", "cd", "usb-ehci", "--partition", "iPXE 1."),
    ("/usr/lib/grub-rescue/grub-rescue-cdrom.iso", "cd", "nvme", "--partition",
     "GNU GRUB"),
    ("/usr/lib/grub-rescue/grub-rescue-floppy.img", "cd", "sd", "end",
     "GNU GRUB"),
    (MEMTEST, "linux", "lsi", "end", "Memtest86+ v"),
    ("/boot/memtest86+x64.efi", "linux", "ide", "--partition",
     "Memtest86+ v")])
def test_a_packaged_medium_shows_its_banner(start, file, kind, bus, home,
                                            sign):
    machine = start(file, kind, bus, home=home)
    machine.wait_for(sign)


@pytest.mark.parametrize("file, arguments, sign", [
    (MEMTEST, "console=ttyS0,115200", "Memtest86+ v"),
    ("/usr/lib/ipxe/ipxe.lkrn", "echo its arguments && shell",
     "its arguments")])
def test_a_program_gets_its_arguments(start, file, arguments, sign):
    machine = start(file, "linux", "virtio-scsi", "--append", arguments)
    (machine.wait_for_serial
     if "ttyS0" in arguments else machine.wait_for)(sign)


@pytest.mark.parametrize("bus, size", [("ide", 512), ("virtio-scsi", 4096)])
def test_grub_hashes_a_file_of_its_iso_and_reads_the_disk(start, tmp_path, bus,
                                                          size):
    root, data = tmp_path / "root", pattern("file", 300001)
    (root / "boot/grub").mkdir(parents=True)
    (root / "file").write_bytes(data)
    (root / "boot/grub/grub.cfg").write_text(GRUB_CFG.format(
        f"sha256sum (cd)/file\ncat (hd0){100 * size // 512}+1"))
    run("grub-mkrescue", "-d", "/usr/lib/grub/i386-pc", "--fonts=",
        "--locales=",
        "--themes=", "-o", tmp_path / "iso", root)
    machine = start(tmp_path / "iso", "cd", bus, size=size)
    output = machine.wait_for_serial("finished").serial()
    assert hashlib.sha256(data).hexdigest() in output
    assert SECRET in output


def syslinux_disk(path):
    """A USB image of 8/64/32 that starts Memtest86+."""
    image = Image(path, 16384)
    image.write(0, (SYSLINUX / "mbr/mbr.bin").read_bytes().ljust(446, b"\0")
                + bytes.fromhex("80010100 063f2007 20000000 e03f0000"))
    image.write(0, b"\x55\xaa", 510)
    run("mkfs.fat", "--offset", 32, "-h", 32, "-g", "64/32", path)
    run("syslinux", "--offset", 16384, "--install", path)
    run("mcopy", "-i", f"{path}@@16384", MEMTEST, "::memtest")
    run("mcopy", "-i", f"{path}@@16384", "-", "::syslinux.cfg",
        input=SYSLINUX_CFG)
    return path


@pytest.mark.parametrize("form, bus", [
    ("floppy", "uas"), ("hard disk", "megasas"), ("image", "usb-xhci")])
def test_syslinux_starts_memtest(start, tmp_path, form, bus):
    file = tmp_path / "root/image"
    file.parent.mkdir()
    if form == "floppy":
        run(TOP / "scripts/demo-disk-syslinux", file, "2880K", "/dev/stdin",
            f"{MEMTEST}=memtest", input=SYSLINUX_CFG)
    else:
        syslinux_disk(file)
    if form != "image":
        run("xorrisofs", "-quiet", "-o", tmp_path / "iso", "-b", "image",
            *["-hard-disk-boot"] * (form == "hard disk"), file.parent)
        file = tmp_path / "iso"
    start(file, "disk"
          if form == "image" else "cd", bus).wait_for("Memtest86+ v")


@pytest.mark.parametrize("label, bus",
                         [("dos", "pvscsi"), ("gpt", "virtio-blk")])
def test_grub_reads_its_own_disk_and_the_users_as_the_second(start, tmp_path,
                                                             label, bus):
    code, path = tmp_path / "code", tmp_path / "image"
    run(TOP / "scripts/demo-disk-grub", code, "512K", "/dev/stdin", "serial",
        "read",
        input=GRUB_CFG.format("cat (hd0,1)/own\ncat (hd1)100+1"))
    image, loader = Image(path, 16384), bytearray(code.read_bytes())
    run("sfdisk", "-q", path, input=f"label: {label}\n2048,8192\n")
    # The rest of the loader lies past a GPT.
    loader[0x5c], loader[1012] = 64, 65
    image.write(0, loader[:440])
    image.write(64, loader[512:])
    run("mkfs.fat", "--offset", 2048, path, 4096)
    run("mcopy", "-i", f"{path}@@1M", "-", "::own", input="a file of its own")
    output = start(path, "disk", bus).wait_for_serial("finished").serial()
    assert "a file of its own" in output and SECRET in output


def test_debians_kernel_runs_its_initrd_with_its_arguments(start, tmp_path):
    initrd = linux.initrd(tmp_path, "cat /proc/cmdline; read", modules=())
    arguments = f"{linux.KERNEL_ARGUMENTS} nokaslr {'x' * 1500} rescue=$1"
    start(linux.kernel(), "linux", "ahci", "--initrd", initrd, "--append",
          arguments, memory="256M").wait_for_serial(arguments)


def test_isolinux_starts_debians_installer(start):
    start(linux.rescue_media() / "installer.iso", "cd", "virtio-blk",
          memory="512M"
          ).wait_for_serial("Debian GNU/Linux installer")


def test_a_live_system_finds_its_medium_in_a_partition(start):
    machine = start(linux.rescue_media() / "live.iso", "cd", "virtio-blk",
                    memory="256M")
    output = machine.wait_for_serial("medium: /dev/vda2 ").serial()
    assert "live: BOOT_IMAGE=vmlinuz boot=live console" in output

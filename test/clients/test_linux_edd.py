"""What Debian's Linux learns from the EDD functions."""

import re

from support.build import default_rom, run
from support.buses import attach
from support.linux import KERNEL_ARGUMENTS, Guest, initrd, kernel, steps

SHOW = """
for dir in /sys/firmware/edd/int13_dev8?; do
    step $(cat $dir/sectors) sh -c "cat $dir/host_bus $dir/interface
                                    basename \\$(readlink $dir/pci_dev)"
done
"""


def paths(tmp_path, arguments):
    """For each size of disk: its bus, its interface and its PCI device."""
    with Guest(tmp_path, SHOW, arguments, bios=default_rom(),
               modules=["edd"]) as guest:
        return {int(size): re.sub(r"[ \t]+", " ", text).split("\n")
                for size, text in steps(guest.finish()).items()}


def plug(image, *devices):
    name = f"d{image.sectors}"
    return ["-drive", f"if=none,id={name},format=raw,file={image.path}",
            *(word for device in devices
              for word in ("-device", device.replace("@", name)))]


def on_pci(slot, interface, channel=0):
    return [f"PCI 00:{slot} channel: {channel}", interface, f"0000:00:{slot}"]


def test_six_disks_on_six_buses_have_their_paths(tmp_path, disk):
    found = paths(tmp_path, [
        *plug(disk(1000), "ide-hd,bus=ide.1,unit=1,drive=@"),
        *plug(disk(2000), "ich9-ahci,id=a,addr=4", "ide-hd,bus=a.2,drive=@"),
        *plug(disk(3000), "virtio-blk-pci,addr=5,drive=@"),
        *plug(disk(4000), "virtio-scsi-pci,addr=6",
              "scsi-hd,scsi-id=3,lun=1,drive=@"),
        *plug(disk(5000), "nvme,serial=n,addr=7,drive=@"),
        *plug(disk(6000), "qemu-xhci,addr=8",
              "usb-storage,serial=123456789ABC,drive=@")])
    assert found == {
        1000: on_pci("01.1", "ATA device: 1", 1),
        2000: on_pci("04.0", "SATA device: 2", 255),
        3000: on_pci("05.0", "SCSI id: 0 lun: 0"),
        4000: on_pci("06.0", "SCSI id: 3 lun: 1"),
        5000: on_pci("07.0", "NVME unknown: 1 0"),
        6000: on_pci("08.0", "USB serial_number: 123456789abc")}


def test_two_disks_on_one_adapter_have_distinct_paths(tmp_path, disk):
    found = paths(tmp_path, [
        *plug(disk(1000), "virtio-scsi-pci,addr=6", "scsi-hd,drive=@"),
        *plug(disk(2000), "scsi-hd,drive=@")])
    assert found == {1000: on_pci("06.0", "SCSI id: 0 lun: 0"),
                     2000: on_pci("06.0", "SCSI id: 1 lun: 0")}


def test_grub_boots_linux_from_past_2_tib(tmp_path, disk, power_on):
    volume, start = tmp_path / "volume", (1 << 32) + 2048
    run("mkfs.fat", "-C", volume, 32768)
    run("mcopy", "-i", volume, kernel(),
        initrd(tmp_path, "echo $((6 * 7)) far", []), "::")
    far, loader = disk(3 << 31), disk()
    run("sgdisk", "-g", f"-n1:{start}:+32M", far.path)
    far.write(start, volume.read_bytes())
    run("scripts/demo-disk-grub", loader.path, "1M", "/dev/stdin", "linux",
        "boot", input=f"root=hd1,gpt1\nlinux /vmlinuz {KERNEL_ARGUMENTS}\n"
        "initrd /initrd\nboot\n")
    machine = power_on(attach(loader, "ide", "bootindex=0"),
                       attach(far, "virtio-scsi", "bootindex=1"),
                       "-no-shutdown", memory="256M")
    assert re.search("^42 far", machine.wait_for_serial("@@finished").serial(),
                     re.MULTILINE)

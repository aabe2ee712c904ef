"""Debian's Linux kernel in a QEMU guest, running a shell script.

    with Guest(tmp_path, "step size cat /sys/block/sda/size", devices) as g:
        assert steps(g.finish())["size"] == "131072"

The script has busybox, hdparm and smartctl, and these functions:

    step NAME COMMAND...   run it, and mark its output for steps()
    wait_for PATH          wait for a device that a driver finds late
    suspend                suspend to RAM; see Guest.wake()

Its standard input is the serial line, so "read" waits for Guest.send().
"""

import functools
import re
import subprocess
import time
from pathlib import Path

from support.build import TOP
from support.qemu import Qemu

# Every disk driver in the guest.  Naming fewer makes the boot shorter.
ALL_MODULES = ("edd", "ata_piix", "ahci", "virtio_pci", "virtio_blk",
               "virtio_scsi", "nvme", "xhci_pci", "usb_storage", "uas",
               "sdhci_pci", "mmc_block", "sd_mod")
ATA_MODULES = ("ata_piix", "ahci", "sd_mod")
# Only a guest that names one of these carries them.  The file systems need
# the checksum loaded first.
MOUNT_MODULES = ("crc32c_generic", "ext4", "xfs")

KERNEL_ARGUMENTS = ("console=ttyS0 loglevel=1 edd=on cryptomgr.notests "
                    "mitigations=off no_timer_check usb_storage.delay_use=0")
FINISHED = "@@finished"

INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/bin
mount -t devtmpfs dev /dev
mount -t proc proc /proc
mount -t sysfs sys /sys
stty -echo

step() {
    echo "@@begin $1"
    shift
    "$@" 2>&1
    printf '\\n@@end\\n'
}
wait_for() {
    for _ in $(seq 300); do
        [ -e "$1" ] && return
        sleep 0.1
    done
    echo "$1 did not appear"
    return 1
}
suspend() {
    echo deep >/sys/power/mem_sleep && echo mem >/sys/power/state
}

# sd_mod and nvme need the two checksums, but do not depend on them by name.
for module in crct10dif_generic crc64_rocksoft_generic $(cat /modules); do
    modprobe $module
done
(. /script)
echo @@finished
# Setting the line's mode waits for its output to drain.
stty echo
poweroff -f
"""


@functools.cache
def guest_files():
    """The directory of scripts/linux-guest, which makes it at first use."""
    found = subprocess.run([TOP / "scripts/linux-guest"], check=True,
                           stdout=subprocess.PIPE, text=True)
    return Path(found.stdout.strip())


@functools.cache
def rescue_media():
    """The directory of scripts/rescue-media."""
    found = subprocess.run([TOP / "scripts/rescue-media"], check=True,
                           stdout=subprocess.PIPE, text=True)
    return Path(found.stdout.strip())


def kernel():
    return guest_files() / "vmlinuz"


def initrd(directory, script, modules=ALL_MODULES):
    """Write an initrd that loads the modules, runs script and powers off."""
    root = Path(directory) / "initrd-files"
    root.mkdir(exist_ok=True)
    files = {"init": INIT, "script": script, "modules": " ".join(modules)}
    for name, text in files.items():
        (root / name).write_text(text + "\n")
        (root / name).chmod(0o755)
    archive = subprocess.run(
        [guest_files() / "busybox", "cpio", "-o", "-H", "newc"], cwd=root,
        input="\n".join(files).encode(), capture_output=True, check=True)
    path = Path(directory) / "initrd"
    parts = ["base.cpio"]
    if set(modules) & set(MOUNT_MODULES):
        parts.append("mounts.cpio")
    path.write_bytes(b"".join((guest_files() / part).read_bytes()
                              for part in parts) + archive.stdout)
    return path


def steps(output):
    """Map the name of each step of a script to what it printed."""
    found = re.findall(r"@@begin (\S+)\n(.*?)\n@@end", output, re.DOTALL)
    return {name: text.strip() for name, text in found}


class Guest(Qemu):
    """A running guest; use it in a with statement.

    arguments are QEMU's, for the disks and anything else; append is the
    kernel's.  The guest has timeout seconds in all.  Only one that `sleeps`,
    or has the module "edd", needs the slow way in, through real mode.
    """

    def __init__(self, directory, script, arguments=(), *,
                 qemu="qemu-system-x86_64", bios=None, machine="pc",
                 append="", modules=ALL_MODULES, sleeps=False, timeout=600):
        image = initrd(directory, script, modules)
        start = (kernel() if sleeps or "edd" in modules
                 else guest_files() / "vmlinux")
        self.output = ""
        self.seen = 0
        self.deadline = time.monotonic() + timeout
        super().__init__(qemu, [
            "-M", machine, "-m", 256, "-accel", "tcg", "-vga", "std",
            ["-bios", bios] if bios else [], "-serial", "chardev:serial",
            "-kernel", start, "-initrd", image,
            "-append", f"{KERNEL_ARGUMENTS} {append}", arguments],
            ["serial"], lifetime=timeout, patience=timeout)
        self.serial = self.links["serial"]

    def wait_for(self, text):
        """Read on to the next text, and return all the output so far."""
        while (at := self.output.find(text, self.seen)) < 0:
            self.serial.settimeout(max(self.deadline - time.monotonic(), 0.1))
            try:
                data = self.serial.recv(65536)
            except OSError:
                data = b""
            self.output += data.decode("latin-1").replace("\r", "")
            assert data and "Kernel panic" not in self.output, \
                f"the guest never printed {text!r}:\n{self.output}"
        self.seen = at + len(text)
        return self.output

    def send(self, line=""):
        self.serial.sendall(line.encode() + b"\n")

    def wake(self):
        """Wait until the guest has suspended, and wake it.

        The serial line is not read meanwhile and holds little, so first
        wait_for() something that the script prints just before.
        """
        self.qmp.wait_event("SUSPEND")
        self.qmp("system_wakeup")

    def finish(self):
        """Wait for the end of the script, and return all the output."""
        return self.wait_for(FINISHED)

"""Debian's kernel, hdparm and smartctl judge the drive.

A boot is slow, so each one answers many questions.
"""

import re

import pytest

from qemu.drive import NATIVE, OK, USER, Drive
from qemu.hosts import SECTOR, Ahci, Ide
from support.linux import ATA_MODULES, Guest, steps

MARK = b"protected".ljust(SECTOR, b".")
# A drive's model is the name of the variable that holds its node.
DRIVES = {"hidden": f"hpa-sectors={USER}",
          "old": f"hpa-sectors={USER},hpa-lba48=off,smart-fail=status",
          "amac": f"hpa-sectors={USER},x-hpa-amac-only=on,smart-fail=selftest"}

PROLOGUE = f"""
for disk in /sys/block/sd?; do
    eval $(xargs <$disk/device/model)=${{disk##*/}}
done
resize() {{ hdparm --yes-i-know-what-i-am-doing -N$2 /dev/$1; }}
sector() {{ dd if=/dev/$1 skip=$2 count=1 iflag=direct 2>/dev/null; }}
step log dmesg
step size cat /sys/block/$hidden/size /sys/block/$old/size
step last sector $hidden {NATIVE - 1}
"""

DEFAULT = PROLOGUE + f"""
step identify hdparm -I /dev/$hidden
step wipe dd if=/dev/zero of=/dev/$hidden bs=1M oflag=direct
step closed hdparm --read-sector {NATIVE - 1} /dev/$hidden
for name in hidden old amac; do
    eval disk=\\$$name
    step $name-test smartctl -C -t short /dev/$disk
    step $name-smart smartctl -H -A -l selftest /dev/$disk
    step $name-read hdparm -N /dev/$disk
done
step amac-move resize $amac p{USER + 8}
# Linux drops a disk that it finds at any new size but the native one.
for name in hidden old; do
    eval disk=\\$$name
    step $name-move resize $disk {USER + 8}
    step $name-open resize $disk p{NATIVE}
    step $name-again resize $disk p{USER}
done
step opened hdparm --read-sector {NATIVE - 1} /dev/$hidden
"""


def boot(qemu, machine, directory, script, append=""):
    arguments = []
    for index, (name, properties) in enumerate(DRIVES.items()):
        with open(directory / name, "wb") as image:
            for lba in USER - 1, USER, NATIVE - 1:
                image.seek(lba * SECTOR)
                image.write(MARK)
        place = (f"bus=ide.{index}" if machine == "q35"
                 else f"bus=ide.{index // 2},unit={index % 2}")
        arguments += [
            "-drive", f"if=none,id={name},format=raw,file={directory / name}",
            "-device", f"ide-hd,drive={name},model={name},{place},hpa=on,"
            + properties]
    with Guest(directory, script, arguments, qemu=qemu, machine=machine,
               append=append, modules=ATA_MODULES) as guest:
        return steps(guest.finish())


@pytest.fixture(params=["pc", "q35"], ids=["ide", "ahci"])
def machine(request):
    return request.param


def check_kernel_sees_only_the_user_area(said, image):
    assert said["log"].count(
        f"HPA detected: current {USER}, native {NATIVE}") == 2
    assert said["size"].split() == [str(USER)] * 2
    assert said["last"] == ""
    assert "No space left on device" in said["wipe"]
    # hdparm shows sectors as hexadecimal words, even those it was refused.
    assert "2e2e" in said["opened"] and "2e2e" not in said["closed"]
    data = image.read_bytes()
    assert data[(USER - 1) * SECTOR:][:2 * SECTOR] == bytes(SECTOR) + MARK
    assert data[-SECTOR:] == MARK


def check_hdparm_moves_the_limit(said):
    for line in (r"\*\s+Host Protected Area feature set",
                 r"SET_MAX security extension", r"\*\s+SMART self-test",
                 r"Checksum: correct"):
        assert re.search(line, said["identify"]), line
    for name in DRIVES:
        assert f"= {USER}/{NATIVE}," in said[f"{name}-read"]
        assert f"= {USER + 8}/{NATIVE}," in said[f"{name}-move"]
    for name in "hidden", "old":
        assert f"= {NATIVE}/{NATIVE}," in said[f"{name}-open"]
        # A second permanent change is refused.
        assert f"= {NATIVE}/{NATIVE}," in said[f"{name}-again"]
    assert "HPA is enabled" in said["hidden-read"]
    assert "ACCESSIBLE MAX ADDRESS enabled" in said["amac-read"]


def check_smartctl_runs_the_captive_test(said):
    assert "in captive mode\" successful" in said["hidden-test"]
    assert "test result: PASSED" in said["hidden-smart"]
    assert re.search(r"Short captive +Completed without error",
                     said["hidden-smart"])
    assert "test result: FAILED" in said["old-smart"]
    assert re.search(r"Reallocated_Sector_Ct.*FAILING_NOW", said["old-smart"])
    assert re.search(r"Short captive +Completed: read failure",
                     said["amac-smart"])


def test_linux_and_its_tools_agree_with_the_drive(patched_qemu, machine,
                                                  tmp_path):
    said = boot(patched_qemu, machine, tmp_path, DEFAULT)
    check_kernel_sees_only_the_user_area(said, tmp_path / "hidden")
    check_hdparm_moves_the_limit(said)
    check_smartctl_runs_the_captive_test(said)


def test_ignore_hpa_reopens_the_area(patched_qemu, machine, tmp_path):
    said = boot(patched_qemu, machine, tmp_path, PROLOGUE,
                "libata.ignore_hpa=1")
    assert said["log"].count(
        f"HPA unlocked: {USER} -> {NATIVE}, native {NATIVE}") == 2
    assert said["size"].split() == [str(NATIVE)] * 2
    assert said["last"] == MARK.decode()


@pytest.mark.parametrize("command", ["lock", "freeze"])
def test_ignore_hpa_cannot_reopen_a_fixed_limit(patched_qemu, command,
                                                tmp_path):
    arguments = ["-S", *Ahci.ARGUMENTS]
    for index, adapter in enumerate([Ide, Ahci]):
        arguments += [
            "-blockdev", f"null-co,node-name=d{index},read-zeroes=on,"
            f"size={NATIVE * SECTOR}",
            "-device", f"ide-hd,drive=d{index},bus={adapter.BUS},hpa=on,"
            f"hpa-sectors={USER}"]
    script = "step log dmesg; step size cat /sys/block/sd?/size"
    with Guest(tmp_path, script, arguments, qemu=patched_qemu,
               append="libata.ignore_hpa=1", modules=ATA_MODULES) as guest:
        # Do what firmware would, before the processor starts.
        for host in Ide(guest), Ahci(guest):
            host.start()
            drive = Drive(host, None)
            assert drive.set_password() == getattr(drive, command)() == OK
        guest.qmp("cont")
        said = steps(guest.finish())
    assert said["log"].count(
        f"device aborted resize ({USER} -> {NATIVE})") == 2
    assert said["size"].split() == [str(USER)] * 2

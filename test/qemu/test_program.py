"""The program that scripts/build-qemu gives, and its command line."""

import subprocess

import pytest


def start(qemu, *arguments):
    """Bring up a machine with the default display adapter, and quit."""
    return subprocess.run(
        [qemu, "-S", "-nic", "none", "-display", "none", "-monitor", "stdio",
         *arguments], input="quit\n", capture_output=True, text=True,
        timeout=60)


@pytest.mark.parametrize("machine", ["pc", "q35"])
def test_roms_are_found_without_a_search_path(patched_qemu, machine):
    result = start(patched_qemu, "-M", machine)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("option, names", [
    ("-accel", ["kvm", "tcg"]), ("-display", ["sdl", "curses"]),
    ("-tpmdev", ["emulator"]),
    ("-device", ["tpm-tis", "nvme", "virtio-blk-pci", "virtio-scsi-pci",
                 "lsi53c895a", "megasas", "pvscsi", "usb-storage", "usb-uas",
                 "sdhci-pci", "floppy"])])
def test_it_has_what_users_and_tests_need(patched_qemu, option, names):
    result = start(patched_qemu, option, "help")
    assert [n for n in names if n not in result.stdout + result.stderr] == []


@pytest.mark.parametrize("properties, message", [
    ("hpa=on,hpa-sectors=2049", "is 2049, but the drive has only 2048"),
    ("hpa=on,hpa-reset=warm", "'hardware' or 'power', not 'warm'"),
    ("hpa=on,smart-fail=yes", "'status' or 'selftest', not 'yes'"),
    ("hpa=on,x-hpa-hang-command=0x100", "an opcode from 0 to 0xff"),
    ("hpa=on,hpa-lba48=off,x-hpa-amac-only=on", "needs hpa-lba48=on"),
    ("hpa-sectors=100", "needs hpa=on"),
    ("smart-fail=status", "needs hpa=on"),
    ("x-security=on", "needs hpa=on"),
    ("x-hpa-abort-nth=1", "needs hpa=on"),
    ("x-hpa-ignore-seal=on", "needs hpa=on"),
    ("x-hpa-ignore-set=on", "needs hpa=on")])
def test_a_bad_property_is_explained(patched_qemu, properties, message):
    result = start(patched_qemu,
                   "-blockdev", "null-co,node-name=d,size=1048576",
                   "-device", f"ide-hd,drive=d,{properties}")
    assert result.returncode == 1
    assert message in result.stderr

"""The firmware uses what the tool wrote."""

import subprocess

import pytest

from support import linux
from support.build import TOP
from support.buses import attach
from support.images import agent
from support.int13 import Drive


@pytest.mark.parametrize("kind", ["raw", "qcow2"])
def test_a_service_starts_wherever_it_has_been_moved(tool, disk, boot, program,
                                                     tmp_path, kind):
    path, file = tmp_path / "disk", tmp_path / "file"
    program("qemu-img", "convert", "-O", kind, disk().path, path)

    def starts(name):
        machine = boot("-drive", f"if=virtio,format={kind},file={path}",
                       service=name)
        with machine:
            return machine.entry.tag, Drive(machine, 0x80).parameters().sectors
    tool("init", path, "--grow", "1M")
    for tag in 1, 2:
        file.write_bytes(agent(tag))
        tool("add", path, file, "--name", f"Tool {tag}")
    assert starts("Tool 1") == (1, 131072)
    tool("remove", path, "Tool 1")
    tool("set", path, "Tool 2", "--diagnostic", "--name", "Last")
    program("qemu-img", "resize", "-f", kind, path, "+8M")
    tool("move", path)
    assert starts("Last") == (2, 147456)
    tool("backup", path, file)
    tool("destroy", path)
    tool("restore", path, file, "--reserve", "2M")
    assert starts("Last") == (2, 145408)


def test_int_13h_reports_the_ccm_geometry(tool, disk, boot):
    image = disk()
    tool("ccm", image.path, "--geometry", "200/10/50")
    result = Drive(boot(attach(image, "virtio-blk")), 0x80).call(0x08)
    assert (result.dh + 1, result.cl & 63) == (10, 50)


def test_linux_service_packs_a_kernel_into_a_floppy(tool, disk, power_on,
                                                    program,
                                                    tmp_path):
    image, service = disk(), tmp_path / "a = service"
    program(TOP / "scripts/linux-service", service, "/usr/lib/ipxe/ipxe.lkrn",
            "/etc/passwd",
            "echo", "rescue=$1", "&&", "shell")
    tool("init", image.path, "--grow", "32M")
    assert "kind is floppy" in tool("add", image.path, service, "--name",
                                    "Linux")
    power_on(attach(image, "virtio-blk"),
             service="Linux").wait_for("rescue=$1")


@pytest.mark.parametrize("operands, why", [
    ("new initrd initrd", "not an x86 Linux kernel"),
    ("new kernel missing", "cannot read missing"),
    ("initrd kernel initrd", "initrd exists"), ("kernel initrd", "usage")])
def test_linux_service_names_what_is_wrong(tmp_path, operands, why):
    (tmp_path / "kernel").symlink_to(linux.kernel())
    (tmp_path / "initrd").write_bytes(b"initrd")
    result = subprocess.run([TOP / "scripts/linux-service", *operands.split()],
                            cwd=tmp_path, text=True, capture_output=True)
    assert result.returncode == 1 and why in result.stderr
    assert (tmp_path / "initrd").read_bytes() == b"initrd"

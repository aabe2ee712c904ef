"""A service partition outlives programs that destroy an area at the end."""

import pytest

from beertool import systems
from beertool.judges import run
from beertool.systems import MIB, table
from support.images import agent

pytestmark = pytest.mark.slow


def enlarge(disk):
    run("qemu-img", "resize", "-f", "raw", disk, "+64M")


def growpart(disk):
    enlarge(disk)
    run("growpart", disk, "1")


def repart(disk):
    enlarge(disk)
    rules = disk.path.with_name("rules")
    rules.mkdir()
    (rules / "root.conf").write_text("[Partition]\nType=root-x86-64\n")
    run("systemd-repart", "--dry-run=no", "--no-pager", "--discard=no",
        f"--definitions={rules}", disk)


def sgdisk(disk):
    enlarge(disk)
    run("sgdisk", "-e", disk)
    run("sgdisk", "-c", "1:renamed", disk)


def sfdisk(disk):
    run("sfdisk", "--no-reread", disk, stdin=run("sfdisk", "--dump", disk))


def parted(disk):
    enlarge(disk)
    run("parted", "--script", "--fix", disk, "print")


def convert(disk):
    other = disk.path.with_name("other")
    run("qemu-img", "convert", "-O", "qcow2", disk, other)
    run("qemu-img", "resize", other, "+64M")
    run("qemu-img", "convert", "-O", "raw", other, disk)


def dd(disk):
    other = disk.path.with_name("larger")
    run("truncate", "-s", "100M", other)
    run("dd", f"if={disk.path}", f"of={other}", "bs=1M", "conv=notrunc,sparse")
    other.rename(disk)


@pytest.mark.parametrize("scheme, program", [
    *(("gpt", program) for program in (growpart, repart, sgdisk, sfdisk,
                                       parted, convert, dd)),
    *(("mbr", program)
      for program in (growpart, sfdisk, parted, convert, dd))])
def test_services_and_system_outlive(tool, system, boot, tmp_path, scheme,
                                     program):
    disk, file = system(scheme), tmp_path / "service"

    def add(tag):
        file.write_bytes(agent(tag))
        return tool("add", disk, file, "--name", f"S{tag}", "--partition",
                    "--read-only", "--size", "2M")

    def check(tag):
        assert f"No faults; {tag} service" in tool("verify", disk)
        systems.check_root(disk)
        with boot("-drive", f"if=virtio,format=raw,file={disk.path}",
                  service=f"S{tag}") as machine:
            assert machine.entry.tag == tag
            machine.start(machine.vector(0x19))
            machine.wait_for(systems.BANNER)
    add(1)
    before = table(disk)[1]["size"]
    program(disk)
    check(1)
    if program in (growpart, repart):
        assert table(disk)[1]["size"] - before >= 62 * MIB
        assert "Moved partition 1" in add(2)
        check(2)
        systems.check_table(disk)

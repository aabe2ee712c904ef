"""QEMU's -kernel with an ELF file.  Its loader ignores the memory map, and
puts the initrd just below the top of RAM."""

import pytest

from support.build import default_rom, distribution_rom
from support.buses import attach
from support.int13 import Drive
from support.linux import Guest, guest_files, steps
from support.memory import RAM, memory_map
from support.scenes import HPA, rescue

MEMORY, INITRD = 256 << 20, 9 << 20
SCRIPT = """
step tables ls /sys/firmware/acpi/tables
step kib awk '/^MemTotal/ {print $2}' /proc/meminfo
"""


@pytest.mark.slow
def test_linux_has_its_acpi_tables_and_its_ram(tmp_path):
    seen = []
    for rom in distribution_rom(), default_rom():
        with Guest(tmp_path, SCRIPT, bios=rom, modules=()) as guest:
            seen.append(steps(guest.finish()))
    theirs, ours = seen
    assert "DSDT" in theirs["tables"] == ours["tables"]
    assert abs(int(theirs["kib"]) - int(ours["kib"])) < 1024


def test_firmware_keeps_nothing_where_the_initrd_will_be(disk, boot, tmp_path):
    image = disk().protect(HPA, [rescue()])
    (tmp_path / "initrd").write_bytes(bytes(INITRD))
    machine = boot("-kernel", guest_files() / "vmlinux", "-initrd",
                   tmp_path / "initrd", attach(image, "nvme"),
                   service="Rescue", memory="256M")
    (start, size), top = [row[:2] for row in memory_map(machine)
                          if row[0] and row[2] == RAM]
    assert sum(top) == MEMORY and top[1] > INITRD
    blocks = machine.interrupt(0x15, ax=0xe801).bx
    assert (16 << 20) + (blocks << 16) <= start + size
    machine.qtest(f"memset {top[0]} {top[1]} 0xf4")
    assert image.fill(9) == Drive(machine, 0x80).read(9)


@pytest.mark.parametrize("kernel, initrd", [("vmlinuz", 1), ("vmlinux", 0)])
def test_other_direct_boots_have_the_usual_map(disk, boot, kernel, initrd):
    direct = ["-kernel", guest_files() / kernel,
              ["-initrd", guest_files() / "base.cpio"] * initrd]
    first, second = (
        memory_map(boot(more, attach(disk().protect(HPA, [rescue()])),
                        service="Rescue", memory="256M"))
        for more in ([], direct))
    assert first == second

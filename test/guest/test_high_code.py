"""The run-time code that POST moves out of the first megabyte."""

import pytest

from support.build import distribution_rom
from support.buses import attach
from support.images import USER_TAG, agent
from support.int13 import Drive
from support.memory import RAM, memory_map
from support.records import BOOTABLE, READ_ONLY, record
from support.scenes import HPA, SECTORS, rescue

MEMORY = 64 << 20
with_and_without_smm = pytest.mark.parametrize("smm", ["on", "off"])


def fill(machine, start, size):
    machine.qtest(f"memset {start} {size} 0xf4")


def test_guest_may_overwrite_all_that_the_map_calls_ram(disk, boot):
    image = disk().protect(HPA, [rescue()])
    machine = boot(attach(image, "nvme"), service="Rescue")
    (start, size, _), = [row for row in memory_map(machine)
                         if row[0] and row[2] == RAM]
    assert start + size < MEMORY
    assert machine.interrupt(0x15, ax=0x8800).ax * 1024 == size
    fill(machine, start, size)
    assert image.fill(9) == Drive(machine, 0x80).read(9)
    assert machine.leave(0x19).entry.tag == USER_TAG


def test_guest_that_ignores_the_map_keeps_ide_and_can_reboot(disk, boot):
    image = disk()
    machine = boot(attach(image, "ide", "bootindex=0"), attach(disk(), "nvme"))
    fill(machine, 1 << 20, MEMORY - (1 << 20))
    assert image.fill(9) == Drive(machine, 0x80).read(9)
    assert Drive(machine, 0x81).transfer(0x42, 0) == (0x01, 0)
    machine.leave(0x19)
    assert Drive(machine, 0x81).transfer(0x42, 0) == (0, 1)


def test_service_that_ignores_the_map_can_write_the_user_area(disk, boot):
    image = disk().protect(HPA, [rescue(flags=BOOTABLE | READ_ONLY)])
    machine = boot(attach(image), service="Rescue")
    fill(machine, 1 << 20, MEMORY - (1 << 20))
    assert Drive(machine, 0x80).transfer(0x43, HPA - 1) == (0, 1)
    assert Drive(machine, 0x80).transfer(0x43, HPA) == (0x03, 0)


def test_service_that_ignores_the_map_gets_no_false_record(disk, boot,
                                                           setting):
    """A generated one is lost, and the medium must not pass for it."""
    image = disk()
    image.write(HPA, agent(1))
    machine = boot(attach(image), setting(
        "parties/record/0", record(SECTORS, HPA, [rescue()])),
        service="Rescue")
    fill(machine, 1 << 20, MEMORY - (1 << 20))
    assert Drive(machine, 0x80).transfer(0x42, SECTORS - 2) == (0, 1)
    assert Drive(machine, 0x80).transfer(0x42, SECTORS - 1) == (0x01, 0)


@with_and_without_smm
@pytest.mark.parametrize("gate", [[(0x92, 0)], [(0x64, 0xd1), (0x60, 0xdd)]],
                         ids=["port-92h", "keyboard-controller"])
def test_call_works_with_the_a20_gate_closed(disk, boot, smm, gate):
    image = disk()
    machine = boot(attach(image, "ahci"), "-M", f"smm={smm}")
    for port, value in gate:
        machine.port(port, value)
    assert image.fill(9) == Drive(machine, 0x80).read(9)


@pytest.mark.parametrize("memory", ["1M", "1088K", "1280K", "1536K", "2M"])
def test_small_machine_boots_where_the_distributions_rom_does(disk, boot,
                                                              memory):
    image = disk()
    for rom in distribution_rom(), None:
        with boot(attach(image), memory=memory, rom=rom) as machine:
            assert image.fill(9) == Drive(machine, 0x80).read(9)

"""Disks, services and CDs on every bus of QEMU 10."""

import pytest

from support import buses
from support.build import qemu10
from support.buses import attach
from support.discs import NO_EMULATION, Disc
from support.images import USER_TAG, agent, pattern
from support.int13 import Drive
from support.scenes import HPA, rescue, visible_sectors


@pytest.fixture
def start(boot, tmp_path):
    """Boot, and check that the firmware waited for nothing in vain."""
    def checked(*arguments, **options):
        log = tmp_path / "debug"
        machine = boot(
            arguments, "-chardev", f"file,id=debug,path={log}", "-device",
            "isa-debugcon,iobase=0x402,chardev=debug", qemu=qemu10(),
            **options)
        assert "Booting from" in log.read_text()
        assert "Timeout" not in log.read_text()
        return machine
    return checked


# On q35, a drive on "ide" goes to the machine's own AHCI controller.
@pytest.mark.parametrize("board, bus", [
    *(("pc", bus) for bus in buses.ALL),
    *(("q35", bus) for bus in ("ide", "virtio-blk", "nvme", "usb-xhci"))])
def test_a_service_and_then_the_disk_boot(disk, start, board, bus):
    image = disk().protect(HPA, [rescue()])
    inside, data = image.fill(HPA + 20, 9), pattern("new", 40 * 512)
    machine = start(attach(image, bus), machine=board, service="Rescue")
    assert machine.entry.tag == 1
    assert Drive(machine, 0).read(20, 9) == inside

    assert machine.leave(0x19).entry.tag == USER_TAG
    assert visible_sectors(machine) == HPA
    assert Drive(machine, 0x80).write(100, data) == 0
    assert Drive(machine, 0x80).read(100, 40) == image.read(100, 40) == data


@pytest.mark.parametrize("board, bus", [
    *(("pc", bus) for bus in buses.CD), ("q35", "ide")])
def test_a_cd_boots(start, tmp_path, board, bus):
    disc = Disc(tmp_path / "cd.iso", NO_EMULATION, agent(7))
    data = disc.fill(100, 9)
    machine = start(attach(disc, bus, kind="cd"), machine=board)
    assert machine.entry.tag == 7
    assert Drive(machine, machine.entry.dl, 2048).read(100, 9) == data


@pytest.mark.parametrize("bus", ["nvme", "virtio-blk", "virtio-scsi", "ahci"])
def test_a_disk_boots_with_memory_above_4_gib(disk, start, bus):
    machine = start(attach(disk(), bus), "-cpu", "max", machine="q35",
                    memory="5G")
    assert machine.entry.tag == USER_TAG

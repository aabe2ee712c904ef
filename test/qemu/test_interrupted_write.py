"""A reset that meets a write in flight."""

import struct

import pytest

from support.build import distribution_rom, hpa_qemu
from support.buses import attach
from support.images import pattern
from support.int13 import BUFFER, PACKET, Drive

TARGET = 1000


@pytest.mark.parametrize("properties", [[], ["hpa=on"]], ids=["plain", "hpa"])
def test_a_reset_during_an_ahci_write_leaves_lba_0_alone(boot, disk,
                                                         properties):
    image = disk()
    first, data = image.read(0), pattern("in flight")
    machine = boot(attach(image, "ahci", *properties, name="disk"),
                   qemu=hpa_qemu(), rom=distribution_rom())
    machine.throttle("disk", bps_wr=64 * 512)
    # This spends two seconds of the allowance, so that the next write waits.
    assert Drive(machine, 0x80).write(2 * TARGET, bytes(127 * 512)) == 0

    machine.qmp("trace-event-set-state", name="dma_blk_io", enable=True)
    machine.write(BUFFER, data)
    machine.write(PACKET, struct.pack("<BxHHHQ", 16, 1, 0, BUFFER >> 4,
                                      TARGET))
    machine.start(machine.vector(0x13), ax=0x4300, dl=0x80, ds=PACKET >> 4,
                  si=0)
    machine.wait_until(lambda: "dma_blk_io" in machine.trace(), "write")
    machine.reset().wait_until(
        lambda: machine.qmp("query-status") and "RESET" in machine.events,
        "reset")
    assert image.read(TARGET) == data
    assert image.read(0) == first

"""What the payload leaves alone on a machine that is not QEMU.

QEMU cannot hide what it is.  So the stand-in for a physical board is the
payload without QEMU_HARDWARE, in which runningOnQEMU() gives the answer that
it gives there.  The payload as shipped shows that each check can fail.
"""

import re

import pytest

from support.build import hpa_qemu, payload_with
from support.buses import attach
from support.int13 import Drive
from support.scenes import HPA, rescue

PHYSICAL, QEMU = ["QEMU_HARDWARE=n"], []
READ_DMA = 0xc8


@pytest.fixture
def start(boot, make_flash):
    def start(kind, image, *properties, files={}, also=()):
        flash = make_flash("i440fx", *kind)
        for name, content in files.items():
            flash.add(name, content)
        return boot(attach(image, "ide", "hpa=on", *properties, name="disk"),
                    also, qemu=hpa_qemu(), trace=True, **flash.board)
    return start


def spare_cmos(machine):
    """The bytes after those of the clock."""
    def byte(offset):
        machine.port(0x70, offset)
        return machine.port(0x71)
    return [byte(offset) for offset in range(0x0e, 0x80)]


@pytest.mark.parametrize("kind, written", [(PHYSICAL, False), (QEMU, True)])
def test_password_is_kept_in_cmos_only_on_qemu(start, disk, kind, written):
    image = disk().protect(HPA, [rescue()])
    locked = start(kind, image, files={"opt/parties/policy": b"lock"})
    assert locked.device("disk", "hpa-state") == "locked"
    plain = start(kind, disk())
    assert (spare_cmos(locked) != spare_cmos(plain)) == written


@pytest.mark.parametrize("kind, files, dma", [
    (PHYSICAL, {}, False), (PHYSICAL, {"opt/edd/dma": b"on"}, True),
    (QEMU, {}, True)])
def test_dma_is_off_unless_asked_for(start, disk, kind, files, dma):
    image = disk()
    machine = start(kind, image, files=files)
    assert image.fill(8, 64) == Drive(machine, 0x80).read(8, 64)
    assert (READ_DMA in machine.ata_commands()) == dma


def test_password_in_flash_outlives_a_warm_boot(start, disk):
    machine = start(PHYSICAL, disk().protect(HPA, [rescue()]), files={
        "opt/parties/policy": b"lock", "opt/parties/password": b"Secret",
        "opt/parties/boot": b"Rescue"})
    assert machine.leave(0x19).device("disk", "hpa-state") == "locked"
    assert machine.reset().booted().entry.tag == 1


def test_drive_is_hidden_but_not_locked(start, disk):
    machine = start(PHYSICAL, disk().protect(HPA, [rescue()]))
    assert machine.device("disk", "hpa-current-sectors") == HPA
    assert machine.device("disk", "hpa-state") == "inactive"


def test_drive_without_a_record_is_left_as_found(start, disk):
    machine = start(PHYSICAL, disk(), f"hpa-sectors={HPA}")
    assert machine.device("disk", "hpa-current-sectors") == HPA
    assert machine.device("disk", "hpa-stored-sectors") == HPA
    assert machine.disk_counters()["wr_operations"] == 0


def test_absent_channels_are_only_read(start, disk):
    machine = start(QEMU, disk(), also=["-trace", "memory_region_ops_*"])
    accesses = re.findall(r"ops_(\w+) .* addr (0x1[6e][89a-f]|0x3[6e]e) ",
                          machine.trace())
    assert set(accesses) == {("read", "0x1ef"), ("read", "0x16f")}


def test_options_that_need_a_known_board_are_off():
    config = payload_with().with_name("config").read_text().splitlines()
    assert {"CONFIG_PARTIES_PASSWORD_CMOS=0", "CONFIG_PARTIES_POLICY_HIDE=y",
            *(f"# CONFIG_{name} is not set" for name in (
                "ATA_DMA", "ATA_PIO32", "DEBUG_IO", "PARTIES_DEVICE_INDEX"))
            } <= set(config)

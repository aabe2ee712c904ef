"""The deepest calls fit the 2 KiB on which SeaBIOS runs INT 13h."""

import pytest

from support.build import default_rom, run, symbol
from support.buses import attach
from support.discs import BOOT_IMAGE, FLOPPY_1440K, Disc
from support.images import agent
from support.int13 import FILL, Drive
from support.usbstick import Stick

STACK_SIZE = 2048
SPARE = 128  # for an interrupt at the deepest point


def used(machine, calls):
    # The agent runs with interrupts off, so the stack is idle.
    machine.write(symbol("ExtraStack"), FILL * STACK_SIZE)
    calls()
    depth = len(machine.read(symbol("ExtraStack"), STACK_SIZE).lstrip(FILL))
    print(depth, "bytes")
    return depth


@pytest.mark.parametrize("bus", ["usb-ehci", "usb-xhci", "uas", "lsi"])
def test_bad_sector_in_an_emulated_floppy(tmp_path, boot, bus):
    disc = Disc(tmp_path / "cd.iso", FLOPPY_1440K, agent())
    drive = Drive(boot(attach(disc, bus, kind="cd", bad=[BOOT_IMAGE + 9])), 0)

    def calls():
        assert drive.transfer(0x44, 30, 20)[0]
        assert drive.transfer_long(0x42, 33, 20, 0x200001)[0]
    assert 0 < used(drive.machine, calls) <= STACK_SIZE - SPARE


@pytest.mark.parametrize("bus", ["usb-uhci", "usb-ehci", "usb-xhci"])
def test_reset_of_a_stick(disk, boot, bus):
    with Stick(disk(), bus) as stick:
        drive = Drive(boot(stick.arguments), 0x80)

        def calls():
            stick.faults[7] = "phase error"
            assert drive.transfer_long(0x42, 7, 1, 0x200001) == (0, 1)
        assert 0 < used(drive.machine, calls) <= STACK_SIZE - SPARE
        assert "reset" in stick.recoveries()


def test_no_code_shares_a_page_with_the_stack():
    """An emulator checks each write to such a page, which slows every call."""
    last_page = (symbol("ExtraStack") + STACK_SIZE - 1) // 4096
    rows = run("readelf", "-sW", default_rom().parent / "rom/rom.o")
    pages = {int(row.split()[1], 16) // 4096 for row in rows.splitlines()
             if " FUNC " in row}
    assert last_page + 1 in pages and last_page not in pages

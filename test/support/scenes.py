"""The disk that most guest tests start from, and what they ask of it."""

from support.int13 import Drive
from support.records import Entry

SECTORS = 131072    # 64 MiB
HPA = 114688        # the last 8 MiB
FLOPPY = 2880

MEMTEST = "/boot/memtest86+x64.bin"
# A syslinux.cfg that starts it, under the name memtest, on COM1
SYSLINUX = ("DEFAULT m\nLABEL m\nLINUX memtest\n"
            "APPEND console=ttyS0,115200 nopause\n")


def area(index, name=None, size=FLOPPY, **fields):
    """The entry of the index-th floppy-sized slot of the protected area."""
    return Entry(name or f"Tool {index}", HPA + index * FLOPPY, size, **fields)


def rescue(**fields):
    return area(0, "Rescue", **fields)


def messages(machine):
    """The lines on screen that are about records and settings."""
    return [line for line in machine.screen().splitlines()
            if line.startswith(("PARTIES", "opt/"))]


def visible_sectors(machine, number=0x80, sector_size=512):
    """The size by 48h, after checking that 42h ends just there."""
    drive = Drive(machine, number, sector_size)
    sectors = drive.parameters().sectors
    assert drive.transfer(0x42, sectors - 1) == (0, 1)
    assert drive.transfer(0x42, sectors) == (0x01, 0)
    return sectors


def open_menu(machine):
    """Press ESC at the prompt; return the menu's entries by their keys."""
    machine.wait_for("Press ESC").press("esc").wait_for("Check a disk")
    return menu_entries(machine)


def menu_entries(machine):
    listing = machine.screen().rpartition("Select ")[2].splitlines()
    return {line[3:]: line[0] for line in listing if line[1:3] == ". "}


def check_disk(machine, key="1"):
    """Go through the menu to the end of a disk's check."""
    machine.press(
        open_menu(machine)["Check a disk"]).wait_for("ESC: boot as usual")
    return machine.press(key).wait_for("whole surface")

"""The conformance suite.  $ROM and $MACHINE point it at any firmware.

The second word of a test's name is its row in the table that
scripts/conformance prints.
"""

import pytest

from support.buses import attach
from support.discs import Disc
from support.int13 import Drive
from support.migration import identified_fixture  # noqa: F401


@pytest.fixture
def on_bus(disk, boot):
    """Boot from a new disk; return the drive, whose `image` is that disk."""
    def start(bus="ide", *properties, sectors=131072, bad=(), also=(),
              **options):
        image = disk(sectors)
        drive = Drive(boot(attach(image, bus, *properties, bad=bad,
                                  name="disk"), also, **options), 0x80)
        drive.image = image
        return drive
    return start


@pytest.fixture
def second(disk, boot):
    """Boot from IDE; return the drive that has `image` on another bus."""
    def start(image, bus, *properties, kind="hd", number=None, also=(),
              **options):
        machine = boot(attach(disk(), "ide", "bus=ide.0,bootindex=0"),
                       attach(image, bus, *properties, kind=kind,
                              name="second", **options), also)
        return Drive(machine, number or (0xe0 if kind == "cd" else 0x81),
                     2048 if kind == "cd" else image.sector_size)
    return start


@pytest.fixture
def disc(tmp_path):
    """Make a CD image."""
    return lambda *args, name="cd", **options: Disc(
        tmp_path / f"{name}.iso", *args, **options)

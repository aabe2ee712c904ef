"""CD images, with as much of El Torito as a BIOS reads."""

import struct

from support.images import USER_TAG, Image
from support.records import word_sum

NO_EMULATION, FLOPPY_1200K, FLOPPY_1440K, FLOPPY_2880K, HARD_DISK = range(5)
CATALOG, BOOT_IMAGE = 20, 32


class Disc(Image):
    """Bootable, with `content` at BOOT_IMAGE, unless `media` is None."""

    def __init__(self, path, media=None, content=b"", sectors=4000):
        super().__init__(path, sectors, 2048, USER_TAG)
        if media is None:
            return
        self.write(17, b"\0CD001\1EL TORITO SPECIFICATION".ljust(71, b"\0")
                   + struct.pack("<I", CATALOG))
        checksum = -word_sum(b"\1\0\x55\xaa") % 65536
        self.write(CATALOG, struct.pack("<B27xH", 1, checksum) + b"\x55\xaa"
                   + struct.pack("<BBHxxHI", 0x88, media, 0, 1, BOOT_IMAGE))
        self.write(BOOT_IMAGE, content)

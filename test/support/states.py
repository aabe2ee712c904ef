"""The boot state, read and written from docs/format.md."""

import dataclasses
import struct
import zlib

from support.homes import LINUX, SERVICE, lodge, table
from support.records import EMPTY, HIDDEN, Entry

CLAIM = "Boot state\0BEERBOOT"
BLOCK = 4096
COUNTING, WATCHED = 1, 2
REASONS = [None, "requested", "failed-boots", "no-boot-device"]
BODY = struct.Struct("<II4BI4x32s32s32s")

# Where enrol() puts the service partition, and the claim within it
FIRST, COUNT, START = 2048, 8192, 8000
RESCUE, MEMTEST = 1, 2      # the tags of its services


@dataclasses.dataclass
class State:
    version: int = 1
    sequence: int = dataclasses.field(default=1, compare=False)
    flags: int = COUNTING
    tries: int = 3
    failed: int = 0
    reason: int = 0
    watchdog: int = 0
    fallback: str = "Rescue"
    once: str = ""
    last: str = ""

    def __bytes__(self):
        body = BODY.pack(*(value.encode("latin-1") if isinstance(value, str)
                           else value for value in vars(self).values()))
        return b"BEERBOOT" + struct.pack("<I", zlib.crc32(body)) + body

    def but(self, **changes):
        return dataclasses.replace(self, **changes)


def parse(data):
    """A sound copy, or None."""
    body = data[12:128]
    if data[:12] != b"BEERBOOT" + struct.pack("<I", zlib.crc32(body)):
        return None
    return State(*(value.rstrip(b"\0").decode("latin-1")
                   if isinstance(value, bytes) else value
                   for value in BODY.unpack(body)))


class Store:
    """The two blocks that start at a sector of an image."""

    def __init__(self, image, lba):
        self.image = image
        self.places = [lba, lba + BLOCK // image.sector_size]

    def copies(self):
        return [parse(self.image.read(lba)) for lba in self.places]

    def newer(self):
        """The index of the copy that counts."""
        first, second = self.copies()
        return int(not first or bool(second) and 0 < (
            second.sequence - first.sequence) % 2**32 < 2**31)

    def get(self):
        return self.copies()[self.newer()]

    def put(self, *copies):
        for lba, copy in zip(self.places, (*copies, b"")):
            self.image.write(lba, bytes(copy).ljust(BLOCK, b"\0"))
        return self

    def change(self, **changes):
        """As a running system does."""
        old = self.get()
        self.image.write(self.places[not self.newer()], bytes(old.but(
            sequence=(old.sequence + 1) % 2**32, **changes)))

    def digest_of_the_rest(self):
        kept = [self.image.read(lba) for lba in self.places]
        for lba in self.places:
            self.image.write(lba, bytes(self.image.sector_size))
        digest = self.image.digest()
        for lba, data in zip(self.places, kept):
            self.image.write(lba, data)
        return digest


def claim(image, start=START, blocks=2):
    return Entry(CLAIM, start, blocks * BLOCK // image.sector_size,
                 HIDDEN | EMPTY, 0, 0)


def enrol(image, scheme="gpt", services=True, others=((LINUX, 12000, 100),),
          end=None, **fields):
    """Partition a disk, and give it a state, "Rescue" and "Memtest"."""
    table(image, scheme, (SERVICE, FIRST, COUNT), *others, end=end)
    entries = [Entry("Rescue", 8, 2880), Entry("Memtest", 3000, 2880)]
    lodge(image, FIRST, COUNT, [*entries * services, claim(image)])
    return Store(image, FIRST + START).put(State(**fields))

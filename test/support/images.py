"""Sparse disk images, written from the standard and apart from beertool."""

import hashlib
import os
import struct
from pathlib import Path

from support.build import assemble
from support.records import ENTRY, HEADER, pack, record, unpack

USER_TAG = 0x5553


def agent(tag=USER_TAG):
    """The test boot sector, marked so that the host knows which one ran."""
    code = bytearray(assemble(Path(__file__).with_name("agent.S")))
    struct.pack_into("<H", code, 0x40, tag)
    return bytes(code)


def pattern(seed, size=512):
    """Bytes that no other seed gives."""
    return hashlib.shake_128(repr(seed).encode()).digest(size)


def with_bpb(sector, total, heads, track):
    sector = bytearray(sector)
    struct.pack_into("<H", sector, 11, 512)
    struct.pack_into("<HHII", sector, 24, track, heads, 0, total)
    return bytes(sector)


def crc(data, polynomial):
    """Long division, of the message as one large number."""
    value = (int.from_bytes(data, "big") ^ 0xffffffff << 8 * len(data) - 32
             ) << 32
    while value >> 32:
        value ^= (1 << 32 | polynomial) << value.bit_length() - 33
    return value ^ 0xffffffff


def ccm(cylinders, heads, sectors, signature=0x55aa, polynomial=0x04c11db3,
        error=0):
    size = cylinders * heads * sectors
    body = struct.pack("<HQHIHQHH", signature, size, heads, cylinders,
                       sectors, size, 1, 512).ljust(252, b"\0")
    return bytes(256) + body + struct.pack("<I", crc(body, polynomial) ^ error)


class Image:
    """A disk.  With a tag, it starts afresh, and an agent boots from it."""

    def __init__(self, path, sectors, sector_size=512, tag=None):
        self.path, self.sector_size = path, sector_size
        path.touch()
        if tag is not None:
            self.resize(0).write(0, agent(tag))
        self.resize(sectors)

    def __fspath__(self):
        return str(self.path)

    @property
    def sectors(self):
        return self.path.stat().st_size // self.sector_size

    def resize(self, sectors):
        os.truncate(self, sectors * self.sector_size)
        return self

    def write(self, lba, data, offset=0):
        with open(self.path, "r+b") as file:
            file.seek(lba * self.sector_size + offset)
            file.write(data)

    def read(self, lba, count=1):
        with open(self.path, "rb") as file:
            file.seek(lba * self.sector_size)
            return file.read(count * self.sector_size)

    def fill(self, lba, count=1):
        """Put a pattern in some sectors, and return it."""
        data = pattern((self.path.name, lba), count * self.sector_size)
        self.write(lba, data)
        return data

    def digest(self):
        """A hash of the sectors that are not zero, however large the disk."""
        digest, position = hashlib.sha256(), 0
        with open(self.path, "rb", buffering=0) as file:
            while True:
                try:
                    position = file.seek(position, os.SEEK_DATA)
                except OSError:
                    return digest.hexdigest()
                block = file.read(4096)
                if any(block):
                    digest.update(b"%d" % position + block)
                position += len(block)

    def partition(self, *slots, lba=0):
        """Write an MBR or EBR table of (type, start, count) slots."""
        table = b"".join(struct.pack("<4xB3xII", *slot) for slot in slots)
        self.write(lba, table.ljust(64, b"\0") + b"\x55\xaa", offset=446)

    def has_record(self):
        return self.read(self.sectors - 1)[:2] == b"\xef\xbe"

    def header(self):
        return unpack(HEADER, self.read(self.sectors - 1)[:128])

    def entries(self, all=False):
        """Those of services, unless all are asked for."""
        end = 128 + 64 * self.header()["count"]
        data, lba = b"", self.sectors
        while len(data) < end:
            lba -= 1
            data += self.read(lba)
        found = [unpack(ENTRY, data[at:at + 64]) for at in range(128, end, 64)]
        return [entry for entry in found
                if all or not entry["name"].endswith(b"\0BEERMORE")]

    def services(self):
        return {entry["name"].decode(): self.read(entry["start"],
                                                  entry["size"])
                for entry in self.entries()}

    def write_record(self, data):
        """Store a record in sectors that walk down from the last."""
        size = self.sector_size
        for i in range(0, len(data), size):
            self.write(self.sectors - 1 - i // size, data[i:i + size])

    def put_record(self, entries=(), **fields):
        """The same from fields; an entry is a dict of its own."""
        self.write_record(pack(HEADER, 128, dict(
            signature=0xbeef, size=128, capabilities=0x0c, entry_size=64,
            count=len(entries), reported_sector_size=self.sector_size,
            reported_total=self.sectors) | fields) + b"".join(
                pack(ENTRY, 64, entry) for entry in entries))

    def protect(self, hpa_start, entries=(), **fields):
        """Write a record, and in each area an agent tagged 1, 2, ..."""
        for tag, entry in enumerate(entries, 1):
            if hpa_start <= entry.start < self.sectors - 1:
                self.write(entry.start, agent(tag))
        self.write_record(record(self.sectors, hpa_start, entries,
                                 sector_size=self.sector_size, **fields))
        return self


def view(path, sector_size=512):
    """An image that exists."""
    return Image(path, path.stat().st_size // sector_size, sector_size)


def digest(path):
    with open(path, "rb") as file:
        return hashlib.sha256(file.read()).hexdigest()

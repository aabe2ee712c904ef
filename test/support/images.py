"""Sparse disk images, written from the standard and apart from beertool."""

import dataclasses
import hashlib
import os
import struct
from pathlib import Path

from support.build import assemble

# Table 2, directory flags
BOOTABLE, HIDDEN, EMPTY, THIS_BOOT, READ_ONLY, DIAGNOSTIC = 1, 2, 4, 8, 16, 32
DRIVE_B = 128

# Table 1, capabilities
FORMATTED, DIRECTORY, LBA, RABCA, RECORD_READ_ONLY = 2, 4, 8, 32, 128
GENERATED = 64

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


def sealed(data, error=0):
    """Append the word that makes all words add up to `error`."""
    total = sum(struct.unpack(f"<{len(data) // 2}H", data))
    return data + struct.pack("<H", (error - total) & 0xffff)


@dataclasses.dataclass
class Entry:
    name: str
    start: int
    size: int
    flags: int = BOOTABLE
    load_sectors: int = 1
    load_address: int = 0x7c00
    checksum_error: int = 0

    def __bytes__(self):
        return sealed(struct.pack(
            "<BxQQIIH32sxx", self.flags, self.start, self.size,
            self.load_sectors, self.load_address, 0,
            self.name.encode("latin-1")), self.checksum_error)


def record(sectors, hpa_start, entries=(), *, capabilities=None, flags=0,
           geometry=None, rabca=None, index=0xff, size=128, count=None,
           entry_size=64, sector_size=512, checksum_error=0):
    """A header and its directory, in reading order."""
    if capabilities is None:
        capabilities = (LBA | flags | (FORMATTED if geometry else 0)
                        | (DIRECTORY if rabca is None else RABCA))
    header = struct.pack(
        "<HHH4IQ4IQHHIxBQQHHxB40s", 0xbeef, size, capabilities,
        0, 0, 0, sector_size, sectors,
        *(geometry or (0, 0, 0)), sector_size, hpa_start,
        0, 0, 0, index, hpa_start, rabca or 0,
        len(entries) if count is None else count, entry_size, 0x10, b"Test")
    return sealed(header, checksum_error) + b"".join(map(bytes, entries))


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
    """A disk whose first sector is the agent."""

    def __init__(self, path, sectors, sector_size=512, tag=USER_TAG):
        self.path, self.sectors, self.sector_size = path, sectors, sector_size
        with open(path, "wb") as file:
            file.truncate(sectors * sector_size)
        self.write(0, agent(tag))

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

    def put_record(self, data):
        """Store a record in sectors that walk down from the last."""
        size = self.sector_size
        for i in range(0, len(data), size):
            self.write(self.sectors - 1 - i // size, data[i:i + size])

    def protect(self, hpa_start, entries=(), **fields):
        """Write a record, and in each area an agent tagged 1, 2, ..."""
        for tag, entry in enumerate(entries, 1):
            if hpa_start <= entry.start < self.sectors - 1:
                self.write(entry.start, agent(tag))
        self.put_record(record(self.sectors, hpa_start, entries,
                               sector_size=self.sector_size, **fields))
        return self

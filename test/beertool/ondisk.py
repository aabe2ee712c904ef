"""The record as tables 1 and 2 of PARTIES give it, apart from beertool."""

import hashlib
import os
import struct
import zlib

# name: (offset, size)
HEADER = dict(
    signature=(0, 2), size=(2, 2), capabilities=(4, 2),
    reported_sector_size=(18, 4), reported_total=(22, 8),
    cylinders=(30, 4), heads=(34, 4), sectors=(38, 4), sector_size=(42, 4),
    total=(46, 8), year=(54, 2), day=(56, 2), seconds=(58, 4),
    reserved=(62, 1), device_index=(63, 1), hpa_start=(64, 8), rabca=(72, 8),
    count=(80, 2), entry_size=(82, 2), revision=(85, 1), name=(86, 40))
ENTRY = dict(
    flags=(0, 1), start=(2, 8), size=(10, 8), load_sectors=(18, 4),
    load_address=(22, 4), vendor=(26, 2), name=(28, 32), reserved=(60, 2))


def word_sum(data):
    return (sum(data[0::2]) + 256 * sum(data[1::2])) % 65536


def unpack(table, data):
    assert word_sum(data) == 0
    return {key: data[at:at + size].rstrip(b"\0") if key == "name"
            else int.from_bytes(data[at:at + size], "little")
            for key, (at, size) in table.items()}


def pack(table, length, fields):
    data = bytearray(length)
    for key, value in fields.items():
        at, size = table[key]
        data[at:at + size] = (value.ljust(size, b"\0") if key == "name"
                              else value.to_bytes(size, "little"))
    data[-2:] = (-word_sum(data) % 65536).to_bytes(2, "little")
    return data


class Image:
    def __init__(self, path, sectors, sector_size=512):
        self.path, self.sector_size = path, sector_size
        path.touch()
        self.resize(sectors)

    def __fspath__(self):
        return str(self.path)

    @property
    def sectors(self):
        return self.path.stat().st_size // self.sector_size

    def read(self, lba, count=1):
        with open(self, "rb") as file:
            file.seek(lba * self.sector_size)
            return file.read(count * self.sector_size)

    def write(self, lba, data, offset=0):
        with open(self, "r+b") as file:
            file.seek(lba * self.sector_size + offset)
            file.write(data)

    def resize(self, sectors):
        os.truncate(self, sectors * self.sector_size)
        return self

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

    def put_record(self, entries=(), **fields):
        data = pack(HEADER, 128, dict(
            signature=0xbeef, size=128, capabilities=0x0c, entry_size=64,
            count=len(entries), reported_sector_size=self.sector_size,
            reported_total=self.sectors) | fields)
        for entry in entries:
            data += pack(ENTRY, 64, entry)
        for index, at in enumerate(range(0, len(data), self.sector_size)):
            self.write(self.sectors - 1 - index,
                       data[at:at + self.sector_size])


def backup_file(record, sectors, blocks, version=1):
    """As docs/format.md lays it out; a block is (area, offset, bytes)."""
    data = (b"BEERBKUP" + struct.pack("<IIQ", version, 512, sectors) + record
            + bytes(-len(record) % 512))
    for area, offset, block in *blocks, (0xffffffff, 0, b""):
        data += struct.pack("<IIQ", area, len(block), offset) + block
    return data + struct.pack("<I", zlib.crc32(data))


def view(path, sector_size=512):
    """An image that exists."""
    return Image(path, path.stat().st_size // sector_size, sector_size)


def digest(path):
    with open(path, "rb") as file:
        return hashlib.sha256(file.read()).hexdigest()

"""Backup files, written apart from beertool."""

import struct
import zlib


def backup_file(record, sectors, blocks, version=1):
    """As docs/format.md lays it out; a block is (area, offset, bytes)."""
    data = (b"BEERBKUP" + struct.pack("<IIQ", version, 512, sectors) + record
            + bytes(-len(record) % 512))
    for area, offset, block in *blocks, (0xffffffff, 0, b""):
        data += struct.pack("<IIQ", area, len(block), offset) + block
    return data + struct.pack("<I", zlib.crc32(data))

"""The record as tables 1 and 2 of PARTIES give it, apart from beertool."""

import dataclasses

# Table 2, directory flags
BOOTABLE, HIDDEN, EMPTY, THIS_BOOT, READ_ONLY, DIAGNOSTIC = 1, 2, 4, 8, 16, 32
DRIVE_B = 128

# Table 1, capabilities
FORMATTED, DIRECTORY, LBA, RABCA, RECORD_READ_ONLY = 2, 4, 8, 32, 128
GENERATED = 64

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


def pack(table, length, fields, checksum_error=0):
    data = bytearray(length)
    for key, value in fields.items():
        at, size = table[key]
        data[at:at + size] = (value.ljust(size, b"\0") if key == "name"
                              else value.to_bytes(size, "little"))
    checksum = (checksum_error - word_sum(data)) % 65536
    data[-2:] = checksum.to_bytes(2, "little")
    return data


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
        fields = vars(self) | dict(name=self.name.encode("latin-1")[:32])
        error = fields.pop("checksum_error")
        return bytes(pack(ENTRY, 64, fields, error))


def record(sectors, hpa_start, entries=(), *, capabilities=None, flags=0,
           geometry=None, rabca=None, index=0xff, size=128, count=None,
           entry_size=64, sector_size=512, checksum_error=0):
    """A header and its directory, in reading order."""
    if capabilities is None:
        capabilities = (LBA | flags | (FORMATTED if geometry else 0)
                        | (DIRECTORY if rabca is None else RABCA))
    header = pack(HEADER, 128, dict(
        zip(("cylinders", "heads", "sectors"), geometry or ()),
        signature=0xbeef, size=size, capabilities=capabilities,
        reported_sector_size=sector_size, reported_total=sectors,
        sector_size=sector_size, total=hpa_start, device_index=index,
        hpa_start=hpa_start, rabca=rabca or 0, entry_size=entry_size,
        count=len(entries) if count is None else count, revision=0x10,
        name=b"Test"), checksum_error)
    return bytes(header) + b"".join(map(bytes, entries))

"""Service partitions and tables of details, written from docs/format.md."""

import dataclasses
import hashlib
import struct
import uuid
import zlib
from pathlib import Path

from support.build import assemble
from support.discs import BOOT_IMAGE
from support.images import agent, pattern
from support.records import BOOTABLE, HIDDEN, Entry, record

SERVICE = uuid.UUID("338158DB-C66E-4755-B3CB-89353B9CAAA4")
LINUX = uuid.UUID("0FC63DAF-8483-4772-8E79-3D69D8477DE4")
FLOPPY, CD, DISK, KERNEL = range(4)
CLAIM = "Service details\0BEERMORE"
COPY = 4096     # bytes of each copy of the table


def gpt(image, *partitions, end=None):
    """Write both copies, for partitions of (type, start, count)."""
    size, last = image.sector_size, (end or image.sectors) - 1
    entries = b"".join(
        kind.bytes_le + uuid.UUID(int=i + 1).bytes_le
        + struct.pack("<QQ", start, start + count - 1).ljust(96, b"\0")
        for i, (kind, start, count) in enumerate(partitions))
    slots = max(128, len(partitions) + -len(partitions) % 32)
    entries = entries.ljust(slots * 128, b"\0")
    span = len(entries) // size
    image.partition((0xee, 1, min(last, 0xffffffff)))
    for own, other, array in (1, last, 2), (last, 1, last - span):
        head = struct.pack("<8sII", b"EFI PART", 0x10000, 92)
        tail = struct.pack("<4x4Q16xQIII", own, other, 2 + span,
                           last - span - 1, array, slots, 128,
                           zlib.crc32(entries))
        crc = zlib.crc32(head + bytes(4) + tail)
        image.write(own, head + struct.pack("<I", crc) + tail)
        image.write(array, entries)
    return image


def table(image, scheme, *partitions, end=None):
    """Write a GPT or an MBR."""
    if scheme == "gpt":
        return gpt(image, *partitions, end=end)
    image.partition(*((0xda if kind == SERVICE else 0x83, start, count)
                      for kind, start, count in partitions))
    return image


def row(entry, code, sector_size=512, kind=FLOPPY, contents=0, kernel=0,
        initrd=0, arguments=b""):
    grains = -(-entry.size * sector_size // 4096)
    return struct.pack(
        "<IB3x32sQQIII32s32x", 133 + len(arguments), kind, entry.name.encode(),
        grains, contents, kernel, initrd, len(code),
        hashlib.sha256(code).digest()) + arguments + b"\0"


def details(rows, version=1):
    """Both copies of a table."""
    body = b"".join(rows)
    body = struct.pack("<II4x", 24 + len(body), version) + body
    copy = b"BEERMORE" + struct.pack("<I", zlib.crc32(body)) + body
    return copy.ljust(COPY, b"\0") * 2


def claim(image, first, start, rows, **options):
    """Write a table at first + start, and return the entry that claims it."""
    image.write(first + start, details(rows, **options))
    return Entry(CLAIM, start, 2 * COPY // image.sector_size, HIDDEN, 0, 0)


def lodge(image, start, count, entries, tag=1, rows=None, lead=8, **fields):
    """Fill a service partition: agents tagged from `tag` on, and a record."""
    size = image.sector_size
    for i, entry in enumerate(entries):
        if tag:
            image.write(start + entry.start, agent(tag + i))
    if rows is not None:
        entries = [*entries, claim(image, start, count - 32, rows)]
    data = record(count, lead, entries, sector_size=size, **fields)
    for i in range(0, len(data), size):
        image.write(start + count - 1 - i // size, data[i:i + size])
    return [dataclasses.replace(entry, start=start + entry.start)
            for entry in entries]


def kernel_file(version=0x20f, setup=2, rest=5000, initrd_last=0x7fffffff,
                longest=2047, unpack=(0x100000, 0)):
    """A bzImage whose real-mode part starts an agent with tag 1."""
    data = bytearray(1024) + agent(1) + pattern("kernel", rest)
    data[0x1f1] = setup
    struct.pack_into("<H2s4sH9xB", data, 0x1fe, 0xaa55, b"\xeb\x66", b"HdrS",
                     version, 1)
    struct.pack_into("<I8xI28xQI", data, 0x22c, initrd_last, longest, *unpack)
    code = assemble(Path(__file__).with_name("kernel_entry.S"))
    data[0x268:0x268 + len(code)] = code
    return bytes(data)


def serve(image, home, kind, contents, initrd=b"", arguments=b"",
          flags=BOOTABLE, change=None, name="Rescue"):
    """Put a service at the "end", in a GPT's "partition", in an "mbr" or on a
    disk of "services".
    The byte at offset `change` differs from what the digest says."""
    size, first, count = image.sector_size, 2048, 20000
    start = {CD: 0}.get(kind, 8) if home != "end" else image.sectors - count
    kernel = len(contents) * (kind == KERNEL)
    data = contents + bytes(
        -len(contents) % 4096) + initrd if initrd else contents
    entry = Entry(name, start, -(-len(data) // size), flags,
                  *[0, 0] * (kind != FLOPPY))
    code = {CD: contents[BOOT_IMAGE * 2048:][:2048],
            KERNEL: contents[:1536]}.get(kind, contents[:512])
    rows = [row(entry, code, size, kind, len(data), kernel, len(initrd),
                arguments)]
    first *= home != "end"
    image.write(first + start, data)
    if change is not None:
        image.write(first + start, bytes([data[change] ^ 1]), change)
    if home == "end":
        own = claim(image, 0, image.sectors - 32, rows)
        image.write_record(record(image.sectors, start, [entry, own],
                                  sector_size=size))
        return image
    table(image, "mbr" if home == "mbr" else "gpt", (SERVICE, first, count),
          *[(LINUX, 30000, 100)] * (home != "services"))
    lodge(image, first, count, [entry], tag=None, rows=rows, lead=start)
    return image

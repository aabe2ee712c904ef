"""PCI cards whose option ROM boots an agent."""

import struct
from pathlib import Path

from support.build import assemble
from support.images import agent

# Offsets in the ROM; the last two are in card.S too.
PCI_DATA, PNP_HEADER, NAME, CODE, AGENT = 0x20, 0x40, 0x60, 0x80, 0x200
SIZE = 2048
E1000 = 0x8086, 0x100e


def card(path, tag, kind, *properties):
    """QEMU arguments for a "network" card, which has a boot entry vector, or
    a disk "controller", which hooks INT 13h."""
    connect, entry = {"network": (0, AGENT), "controller": (CODE, 0)}[kind]
    header = bytearray(struct.pack("<4sBB10xH4xH2xH4x", b"$PnP", 1, 2, NAME,
                                   connect, entry))
    header[9] = -sum(header) % 256
    rom = bytearray(SIZE)
    for offset, data in {
            0: b"\x55\xaa" + bytes([SIZE // 512]) + b"\xcb",    # lret
            0x18: struct.pack("<HH", PCI_DATA, PNP_HEADER),
            PCI_DATA: struct.pack("<4sHH2xH4xH3xB", b"PCIR", *E1000, 24,
                                  SIZE // 512, 0x80),
            PNP_HEADER: header, NAME: kind.encode(),
            CODE: assemble(Path(__file__).with_name("card.S")),
            AGENT: agent(tag)}.items():
        rom[offset:offset + len(data)] = data
    rom[-1] = -sum(rom) % 256
    path.write_bytes(rom)
    return ["-device", ",".join([f"e1000,romfile={path}", *properties])]

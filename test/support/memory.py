"""What the firmware tells a guest about its memory."""

from support.int13 import PACKET

RAM = 1


def memory_map(machine):
    """(start, size, type) for each range that function E820h gives."""
    ranges, index = [], 0
    while index or not ranges:
        index = machine.interrupt(0x15, eax=0xe820, ebx=index, ecx=20,
                                  edx=0x534d4150, es=PACKET >> 4, di=0).ebx
        ranges.append(machine.unpack("<QQI", PACKET))
    return ranges

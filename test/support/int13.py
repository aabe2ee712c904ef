"""The INT 13h functions, as a caller in the guest makes them."""

import collections
import struct

PACKET = 0x8000
BUFFER = 0x20000
FILLER = 0xcc
FILL = bytes([FILLER])

# Option bits of the DPTE
FAST_PIO, DMA, MULTIPLE, CHS, LBA, MEDIUM, ATAPI = 1, 2, 4, 8, 16, 32, 64
ULTRA, HPA, LBA48 = 1 << 11, 1 << 12, 1 << 13

Parameters = collections.namedtuple(
    "Parameters", "size flags cylinders heads track sectors sector_size dpte")
Dpte = collections.namedtuple(
    "Dpte", "base control prefix irq multiple dma pio options spare revision")


def chs_registers(cylinder, head, sector):
    return {"ch": cylinder, "cl": cylinder >> 2 & 0xc0 | sector, "dh": head}


def flat_packet(lba, count, address):
    return struct.pack("<BxHIQQ", 24, count, 0xffffffff, lba, address)


def long_packet(lba, count, address):
    return struct.pack("<BxHIQQII", 32, 0xff, 0, lba, address, count, 0)


class Drive:
    def __init__(self, machine, number, sector_size=512, vector=0x13):
        self.machine, self.number = machine, number
        self.sector_size, self.vector = sector_size, vector
        self.target = None  # a program that makes the call, if not the agent

    def call(self, function, **registers):
        target = self.target or self.machine.vector(self.vector)
        return self.machine.call(target, ah=function, dl=self.number,
                                 **registers)

    def call_with(self, function, block, **registers):
        """Pass `block` in DS:SI; return the registers and what it became."""
        self.machine.write(PACKET, block)
        result = self.call(function, ds=PACKET >> 4, si=0, **registers)
        return result, self.machine.read(PACKET, len(block))

    def transfer(self, function, lba, count=1, buffer=BUFFER, al=0):
        """Return the status, and the count left in the packet."""
        segment = min(buffer >> 4, 0xffff)
        result, packet = self.call_with(function, struct.pack(
            "<BxHHHQ", 16, count, buffer - segment * 16, segment, lba), al=al)
        return result.status, struct.unpack_from("<H", packet, 2)[0]

    def transfer_long(self, function, lba, count, address, al=0):
        """As transfer(), with a 64-bit address and a 32-bit count."""
        result, packet = self.call_with(
            function, long_packet(lba, count, address), al=al)
        return result.status, struct.unpack_from("<I", packet, 0x18)[0]

    def start_transfer(self, function, lba, count=1, buffer=BUFFER):
        """Begin what transfer_long() does; Machine.finish() awaits it."""
        self.machine.write(PACKET, long_packet(lba, count, buffer))
        self.machine.start(self.machine.vector(self.vector), ax=function << 8,
                           dl=self.number, ds=PACKET >> 4, si=0)

    def transfer_chs(self, function, address, count=1):
        """Return the status, and AL."""
        result = self.call(function, al=count, es=BUFFER >> 4, bx=0,
                           **chs_registers(*address))
        return result.status, result.al

    def _received(self, count, buffer, transfer):
        size = count * self.sector_size
        guard = FILL * 16
        self.machine.write(buffer - 16, FILL * (size + 32))
        assert transfer() == (0, count)
        data = self.machine.read(buffer - 16, size + 32)
        assert data[:16] == guard == data[-16:]
        return data[16:-16]

    def read(self, lba, count=1, buffer=BUFFER):
        return self._received(
            count, buffer, lambda: self.transfer(0x42, lba, count, buffer))

    def read_chs(self, address, count=1):
        return self._received(
            count, BUFFER, lambda: self.transfer_chs(0x02, address, count))

    def read_long(self, lba, count, address):
        return self._received(count, address, lambda: self.transfer_long(
            0x42, lba, count, address))

    def write(self, lba, data, buffer=BUFFER):
        """Return the status."""
        self.machine.write(buffer, data)
        return self.transfer(0x43, lba, len(data) // self.sector_size,
                             buffer)[0]

    def geometry(self):
        """Cylinders, heads and sectors, from 08h."""
        result = self.call(0x08)
        assert result.status == 0
        return ((result.ch | (result.cl & 0xc0) << 2) + 1, result.dh + 1,
                result.cl & 0x3f)

    def raw_parameters(self, room):
        """The status of 48h, and a buffer of 128 bytes after it."""
        result, data = self.call_with(
            0x48, struct.pack("<H", room).ljust(128, FILL))
        return result.status, data

    def parameters(self):
        status, data = self.raw_parameters(30)
        assert status == 0
        return Parameters(*struct.unpack_from("<HH3IQHI", data))

    def dpte(self):
        """The parameter table extension, after checking its sum."""
        pointer = self.parameters().dpte
        data = self.machine.read((pointer >> 16) * 16 + (pointer & 0xffff), 16)
        assert sum(data) % 256 == 0
        return Dpte(*struct.unpack("<HHBxBBBBHHBx", data))

    def exists(self):
        return not self.call(0x08).carry

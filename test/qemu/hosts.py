"""Drivers for the two host adapters.  Each runs one ATA command at a time."""

import struct
import time
from dataclasses import dataclass

SECTOR = 512
BSY, DRQ, ERR = 0x80, 0x08, 0x01
LBA = 0x40

EXT = {0x06, 0x24, 0x25, 0x27, 0x29, 0x34, 0x35, 0x37, 0x39, 0x42, 0x60, 0x61,
       0x78, 0xea}
DMA = {0x06, 0x25, 0x35, 0xc8, 0xca}
QUEUED = {0x60, 0x61}

# Guest memory
TABLE, COMMAND_LIST, RECEIVED, BUFFER = 0x10000, 0x11000, 0x12000, 0x100000


@dataclass
class Command:
    opcode: int
    lba: int = 0
    count: int = 0
    features: int = 0
    send: bytes = b""
    receive: int = 0
    mode: int = LBA

    def address_bytes(self):
        """The six LBA registers and the Device register."""
        if self.opcode in EXT:
            return self.lba.to_bytes(6, "little"), self.mode
        return ((self.lba & 0xffffff).to_bytes(6, "little"),
                self.mode | self.lba >> 24)

    def result(self, status, error, address, device, data):
        lba = int.from_bytes(address, "little")
        if self.opcode not in EXT:
            lba = lba & 0xffffff | (device & 15) << 24
        assert bool(status & ERR) == bool(error)
        assert not status & (BSY | DRQ)
        return Result(status, error, lba, data)


@dataclass
class Result:
    status: int
    error: int
    lba: int
    data: bytes


def wait_while(busy):
    deadline = time.monotonic() + 60
    while busy():
        assert time.monotonic() < deadline, "the drive never answered"
        time.sleep(0.0005)


class Ide:
    """The primary master of the PIIX3."""

    ARGUMENTS = ()
    BUS = "ide.0"
    FUNCTION = (1, 1)
    DATA, ERROR, DEVICE, STATUS, CONTROL = 0x1f0, 0x1f1, 0x1f6, 0x1f7, 0x3f6
    HOB, SRST = 0x80, 0x04
    MASTER, MASTER_STATUS, MASTER_TABLE = 0xc000, 0xc002, 0xc004
    INTERRUPT = 0x04

    def __init__(self, machine):
        self.machine = machine

    def start(self):
        self.machine.configure(self.FUNCTION, 0x20, self.MASTER)
        self.machine.configure(self.FUNCTION, 0x04, 5)

    def busy(self):
        return bool(self.machine.get("inb", self.CONTROL) & BSY)

    def soft_reset(self):
        self.machine.put("outb", self.CONTROL, self.SRST)
        self.machine.put("outb", self.CONTROL, 0)
        wait_while(self.busy)

    recover = soft_reset

    def issue(self, command):
        address, device = command.address_bytes()
        low = [command.features & 255, command.count & 255, *address[:3]]
        high = [command.features >> 8, command.count >> 8, *address[3:]]
        writes = [(self.MASTER_STATUS, self.INTERRUPT), (self.DEVICE, device),
                  *enumerate(high, self.ERROR), *enumerate(low, self.ERROR),
                  (self.STATUS, command.opcode)]
        if command.opcode in DMA:
            size = command.receive or len(command.send)
            self.machine.write(BUFFER, command.send or bytes(size))
            region = struct.pack("<IHH", BUFFER, size, 0x8000)
            self.machine.write(TABLE, region)
            self.machine.put("outl", self.MASTER_TABLE, TABLE)
            writes.append((self.MASTER, 9 if command.receive else 1))
        self.machine.batch([f"outb {port} {value}" for port, value in writes])

    def move_by_dma(self, command):
        wait_while(lambda: self.machine.get("inb", self.CONTROL) & (BSY | DRQ))
        self.machine.put("outb", self.MASTER, 0)
        return command.receive and self.machine.read(BUFFER, command.receive)

    def move_by_pio(self, command):
        send, data = command.send, b""
        while True:
            wait_while(self.busy)
            if not self.machine.get("inb", self.STATUS) & DRQ:
                return data
            if send:
                words = struct.unpack_from("<128I", send)
                self.machine.batch([f"outl {self.DATA} {w}" for w in words])
                send = send[SECTOR:]
            else:
                assert len(data) < command.receive, "unexpected DRQ"
                words = self.machine.batch([f"inl {self.DATA}"] * 128)
                data += struct.pack("<128I", *(int(w, 16) for w in words))

    def finish(self, command):
        move = self.move_by_dma if command.opcode in DMA else self.move_by_pio
        data = move(command) or b""
        assert self.machine.get("inb", self.MASTER_STATUS) & self.INTERRUPT
        address = [f"inb {port}" for port in (0x1f3, 0x1f4, 0x1f5)]
        values = self.machine.batch([
            f"inb {self.STATUS}", f"inb {self.ERROR}", f"inb {self.DEVICE}",
            *address, f"outb {self.CONTROL} {self.HOB}",
            *address, f"outb {self.CONTROL} 0"])
        status, error, device, *lba = (int(v, 16) for v in values if v)
        return command.result(status, error, bytes(lba), device, data)


class Ahci:
    """Slot 0 of port 0 of an ICH9."""

    ARGUMENTS = ("-device", "ahci,id=ahci,addr=4")
    BUS = "ahci.0"
    FUNCTION = (4, 0)
    BASE = 0xe0000000
    CLB, FB, IS, CMD, TFD = 0x00, 0x08, 0x10, 0x18, 0x20
    SCTL, SERR, SACT, CI = 0x2c, 0x30, 0x34, 0x38
    ST, FRE = 0x01, 0x10
    DHRS, SDBS, TFES = 0x01, 0x08, 1 << 30
    WRITE, RESET, CLEAR_BUSY = 0x40, 0x100, 0x400   # in a command's header
    REGISTER_FIS, SET_BITS_FIS = RECEIVED + 0x40, RECEIVED + 0x58

    def __init__(self, machine):
        self.machine = machine

    def get(self, register):
        return self.machine.get("readl", self.BASE + 0x100 + register)

    def put(self, register, value):
        self.machine.put("writel", self.BASE + 0x100 + register, value)

    def start(self):
        self.machine.configure(self.FUNCTION, 0x24, self.BASE)
        self.machine.configure(self.FUNCTION, 0x04, 6)
        self.put(self.CLB, COMMAND_LIST)
        self.put(self.FB, RECEIVED)
        self.restart()

    def restart(self):
        self.put(self.CMD, self.FRE)
        self.put(self.SERR, 0xffffffff)
        self.put(self.CMD, self.FRE | self.ST)

    def busy(self):
        return bool(self.get(self.TFD) & BSY and self.get(self.CI))

    def send_fis(self, fis, size=0, flags=0):
        region = struct.pack("<QII", BUFFER, 0, size - 1) if size else b""
        self.machine.write(TABLE, fis.ljust(0x80, b"\0") + region)
        self.machine.write(COMMAND_LIST, struct.pack(
            "<HHIQ", 5 | flags, bool(size), 0, TABLE))
        self.put(self.IS, 0xffffffff)
        self.put(self.CI, 1)

    def soft_reset(self):
        for control, flags in (Ide.SRST, self.RESET | self.CLEAR_BUSY), (0, 0):
            self.send_fis(b"\x27" + bytes(14) + bytes([control]), flags=flags)
            wait_while(lambda: self.get(self.CI))

    def comreset(self):
        self.put(self.CMD, self.FRE)
        self.put(self.SCTL, 1)
        self.put(self.SCTL, 0)
        self.restart()

    recover = comreset

    def issue(self, command):
        address, device = command.address_bytes()
        features, count = command.features, command.count
        if command.opcode in QUEUED:
            features, count = count, 0
            self.put(self.SACT, 1)
        size = command.receive or len(command.send)
        if size:
            self.machine.write(BUFFER, command.send or bytes(size))
        self.send_fis(struct.pack(
            "<4B3sB3sBH", 0x27, 0x80, command.opcode, features & 255,
            address[:3], device, address[3:], features >> 8, count),
            size, self.WRITE if command.send else 0)

    def finish(self, command):
        queued = command.opcode in QUEUED
        wait_while(lambda: not self.get(self.IS)
                   & (self.TFES | (self.SDBS if queued else self.DHRS)))
        fis = self.machine.read(
            self.SET_BITS_FIS if queued else self.REGISTER_FIS, 12)
        status = fis[2]
        error = fis[3] if status & ERR else 0
        assert self.get(self.TFD) & 255 == status
        assert bool(self.get(self.IS) & self.TFES) == bool(error)
        if error:
            self.restart()
        assert self.get(self.CI) == self.get(self.SACT) == 0
        data = command.receive and self.machine.read(BUFFER, command.receive)
        return command.result(status, error, fis[4:7] + fis[8:11], fis[7],
                              data or b"")

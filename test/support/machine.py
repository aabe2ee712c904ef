"""A QEMU guest: its memory, its screen, its keyboard and the agent in it."""

import collections
import os
import re
import struct
import time

from support.build import default_rom
from support.qemu import Qemu

PATIENCE = int(os.environ.get("PATIENCE", 120))  # seconds until "hung"
MACHINE = os.environ.get("MACHINE", "pc")

# Arguments that let a guest's time-outs run out soon
FAST_CLOCK = ["-icount", "shift=10,sleep=off"]
# And those with which Machine.seconds() counts from power-on
COUNTED_CLOCK = ["-rtc", "base=2026-01-01T00:00:00,clock=vm"]

SCREEN, SCREEN_BYTES = 0xb8000, 80 * 25 * 2
CURSOR_ROW = 0x451

# The other half of agent.S
REGS, ENTRY, STACK = 0x91000, 0x91100, 0x93000
CODE = 0x94000  # free for programs that a test sends
FIELDS = "edi esi ebp esp ebx edx ecx eax ds es fs gs flags".split()
LAYOUT = struct.Struct("<8I5H2x")

Entry = collections.namedtuple("Entry", "ip cs dl sp ss tag")


def _seconds(clock):
    """Of an hour, a minute and a second in BCD"""
    hours, minutes, seconds = (int(f"{field:x}") for field in clock)
    return (hours * 60 + minutes) * 60 + seconds


def _place(name):
    """The field, shift and mask of a register such as "ah" or "si"."""
    if name in FIELDS:
        return name, 0, 0xffffffff
    if name[1] in "hl":
        return f"e{name[0]}x", 8 * (name[1] == "h"), 0xff
    return "e" + name, 0, 0xffff


class Registers(dict):
    def __getattr__(self, name):
        field, shift, mask = _place(name)
        return self[field] >> shift & mask

    def set(self, name, value):
        field, shift, mask = _place(name)
        self[field] = self[field] & ~(mask << shift) | (value & mask) << shift

    @property
    def carry(self):
        return bool(self["flags"] & 1)

    @property
    def status(self):
        """AH, after checking that the carry flag agrees with it."""
        assert self.carry == (self.ah != 0), f"AH={self.ah:02x}, {self.carry}"
        return self.ah


class Machine(Qemu):
    def __init__(self, *arguments, rom=None, qemu="qemu-system-x86_64",
                 machine=MACHINE, memory="64M", menu=False, trace=False):
        super().__init__(qemu, lambda work: [
            "-accel", "tcg", "-M", machine, "-m", memory, "-vga", "std",
            "-bios", rom or default_rom(),
            "-boot", "menu=on,splash-time=60000" if menu else "menu=off",
            "-serial", f"file:{work}/serial", "-serial", "chardev:agent",
            "-D", f"{work}/trace", ["-trace", "ide_*exec_cmd"] * trace,
            arguments], ["agent"], patience=PATIENCE)
        self.events = self.qmp.events
        self.entry = self._sent = None

    # QEMU

    def unpack(self, layout, address):
        return struct.unpack(layout, self.read(address,
                                               struct.calcsize(layout)))

    def disk_counters(self):
        """QEMU's I/O counters, added up over all drives."""
        total = collections.Counter()
        for drive in self.qmp("query-blockstats"):
            total.update({key: value for key, value in drive["stats"].items()
                          if isinstance(value, int)})
        return total

    def throttle(self, name, bps=0, *, bps_wr=0, iops=0):
        """Limit a drive's bytes or requests a second; 0 is no limit."""
        self.qmp("block_set_io_throttle", device=f"{name}-medium", bps=bps,
                 bps_rd=0, bps_wr=bps_wr, iops=iops, iops_rd=0, iops_wr=0)

    def trace(self):
        return self.log("trace")

    def ata_commands(self):
        """The opcodes sent to ATA drives so far.  This needs trace=True."""
        found = re.findall(r"cmd 0x(\w+)", self.trace())
        assert found
        return [int(code, 16) for code in found]

    def device(self, name, key):
        return self.qmp.get(name, key)

    def port(self, number, value=None):
        if value is None:
            return int(self.qtest(f"inb {number}"), 0)
        return self.qtest(f"outb {number} {value}")

    def seconds(self):
        """The time of day by the guest's real-time clock."""
        answers = self.batch([
            line for register in (4, 2, 0)
            for line in (f"outb 0x70 {register}", "inb 0x71")])
        return _seconds(int(answer, 0) for answer in answers[1::2])

    def seconds_at_entry(self):
        """The same when the last agent started, however slow the host."""
        return _seconds(self.read(ENTRY + 12, 3))

    def reset(self):
        """The screen is wiped first, lest a test take it for the new one."""
        self.write(SCREEN, bytes(SCREEN_BYTES))
        self.qmp("system_reset")
        return self

    # The console

    def screen(self):
        cells = self.read(SCREEN, SCREEN_BYTES)
        # A scroll that is half done shows one line twice.
        for _ in range(5 * (self.read(CURSOR_ROW, 1)[0] == 24)):
            time.sleep(0.02)
            before, cells = cells, self.read(SCREEN, SCREEN_BYTES)
            if cells == before:
                break
        text = cells[::2].decode("latin-1")
        return "\n".join(text[i:i + 80].rstrip()
                         for i in range(0, len(text), 80))

    def serial(self):
        return self.log("serial")

    def wait_until(self, condition, what):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, \
                f"no {what}:\n{self.screen()}\n{self.serial()}"
            time.sleep(0.02)
        return self

    def wait_for(self, text):
        return self.wait_until(lambda: text in self.screen(), repr(text))

    def wait_for_serial(self, text):
        return self.wait_until(lambda: text in self.serial(), repr(text))

    def press(self, key):
        self.qmp("send-key", keys=[{"type": "qcode", "data": key}],
                 **{"hold-time": 10})
        return self

    # The agent

    def _expect(self, signal):
        try:
            got = self.links["agent"].recv(1)
        except TimeoutError:
            got = None
        assert got != b"", "QEMU ended: " + self.log("errors")
        assert got == signal, f"agent sent {got}:\n{self.screen()}"

    def booted(self):
        """Wait for an agent to start, and note how it was entered."""
        self.next_tags(1)
        return self

    def next_tags(self, count):
        """The tags of the next agents, which may follow one another faster
        than the host can look."""
        tags, link = [], self.links["agent"]
        for _ in range(count):
            self._expect(b"B")
            tags += struct.unpack("<H", link.recv(1) + link.recv(1))
        self.entry = Entry(*self.unpack("<HHBxHHH", ENTRY))
        return tags

    def has_started(self):
        return any(self.read(ENTRY, 12))

    def boots(self):
        """As booted(), but return False if the boot order runs out."""
        self.wait_until(lambda: self.has_started()
                        or "No bootable" in self.screen(),
                        "end of the boot order")
        if self.has_started():
            self.booted()
            self.write(ENTRY, bytes(12))
            return True
        return False

    def start(self, target, **registers):
        """Enter (offset, segment) as an interrupt would.  Registers that are
        not given hold distinct values; all are returned."""
        sent = Registers({name: 0x01010101 * (0x11 + i)
                          for i, name in enumerate(FIELDS[:8])},
                         ds=0x1d1d, es=0x1e1e, fs=0x1f1f, gs=0x2020,
                         flags=0x0203)
        for name, value in registers.items():
            sent.set(name, value)
        self.write(REGS, LAYOUT.pack(*(sent[name] for name in FIELDS))
                   + struct.pack("<HH", *target))
        self.links["agent"].sendall(b"!")
        self._sent = sent
        return sent

    def call(self, target, **registers):
        self.start(target, **registers)
        return self.finish()

    def finish(self):
        """Wait for what was started; return the registers that come back."""
        sent = self._sent
        self._expect(b"D")
        result = Registers(zip(FIELDS, self.unpack(LAYOUT.format, REGS)))
        result["esp"] = sent["esp"]
        result.sent = sent
        return result

    def vector(self, number):
        return self.unpack("<HH", number * 4)

    def interrupt(self, number, **registers):
        return self.call(self.vector(number), **registers)

    def load(self, code):
        """Put a program in the guest, and return its far address."""
        self.write(CODE, code)
        return 0, CODE >> 4

    def leave(self, number):
        """Raise INT 18h or 19h, and wait for the next agent."""
        self.start(self.vector(number))
        return self.booted()

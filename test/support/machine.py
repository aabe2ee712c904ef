"""A QEMU guest: its memory, its screen, its keyboard and the agent in it."""

import base64
import collections
import json
import os
import re
import socket
import struct
import subprocess
import tempfile
import time

from support.build import default_rom

PATIENCE = int(os.environ.get("PATIENCE", 120))  # seconds until "hung"
MACHINE = os.environ.get("MACHINE", "pc")

# Arguments that let a guest's time-outs run out soon
FAST_CLOCK = ["-icount", "shift=10,sleep=off"]

SCREEN, SCREEN_BYTES = 0xb8000, 80 * 25 * 2

# The other half of agent.S
REGS, ENTRY, STACK = 0x91000, 0x91100, 0x93000
CODE = 0x94000  # free for programs that a test sends
FIELDS = "edi esi ebp esp ebx edx ecx eax ds es fs gs flags".split()
LAYOUT = struct.Struct("<8I5H2x")

Entry = collections.namedtuple("Entry", "ip cs dl sp ss tag")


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


def _flatten(arguments):
    for argument in arguments:
        if isinstance(argument, (list, tuple)):
            yield from _flatten(argument)
        else:
            yield str(argument)


class Machine:
    def __init__(self, *arguments, rom=None, qemu="qemu-system-x86_64",
                 machine=MACHINE, memory="64M", menu=False, trace=False):
        self._work = tempfile.TemporaryDirectory()
        pairs = {name: socket.socketpair() for name in ("qt", "qmp", "agent")}
        command = [
            "timeout", "-k5", "900", qemu, "-accel", "tcg", "-M", machine,
            "-m", memory, "-bios", rom or default_rom(), "-nodefaults",
            "-nic", "none", "-display", "none", "-vga", "std",
            "-boot", "menu=on,splash-time=60000" if menu else "menu=off",
            [["-chardev", f"socket,id={name},fd={theirs.fileno()}"]
             for name, (_, theirs) in pairs.items()],
            "-object", "qtest,id=qtest,chardev=qt,log=none",
            "-mon", "qmp,mode=control",
            "-serial", f"file:{self._work.name}/serial",
            "-serial", "chardev:agent", "-D", f"{self._work.name}/trace",
            ["-trace", "ide_*exec_cmd"] if trace else [], arguments]
        with open(f"{self._work.name}/errors", "w") as errors:
            self._process = subprocess.Popen(
                list(_flatten(command)), stdin=subprocess.DEVNULL,
                stderr=errors,
                pass_fds=[theirs.fileno() for _, theirs in pairs.values()])
        self._links = {}
        for name, (ours, theirs) in pairs.items():
            ours.settimeout(PATIENCE)
            self._links[name] = ours.makefile("rwb")
            ours.close()
            theirs.close()
        self.events = []
        self.entry = None
        try:
            self._receive("qmp")
            self.qmp("qmp_capabilities")
        except (AssertionError, ConnectionError):
            self._process.wait()
            raise AssertionError("QEMU did not start: " + self._log("errors"))

    def close(self):
        self._process.terminate()
        self._process.wait()
        for link in self._links.values():
            link.close()
        self._work.cleanup()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _log(self, name):
        with open(f"{self._work.name}/{name}", encoding="latin-1") as file:
            return file.read()

    def _send(self, link, data):
        self._links[link].write(data)
        self._links[link].flush()

    def _receive(self, link):
        line = self._links[link].readline()
        assert line, "QEMU ended: " + self._log("errors")
        return line.decode()

    # QEMU

    def qmp(self, command, **arguments):
        request = {"execute": command, "arguments": arguments}
        self._send("qmp", json.dumps(request).encode())
        while "event" in (reply := json.loads(self._receive("qmp"))):
            self.events.append(reply["event"])
        assert "return" in reply, reply
        return reply["return"]

    def qtest(self, command):
        self._send("qt", command.encode() + b"\n")
        reply = self._receive("qt").split()
        assert reply[0] == "OK", reply
        return reply[-1]

    def read(self, address, size):
        return base64.b64decode(self.qtest(f"b64read {address} {size}"))

    def write(self, address, data):
        text = base64.b64encode(data).decode()
        self.qtest(f"b64write {address} {len(data)} {text}")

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

    def trace(self):
        return self._log("trace")

    def ata_commands(self):
        """The opcodes sent to ATA drives so far.  This needs trace=True."""
        found = re.findall(r"cmd 0x(\w+)", self.trace())
        assert found
        return [int(code, 16) for code in found]

    def device(self, name, key):
        return self.qmp("qom-get", path=f"/machine/peripheral/{name}",
                        property=key)

    def port(self, number, value=None):
        if value is None:
            return int(self.qtest(f"inb {number}"), 0)
        return self.qtest(f"outb {number} {value}")

    def reset(self):
        """The screen is wiped first, lest a test take it for the new one."""
        self.write(SCREEN, bytes(SCREEN_BYTES))
        self.qmp("system_reset")
        return self

    # The console

    def screen(self):
        text = self.read(SCREEN, SCREEN_BYTES)[::2].decode("latin-1")
        return "\n".join(text[i:i + 80].rstrip()
                         for i in range(0, len(text), 80))

    def serial(self):
        return self._log("serial")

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
            got = self._links["agent"].read(1)
        except TimeoutError:
            got = None
        assert got != b"", "QEMU ended: " + self._log("errors")
        assert got == signal, f"agent sent {got}:\n{self.screen()}"

    def booted(self):
        """Wait for an agent to start, and note how it was entered."""
        self._expect(b"B")
        self.entry = Entry(*self.unpack("<HHBxHHH", ENTRY))
        return self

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
        self._send("agent", b"!")
        return sent

    def call(self, target, **registers):
        """As start(), but wait, and return the registers that come back."""
        sent = self.start(target, **registers)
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

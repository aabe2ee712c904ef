"""A bulk-only USB stick that stalls, as real ones do and QEMU's never does.

    with Stick(image, "usb-ehci", extra=1, bad={5000}) as stick:
        machine = boot(stick.arguments)
        stick.faults[6000] = "hang"
        ...
        assert stick.recoveries() == ["reset", "clear in", "clear out"]

The bus is one of BUSES.  A failed read gives the sectors before the bad one
and stalls IN; a failed write stalls OUT.  The CSW, with status 1 and the
residue, comes only after CLEAR_FEATURE(ENDPOINT_HALT), and REQUEST SENSE names
the cause.  A CBW at the wrong moment stalls both endpoints until a reset
recovery.

Options, which are attributes too and may change between calls:

    extra    sectors that it claims beyond those of the image
    bad      sectors that fail
    unknown  opcodes that it refuses, stalling any data phase, as it does those
             that it really does not know
    logs     {code: bytes}, its log pages; with none it knows no LOG SENSE
    self_test        the sense key and code of SEND DIAGNOSTIC, if known
    standing_sense   what REQUEST SENSE gives when nothing has failed
    busy     how many bulk-only resets it will refuse
    faults   {sector: one of FAULTS}, for the next read or write that covers
             that sector.  Each happens once

`requests` has the control requests but GET_DESCRIPTOR and those that QEMU
keeps to itself; `commands` has each CBW.  Data toggles are not modelled, since
usb-redir does not pass them on.
"""

import collections
import itertools
import struct

from support.usbredir import IN, OUT, Device, Stall

BUSES = {
    "usb-uhci": ("piix3-usb-uhci", "full"), "usb-ohci": ("pci-ohci", "full"),
    "usb-ehci": ("usb-ehci", "high"), "usb-xhci": ("qemu-xhci", "high"),
    "usb-xhci-super": ("qemu-xhci", "super"),
}
FAULTS = {
    "stalled csw": "the data are moved, and IN stalls once before the CSW",
    "phase error": "the data are moved, the CSW has status 2, and both"
                   " endpoints stall from then until a reset recovery",
    "hang": "it answers NAK to everything until a bulk-only reset",
    "short": "a read ends before that sector with a short packet, and a write"
             " drops the data from there on; no stall, and status 1",
    "short success": "the same with status 0: only the residue tells",
}

GET_STATUS, CLEAR_HALT = (0x82, 0), (0x02, 1)
BULK_ONLY_RESET, GET_MAX_LUN = (0x21, 0xff), (0xa1, 0xfe)
PASSED, FAILED, PHASE_ERROR = 0, 1, 2

# The layout of the address and the count, for each command that has them
READS = {0x28: ">2xIxH", 0x88: ">2xQI"}
WRITES = {0x2a: ">2xIxH", 0x8a: ">2xQI"}
VERIFIES = {0x2f: ">2xIxH", 0x8f: ">2xQI"}
LOG_SENSE, SEND_DIAGNOSTIC = 0x4d, 0x1d
# Sense key and additional sense code
NO_SENSE, READ_ERROR, WRITE_ERROR = (0, 0), (3, 0x11), (3, 0x0c)
BAD_OPCODE, OUT_OF_RANGE = (5, 0x20), (5, 0x21)

Command = collections.namedtuple("Command", "opcode lba count length cdb")
_numbers = itertools.count()


class Stick(Device):
    INTERFACE = 8, 6, 0x50

    def __init__(self, image, bus, *properties, extra=0, bad=(), unknown=(),
                 faults=(), logs=(), self_test=BAD_OPCODE,
                 standing_sense=None, busy=0):
        adapter, speed = BUSES[bus]
        super().__init__(speed)
        self.image, self.extra, self.faults = image, extra, dict(faults)
        self.bad, self.unknown = set(bad), set(unknown)
        self.logs, self.self_test = dict(logs), self_test
        self.standing_sense = standing_sense or NO_SENSE
        self.busy = busy
        self.requests, self.commands = [], []
        name = f"stick{next(_numbers)}"
        self.arguments = [
            *self.chardev(name), "-device", f"{adapter},id={name}", "-device",
            ",".join([f"usb-redir,bus={name}.0,chardev={name}", *properties])]
        self.reset()

    def recoveries(self):
        """The steps of error recovery among the requests, in order."""
        names = {(BULK_ONLY_RESET, 0): "reset", (CLEAR_HALT, IN): "clear in",
                 (CLEAR_HALT, OUT): "clear out"}
        return [names[key] for request in self.requests
                if (key := (request[:2], request.index)) in names]

    # The endpoints

    def reset(self):
        self.halted, self._sense = set(), NO_SENSE
        self._await_command()

    def _await_command(self):
        self._needs_reset = self._hung = False
        self._to_host, self._from_host, self._csw = None, 0, None

    def control(self, request):
        self.requests.append(request)
        if request[:2] == GET_MAX_LUN:
            return b"\0"
        if request[:2] == GET_STATUS:
            return bytes([request.index in self.halted, 0])
        if request == (*BULK_ONLY_RESET, 0, 0, 0):
            if self.busy:
                self.busy -= 1
                raise Stall
            self._await_command()   # which leaves the halts as they are
        elif request in [(*CLEAR_HALT, 0, e, 0) for e in (IN, OUT)]:
            if not self._needs_reset:
                self.halted.discard(request.index)
        else:
            raise Stall
        return b""

    def _demand_reset(self):
        self._needs_reset, self.halted = True, {IN, OUT}

    def bulk_in(self, length):
        if IN in self.halted:
            raise Stall
        if self._hung or self._from_host or not self._csw:
            return None
        if self._to_host is not None:
            return self._give_data(length)
        if self._stall_csw:
            self._stall_csw = False
            self.halted.add(IN)
            raise Stall
        csw, self._csw = self._csw, None
        if csw[-1] == PHASE_ERROR:
            self._demand_reset()
        return csw

    def _give_data(self, length):
        # A packet is never split: the host gets too much if it asks for less.
        whole = length + -length % self.packet_size
        data, self._to_host = self._to_host[:whole], self._to_host[whole:]
        self._owed -= len(data)
        if not self._owed or len(data) < length:
            self._to_host = None
            if self._owed and self._stall_data:
                self.halted.add(IN)
                raise Stall(data)
        return data

    def bulk_out(self, data):
        if OUT in self.halted:
            raise Stall
        if self._hung:
            return False
        if self._from_host:
            self._take_data(data)
        elif not self._csw and len(data) == 31 and data[:4] == b"USBC":
            self._start(data)
        else:
            self._demand_reset()
            raise Stall
        return True

    def _take_data(self, data):
        good = data[:self._room]
        if good:
            self.image.write(0, good, offset=self._position)
        self._position += len(good)
        self._room -= len(good)
        self._from_host = max(self._from_host - len(data), 0)
        if len(good) < len(data) and self._stall_data:
            self._from_host = 0
            self.halted.add(OUT)
            raise Stall(good)

    # The commands

    def _start(self, cbw):
        tag, length, flags, size = struct.unpack_from("<4xIIBxB", cbw)
        cdb = cbw[15:]
        layout = (READS | WRITES | VERIFIES).get(cdb[0])
        lba, count = struct.unpack_from(layout, cdb) if layout else (None, 0)
        command = Command(cdb[0], lba, count, length, cdb[:size])
        self.commands.append(command)

        fault, limit = self._fault(command)
        data, room, self._sense = self._execute(command, limit)
        status = PASSED if self._sense == NO_SENSE else FAILED
        if fault == "short success":
            status, self._sense = PASSED, NO_SENSE
        # The host and the stick may disagree on the direction or the length.
        reading = flags & 0x80
        if (room if reading else data) or len(data) + room > length:
            data, room, status = b"", 0, PHASE_ERROR
        if fault == "phase error":
            status = PHASE_ERROR

        self._hung, self._stall_csw = fault == "hang", fault == "stalled csw"
        self._stall_data = status != PASSED and fault != "short"
        if reading and length:
            self._to_host, self._owed = data, length
        elif length:
            self._from_host, self._room = length, room
            self._position = (lba or 0) * self.image.sector_size
        self._csw = struct.pack("<4sIIB", b"USBS", tag,
                                length - len(data) - room, status)

    def _fault(self, command):
        """The fault that a command meets, and any sector where it ends."""
        for sector in sorted(self.faults):
            if command.opcode in READS | WRITES and (
                    0 <= sector - command.lba < command.count):
                fault = self.faults.pop(sector)
                assert fault in FAULTS, fault
                return fault, {sector} if fault.startswith("short") else set()
        return None, set()

    def _execute(self, command, limit):
        """The data for the host, how much to take from it, and the sense."""
        if command.opcode in self.unknown:
            return b"", 0, BAD_OPCODE
        if command.opcode == SEND_DIAGNOSTIC:
            return b"", 0, self.self_test
        if command.lba is None:
            data = self._answer(command.cdb)
            if data is None:
                return b"", 0, BAD_OPCODE
            return data[:command.length], 0, NO_SENSE

        opcode, lba, count = command[:3]
        if lba + count > self.image.sectors:
            return b"", 0, OUT_OF_RANGE
        good = min([count] + [sector - lba for sector in self.bad | limit
                              if sector >= lba])
        error = WRITE_ERROR if opcode in WRITES else READ_ERROR
        return (self.image.read(lba, good) if opcode in READS else b"",
                good * self.image.sector_size if opcode in WRITES else 0,
                NO_SENSE if good == count else error)

    def _answer(self, cdb):
        last = self.image.sectors + self.extra - 1
        size = self.image.sector_size
        key, code = (self.standing_sense if self._sense == NO_SENSE
                     else self._sense)
        if cdb[0] == LOG_SENSE and self.logs:
            listed = struct.pack(">2xH", len(self.logs)) + bytes(self.logs)
            return ({0: listed} | self.logs).get(cdb[2] ^ 0x40)
        return {
            0x00: b"",      # TEST UNIT READY
            # REQUEST SENSE
            0x03: struct.pack("<BxB4xB4xB5x", 0x70, key, 10, code),
            0x12: b"\0\x80\2\2\x1f\0\0\0Test    Stick           1.0 ",
            0x1b: b"",      # START STOP UNIT
            0x1e: b"",      # PREVENT ALLOW MEDIUM REMOVAL
            0x25: struct.pack(">II", min(last, 0xffffffff), size),
            0x9e: struct.pack(">QI20x", last, size),    # READ CAPACITY
        }.get(cdb[0])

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

Options, beside those of a ScsiDisk:

    hub      it is behind a hub, which needs a bus at full speed
    busy     how many bulk-only resets it will refuse
    faults   {sector: one of FAULTS}, for the next read or write that covers
             that sector.  Each happens once

A Quirk may add a `residue` that means nothing, or have the last sectors of a
read `padded`, which the residue then says.  After a `wedge` the bridge stalls
IN, whatever it is asked, until its port is reset.  A reset does not cut short
the time that the disk behind it is busy.

`requests` has the control requests but GET_DESCRIPTOR and those that QEMU
keeps to itself.  Data toggles are not modelled, since usb-redir does not pass
them on.
"""

import itertools
import struct
import time

from support.scsidisk import NO_SENSE, READS, WRITES, ScsiDisk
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

_numbers = itertools.count()


class Stick(ScsiDisk, Device):
    INTERFACE = 8, 6, 0x50

    def __init__(self, image, bus, *properties, faults=(), busy=0, hub=False,
                 **options):
        adapter, speed = BUSES[bus]
        Device.__init__(self, "full" if hub else speed)
        ScsiDisk.__init__(self, image, **options)
        self.faults, self.busy, self.requests = dict(faults), busy, []
        self._ready = 0
        name = f"stick{next(_numbers)}"
        self.arguments = [
            *self.chardev(name), "-device", f"{adapter},id={name}",
            *["-device", f"usb-hub,bus={name}.0,port=1"] * hub, "-device",
            ",".join([f"usb-redir,bus={name}.0,chardev={name}",
                      *["port=1.2"] * hub, *properties])]
        self.reset()

    def recoveries(self):
        """The steps of error recovery among the requests, in order."""
        names = {(BULK_ONLY_RESET, 0): "reset", (CLEAR_HALT, IN): "clear in",
                 (CLEAR_HALT, OUT): "clear out"}
        return [names[key] for request in self.requests
                if (key := (request[:2], request.index)) in names]

    # The endpoints

    def reset(self):
        self.halted, self._sense, self.wedged = set(), NO_SENSE, False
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

    def bulk_in(self, length, _):
        if IN in self.halted or self.wedged:
            raise Stall
        if (self._hung or self._from_host or not self._csw
                or time.monotonic() < self._ready):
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

    def bulk_out(self, data, _):
        if OUT in self.halted:
            raise Stall
        if self._hung:
            return False
        if self.wedged:
            pass
        elif self._from_host:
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
        command = self.decode(cbw[15:15 + size], length)
        fault, limit = self._fault(command)
        data, room, self._sense, quirk = self.execute(command, limit)
        self._ready = max(self._ready, time.monotonic() + quirk.seconds)
        self.wedged = quirk.wedge
        padding = quirk.padded * self.image.sector_size
        data = data[:len(data) - padding] + b"\xee" * padding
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
            self._position = (command.lba or 0) * self.image.sector_size
        residue = quirk.residue or padding or length - len(data) - room
        self._csw = struct.pack("<4sIIB", b"USBS", tag, residue, status)

    def _fault(self, command):
        """The fault that a command meets, and any sector where it ends."""
        for sector in sorted(self.faults):
            if command.opcode in READS | WRITES and (
                    0 <= sector - command.lba < command.count):
                fault = self.faults.pop(sector)
                assert fault in FAULTS, fault
                return fault, {sector} if fault.startswith("short") else set()
        return None, set()

"""A USB device with bulk endpoints, behind QEMU's usb-redir."""

import collections
import select
import struct

from support.peer import Peer

HELLO, CONNECT, RESET, INTERFACES, ENDPOINTS = 0, 1, 3, 4, 5
SET_CONFIGURATION, GET_CONFIGURATION, CONFIGURATION = 6, 7, 8
CANCEL, CONTROL, BULK = 21, 100, 101
SUCCESS, CANCELLED, STALL, BABBLE = 0, 1, 4, 6
# Packet sizes, 64-bit identifiers and 32-bit lengths: xHCI wants all three.
CAPABILITIES = 0x70

IN, OUT = 0x81, 0x02
# The protocol's number, bcdUSB, and the size of a bulk packet
SPEEDS = {"full": (1, 0x110, 64), "high": (2, 0x200, 512),
          "super": (3, 0x300, 1024)}
VENDOR, PRODUCT = 0x1209, 0x0001

GET_DESCRIPTOR = 0x80, 6

Request = collections.namedtuple("Request", "type request value index length")
Transfer = collections.namedtuple("Transfer", "id endpoint length data")


class Stall(Exception):
    """The device's answer to a request or a transfer that it refuses,
    after it has moved `data`."""

    def __init__(self, data=b""):
        self.data = data


class Device(Peer):
    """A subclass gives INTERFACE (class, subclass, protocol), and:

    reset()            for a port reset or SET_CONFIGURATION
    control(request)   returns the data
    bulk_in(length, endpoint)    returns the data, or None for NAK
    bulk_out(data, endpoint)     returns whether it took them; False is NAK
    """

    # The descriptors that follow each one's own
    ENDPOINTS = {IN: b"", OUT: b""}

    def __init__(self, speed):
        super().__init__()
        self._speed, self._version, self.packet_size = SPEEDS[speed]
        self._configuration = 0
        self._waiting = []

    def _descriptor(self, kind):
        fast = self._version >= 0x300
        if kind == 1:
            return struct.pack("<BBH3xBHHH3xB", 18, 1, self._version,
                               9 if fast else 64, VENDOR, PRODUCT, 0x100, 1)
        if kind != 2:
            raise Stall
        body = bytes([9, 4, 0, 0, len(self.ENDPOINTS), *self.INTERFACE, 0])
        for endpoint, more in self.ENDPOINTS.items():
            body += struct.pack("<4BHx", 7, 5, endpoint, 2, self.packet_size)
            body += bytes([6, 0x30, 0, 0, 0, 0]) * fast + more
        return struct.pack("<BBH5B", 9, 2, 9 + len(body), 1, 1, 0, 0x80,
                           50) + body

    def _send(self, kind, number, body):
        self.connection.sendall(
            struct.pack("<IIQ", kind, len(body), number) + body)

    def _plug_in(self):
        # The greetings alone have 32-bit identifiers.
        self.connection.sendall(
            struct.pack("<III64sI", HELLO, 68, 0, b"test", CAPABILITIES))

        types, sizes = [255] * 32, [0] * 32
        for endpoint in 0, 0x80, *self.ENDPOINTS:
            index = endpoint >> 3 & 16 | endpoint & 15
            types[index], sizes[index] = (
                (2, self.packet_size) if endpoint & 15 else (0, 64))
        self._send(INTERFACES, 0,
                   struct.pack("<I32xB31xB31xB31x", 1, *self.INTERFACE))
        self._send(ENDPOINTS, 0, struct.pack("<32B64x32H", *types, *sizes))
        self._send(CONNECT, 0,
                   struct.pack("<B3xHH", self._speed, VENDOR, PRODUCT))
        # QEMU's greeting comes only once the guest runs.  By not waiting for
        # it, the device is there before the firmware looks.
        self.receive(struct.unpack("<4xI4x", self.receive(12))[0])

    def _control(self, number, body):
        endpoint, code, kind, *words = struct.unpack_from("<BBBx3H", body)
        request = Request(kind, code, *words)
        try:
            status, data = SUCCESS, (
                self._descriptor(request.value >> 8)
                if request[:2] == GET_DESCRIPTOR else self.control(request))
        except Stall:
            status, data = STALL, b""
        data = data[:request.length]
        self._send(CONTROL, number, struct.pack(
            "<4B3H", endpoint, code, kind, status, request.value,
            request.index, len(data)) + data)

    def _complete(self, transfer, status, length=0, data=b""):
        self._waiting.remove(transfer)
        self._send(BULK, transfer.id, struct.pack(
            "<BBH4xH", transfer.endpoint, status, length & 0xffff,
            length >> 16) + data)

    def _attempt(self, transfer):
        """Return whether the transfer has ended."""
        try:
            if not transfer.endpoint & 0x80:
                if self.bulk_out(transfer.data, transfer.endpoint):
                    self._complete(transfer, SUCCESS, transfer.length)
            elif (data := self.bulk_in(transfer.length,
                                       transfer.endpoint)) is not None:
                status = BABBLE if len(data) > transfer.length else SUCCESS
                data = data[:transfer.length]
                self._complete(transfer, status, len(data), data)
        except Stall as stall:
            self._complete(transfer, STALL, len(stall.data),
                           stall.data if transfer.endpoint & 0x80 else b"")
        return transfer not in self._waiting

    def _advance(self):
        """Offer the oldest transfer of each endpoint, until none ends."""
        while any(map(self._attempt, {
                transfer.endpoint: transfer
                for transfer in reversed(self._waiting)}.values())):
            pass

    def _handle(self, kind, number, body):
        if kind == CONTROL:
            self._control(number, body)
        elif kind == BULK:
            endpoint, low, high = struct.unpack_from("<BxH4xH", body)
            self._waiting.append(
                Transfer(number, endpoint, high << 16 | low, body[10:]))
        elif kind == CANCEL:
            for transfer in [t for t in self._waiting if t.id == number]:
                self._complete(transfer, CANCELLED)
        elif kind == RESET:
            self._configuration = 0
            self.reset()
        else:
            assert kind in (SET_CONFIGURATION, GET_CONFIGURATION), kind
            if kind == SET_CONFIGURATION:
                self._configuration = body[0]
                self.reset()
            self._send(CONFIGURATION, number,
                       bytes([SUCCESS, self._configuration]))

    def serve(self):
        self._plug_in()
        while True:
            # A device that is slow has no event to wake it.
            if select.select([self.connection], [], [], 0.05)[0]:
                kind, size, number = struct.unpack("<IIQ", self.receive(16))
                self._handle(kind, number, self.receive(size))
            self._advance()

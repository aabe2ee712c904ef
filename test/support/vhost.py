"""A vhost-user back end that serves one queue.

It needs shared memory, so a guest has at most one, and `memory` must be the
guest's.
"""

import collections
import mmap
import os
import select
import socket
import struct

from support.peer import Peer

GET_FEATURES, SET_MEMORY, SET_RING_SIZE, SET_RING_ADDRESS = 1, 5, 8, 9
SET_RING_BASE, GET_RING_BASE, SET_KICK, SET_CALL = 10, 11, 12, 13
GET_PROTOCOL_FEATURES, GET_CONFIG = 15, 24
REPLY = 5       # version 1, and the reply flag

PROTOCOL_FEATURES, VERSION_1 = 1 << 30, 1 << 32
NEXT, DEVICE_WRITES = 1, 2      # in a descriptor's flags

Region = collections.namedtuple("Region", "guest size host data")


class BackEnd(Peer):
    """A subclass gives QUEUE, and:

    answer(kind, body)        the reply to a message about the device, or None
    request(given, wanted)    takes two lists of buffers, and returns how many
                              bytes went to the guest
    """

    def __init__(self, device, memory):
        super().__init__()
        self.memory = memory
        self.arguments = [
            "-object", f"memory-backend-memfd,id=ram,size={memory},share=on",
            "-M", "memory-backend=ram", *self.chardev("vhost"), "-device",
            device]
        self._regions, self._events = [], {}

    # Guest memory

    def _view(self, address, size, space="guest"):
        for region in self._regions:
            offset = address - getattr(region, space)
            if 0 <= offset <= region.size - size:
                return region.data[offset:offset + size]
        raise AssertionError(f"{size} bytes at {address:#x} are not in RAM")

    def _ring(self, address, layout):
        return struct.unpack(
            layout, self._view(address, struct.calcsize(layout), "host"))

    def _map(self, body, files):
        self._regions = []
        for i, file in enumerate(files):
            guest, size, host, offset = struct.unpack_from("<4Q", body,
                                                           8 + 32 * i)
            data = memoryview(mmap.mmap(file, offset + size))[offset:]
            self._regions.append(Region(guest, size, host, data))

    # Requests

    def _chain(self, index):
        buffers, flags = ([], []), NEXT
        while flags & NEXT:
            address, size, flags, index = self._ring(self._table + 16 * index,
                                                     "<QIHH")
            buffers[bool(flags & DEVICE_WRITES)].append(
                self._view(address, size))
        return buffers

    def _drain(self):
        while self._next != self._ring(self._available + 2, "<H")[0]:
            slot = self._next % self._size
            head, = self._ring(self._available + 4 + 2 * slot, "<H")
            length = self.request(*self._chain(head))
            self._next = self._next + 1 & 0xffff
            self._view(self._used + 4 + 8 * slot, 8, "host")[:] = struct.pack(
                "<II", head, length)
            self._view(self._used + 2, 2, "host").cast("H")[0] = self._next
            if SET_CALL in self._events and not self._ring(
                    self._available, "<H")[0] & 1:
                os.eventfd_write(self._events[SET_CALL], 1)

    # QEMU's messages

    def _set_event(self, kind, file=None):
        if kind in self._events:
            os.close(self._events.pop(kind))
        if file is not None:
            self._events[kind] = os.dup(file)

    def _handle(self, kind, body, files):
        """Return the reply, if the message has one."""
        if kind in (GET_FEATURES, GET_PROTOCOL_FEATURES, GET_CONFIG):
            return self.answer(kind, body)
        if SET_RING_SIZE <= kind <= SET_CALL and body[0] != self.QUEUE:
            return body if kind == GET_RING_BASE else None
        if kind == GET_RING_BASE:
            self._set_event(SET_KICK)
            return struct.pack("<II", self.QUEUE, self._next)
        if kind == SET_MEMORY:
            self._map(body, files)
        elif kind == SET_RING_SIZE:
            self._size, = struct.unpack("<4xI", body)
        elif kind == SET_RING_BASE:
            self._next, = struct.unpack("<4xI", body)
        elif kind == SET_RING_ADDRESS:
            self._table, self._used, self._available = struct.unpack(
                "<8x3Q8x", body)
        elif kind in (SET_KICK, SET_CALL):
            self._set_event(kind, *files)
        return None

    def _take_message(self):
        header, files, *_ = socket.recv_fds(self.connection, 12, 8)
        header += self.receive(12 - len(header))
        kind, size = struct.unpack("<I4xI", header)
        reply = self._handle(kind, self.receive(size), files)
        for file in files:
            os.close(file)
        if reply is not None:
            self.connection.sendall(
                struct.pack("<III", kind, REPLY, len(reply)) + reply)

    def serve(self):
        try:
            while True:
                kick = self._events.get(SET_KICK)
                ready, _, _ = select.select(
                    [self.connection] + [kick] * (kick is not None), [], [])
                # Messages come first: one may say where memory now is.
                if self.connection in ready:
                    self._take_message()
                else:
                    os.eventfd_read(kick)
                    self._drain()
        finally:
            for kind in list(self._events):
                self._set_event(kind)

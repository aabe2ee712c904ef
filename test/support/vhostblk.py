"""A virtio-blk disk that states size_max and seg_max, and holds to them.

    with VhostDisk(image, size_max=65536, seg_max=4) as back_end:
        machine = boot(back_end.arguments, memory=back_end.memory)
        ...
        assert not any(request.failed for request in back_end.requests)

It is a vhost-user back end, since QEMU's own virtio-blk states no size_max.
That needs shared memory, so a guest has at most one, and `memory` (64M unless
given) must be the guest's.  A limit of None is not offered as a feature.  Each
of `requests` has the sizes of its data segments; one that passes a limit or
the end of the disk gets IOERR and moves nothing.  Further positional arguments
are properties of the device, such as "disable-modern=on".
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

SIZE_MAX, SEG_MAX, BLK_SIZE = 1 << 1, 1 << 2, 1 << 6
PROTOCOL_FEATURES, VERSION_1 = 1 << 30, 1 << 32
PROTOCOL_CONFIG = 1 << 9

NEXT = 1        # in a descriptor's flags
READ, WRITE = 0, 1
OK, IOERR, UNSUPP = 0, 1, 2

# `sector` counts 512 bytes, as in the request itself.
Request = collections.namedtuple("Request", "type sector segments failed")
Region = collections.namedtuple("Region", "guest size host data")


class VhostDisk(Peer):
    def __init__(self, image, *properties, size_max=None, seg_max=None,
                 memory="64M"):
        super().__init__()
        self.image, self.size_max, self.seg_max = image, size_max, seg_max
        self.memory, self.requests = memory, []
        self.arguments = [
            "-object", f"memory-backend-memfd,id=ram,size={memory},share=on",
            "-M", "memory-backend=ram", *self.chardev("vhost"), "-device",
            ",".join(["vhost-user-blk-pci,chardev=vhost,num-queues=1",
                      *properties])]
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
        flags = NEXT
        while flags & NEXT:
            address, size, flags, index = self._ring(self._table + 16 * index,
                                                     "<QIHH")
            yield self._view(address, size)

    def _judge(self, kind, sector, sizes):
        if kind not in (READ, WRITE):
            return UNSUPP
        block = self.image.sector_size
        start, length = sector * 512, sum(sizes)
        if (self.size_max and max(sizes, default=0) > self.size_max
                or self.seg_max and len(sizes) > self.seg_max
                or 0 in sizes or start % block or length % block
                or start + length > self.image.sectors * block):
            return IOERR
        return OK

    def _execute(self, header, *buffers):
        """Return how many bytes went to the guest."""
        *segments, status = buffers
        kind, sector = struct.unpack("<I4xQ", header)
        sizes = [len(segment) for segment in segments]
        result = self._judge(kind, sector, sizes)
        self.requests.append(Request(kind, sector, sizes, result != OK))
        status[0] = result
        if result != OK:
            return 1
        with open(self.image.path, "r+b") as file:
            file.seek(sector * 512)
            for segment in segments:
                (file.readinto if kind == READ else file.write)(segment)
        return 1 + sum(sizes) * (kind == READ)

    def _drain(self):
        while self._next != self._ring(self._available + 2, "<H")[0]:
            slot = self._next % self._size
            head, = self._ring(self._available + 4 + 2 * slot, "<H")
            length = self._execute(*self._chain(head))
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
        if kind == GET_FEATURES:
            return struct.pack(
                "<Q", VERSION_1 | PROTOCOL_FEATURES | BLK_SIZE
                | SIZE_MAX * (self.size_max is not None)
                | SEG_MAX * (self.seg_max is not None))
        if kind == GET_PROTOCOL_FEATURES:
            return struct.pack("<Q", PROTOCOL_CONFIG)
        if kind == GET_CONFIG:
            block = self.image.sector_size
            return (body[:12] + struct.pack(
                "<QII4xI", self.image.sectors * block // 512,
                self.size_max or 0, self.seg_max or 0, block)
            ).ljust(len(body), b"\0")
        if kind == GET_RING_BASE:
            self._set_event(SET_KICK)
            return struct.pack("<II", 0, self._next)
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

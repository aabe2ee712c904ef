"""A virtio-blk disk that states size_max and seg_max, and holds to them.

    with VhostDisk(image, size_max=65536, seg_max=4) as back_end:
        machine = boot(back_end.arguments, memory=back_end.memory)
        ...
        assert not any(request.failed for request in back_end.requests)

It is a vhost-user back end, since QEMU's own virtio-blk states no size_max.
A limit of None is not offered as a feature.  Each of `requests` has the sizes
of its data segments; one that passes a limit or the end of the disk gets IOERR
and moves nothing.  Further positional arguments are properties of the device,
such as "disable-modern=on".
"""

import collections
import struct

from support.vhost import (GET_FEATURES, GET_PROTOCOL_FEATURES,
                           PROTOCOL_FEATURES, VERSION_1, BackEnd)

SIZE_MAX, SEG_MAX, BLK_SIZE = 1 << 1, 1 << 2, 1 << 6
PROTOCOL_CONFIG = 1 << 9

READ, WRITE = 0, 1
OK, IOERR, UNSUPP = 0, 1, 2

# `sector` counts 512 bytes, as in the request itself.
Request = collections.namedtuple("Request", "type sector segments failed")


class VhostDisk(BackEnd):
    QUEUE = 0

    def __init__(self, image, *properties, size_max=None, seg_max=None,
                 memory="64M"):
        super().__init__(",".join([
            "vhost-user-blk-pci,chardev=vhost,num-queues=1", *properties]),
            memory)
        self.image, self.size_max, self.seg_max = image, size_max, seg_max
        self.requests = []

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

    def request(self, given, wanted):
        header, *segments, status = *given, *wanted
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

    def answer(self, kind, body):
        if kind == GET_FEATURES:
            return struct.pack(
                "<Q", VERSION_1 | PROTOCOL_FEATURES | BLK_SIZE
                | SIZE_MAX * (self.size_max is not None)
                | SEG_MAX * (self.seg_max is not None))
        if kind == GET_PROTOCOL_FEATURES:
            return struct.pack("<Q", PROTOCOL_CONFIG)
        block = self.image.sector_size
        return (body[:12] + struct.pack(
            "<QII4xI", self.image.sectors * block // 512, self.size_max or 0,
            self.seg_max or 0, block)).ljust(len(body), b"\0")

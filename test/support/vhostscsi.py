"""A ScsiDisk behind virtio-scsi, as vhost-scsi or SPDK would serve it.

Sense data come with the status, and are then gone.  A request that touches
more than 2,048 pages is dropped by vhost-scsi; here it fails the test.
"""

import ctypes
import struct
import time

from support.scsidisk import NO_SENSE, ScsiDisk, sense_data
from support.vhost import GET_FEATURES, PROTOCOL_FEATURES, VERSION_1, BackEnd

PAGE, MOST_PAGES = 4096, 2048
BAD_TARGET, CHECK_CONDITION = 3, 2


def pages(view):
    """How many pages a view of the guest's memory touches."""
    start = ctypes.addressof((ctypes.c_char * 0).from_buffer(view))
    return (start % PAGE + len(view) + PAGE - 1) // PAGE


class VhostScsi(ScsiDisk, BackEnd):
    QUEUE = 2

    def __init__(self, image, *properties, memory="64M", **options):
        BackEnd.__init__(self, ",".join([
            "vhost-user-scsi-pci,chardev=vhost,num_queues=1", *properties]),
            memory)
        ScsiDisk.__init__(self, image, **options)

    def answer(self, kind, body):
        return struct.pack("<Q", (VERSION_1 | PROTOCOL_FEATURES)
                           * (kind == GET_FEATURES))

    def request(self, given, wanted):
        (header, *source), (reply, *target) = given, wanted
        if header[1] or header[3]:
            reply[:12] = struct.pack("<11xB", BAD_TARGET)
            return 12
        length = sum(map(len, source + target))
        assert sum(map(pages, source + target)) <= MOST_PAGES
        command = self.decode(bytes(header[19:35]), length)
        data, room, sense, quirk = self.execute(command)
        time.sleep(quirk.seconds)
        if room:
            self.image.write(command.lba, source[0][:room])
        if data:
            target[0][:len(data)] = data
        held = sense_data(sense) * (sense != NO_SENSE)
        reply[:30] = struct.pack("<II2xBx18s", len(held),
                                 length - len(data) - room,
                                 CHECK_CONDITION * bool(held), held)
        return len(reply) + len(data)

"""A bridge that speaks USB Attached SCSI at high speed, without streams.

It takes the options of a ScsiDisk.  Sense data comes with the status, and is
then gone.  After a Quirk's `wedge`, every endpoint stalls until the port is
reset.
"""

import struct

from support.scsidisk import NO_SENSE, ScsiDisk, sense_data
from support.usbredir import IN, OUT, Device, Stall
from support.usbstick import BUSES, CLEAR_HALT

COMMANDS, STATUS = 0x04, 0x83
COMMAND, SENSE, RESPONSE, READ_READY, WRITE_READY = 1, 3, 4, 6, 7
CHECK_CONDITION = 2


class Bridge(ScsiDisk, Device):
    INTERFACE = 8, 6, 0x62
    ENDPOINTS = {endpoint: bytes([4, 0x24, pipe, 0]) for pipe, endpoint
                 in enumerate([COMMANDS, STATUS, IN, OUT], 1)}

    def __init__(self, image, bus, **options):
        Device.__init__(self, "high")
        ScsiDisk.__init__(self, image, **options)
        self.arguments = [
            *self.chardev("uas"), "-device", f"{BUSES[bus][0]},id=uas",
            "-device", "usb-redir,bus=uas.0,chardev=uas"]
        self.reset()

    def reset(self):
        self.wedged, self._units, self._data, self._room = False, [], b"", 0

    def control(self, request):
        if request[:2] != CLEAR_HALT:
            raise Stall
        return b""

    def bulk_in(self, length, endpoint):
        if self.wedged:
            raise Stall
        if endpoint == STATUS:
            return self._units.pop(0) if self._units else None
        data, self._data = self._data[:length], self._data[length:]
        return data

    def bulk_out(self, data, endpoint):
        if self.wedged:
            raise Stall
        if endpoint == OUT:
            self.image.write(0, data[:self._room], offset=self._position)
            self._position += len(data)
            self._room = max(self._room - len(data), 0)
        elif data[0] == COMMAND:
            self._start(data[2:4], data[16:32])
        else:
            self._units = [bytes([RESPONSE, 0]) + data[2:4] + bytes(4)]
        return True

    def _start(self, tag, cdb):
        command = self.decode(cdb, 1 << 24)
        self._data, self._room, sense, quirk = self.execute(command)
        self._position = (command.lba or 0) * self.image.sector_size
        self.wedged = quirk.wedge
        ready = READ_READY if self._data else WRITE_READY if self._room else 0
        news = sense_data(sense) * (sense != NO_SENSE)
        self._units = [bytes([ready, 0]) + tag] * bool(ready) + [struct.pack(
            ">Bx2s2xB7xH", SENSE, tag, CHECK_CONDITION * bool(news), len(news))
            + news]

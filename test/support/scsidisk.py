"""A SCSI disk that behaves as real ones do, for a bridge or an adapter.

Options, which are attributes too and may change between calls:

    extra    sectors that it claims beyond those of the image
    bad      sectors that fail, with the sense `read_error` or WRITE_ERROR
    unknown  opcodes that it refuses, as it does those that it really lacks
    logs     {code: bytes}, its log pages; with none it knows no LOG SENSE
    self_test        the sense of SEND DIAGNOSTIC, if it knows that
    standing_sense   what REQUEST SENSE gives when nothing has failed
    stopped  it is NOT READY until it gets START UNIT
    quirk    a function of a Command, which returns None or a Quirk

Sense is a key, a code and perhaps a qualifier.  `commands` has each command.
"""

import collections
import struct

# The layout of the address and the count, for each command that has them
READS = {0x28: ">2xIxH", 0x88: ">2xQI"}
WRITES = {0x2a: ">2xIxH", 0x8a: ">2xQI"}
VERIFIES = {0x2f: ">2xIxH", 0x8f: ">2xQI"}
TEST_UNIT_READY, REQUEST_SENSE, INQUIRY, START_STOP = 0x00, 0x03, 0x12, 0x1b
SEND_DIAGNOSTIC, SYNCHRONIZE_CACHE, LOG_SENSE = 0x1d, 0x35, 0x4d
REPORT_LUNS = 0xa0

NO_SENSE, READ_ERROR, WRITE_ERROR = (0, 0), (3, 0x11), (3, 0x0c)
RECOVERED, NEEDS_START, BECOMING_READY = (1, 0x17), (2, 4, 2), (2, 4, 1)
BAD_OPCODE, OUT_OF_RANGE = (5, 0x20), (5, 0x21)

Command = collections.namedtuple("Command", "opcode lba count length cdb")
# The command fails with `sense`, and has no effect unless that is a recovered
# error.  Its answer takes `seconds`.  The rest is for a bridge; see usbstick.
Quirk = collections.namedtuple("Quirk", "sense seconds residue padded wedge",
                               defaults=[None, 0, 0, 0, False])
Outcome = collections.namedtuple("Outcome", "data room sense quirk")


def sense_data(sense):
    key, code, qualifier = (*sense, 0)[:3]
    return struct.pack("<BxB4xB4xBB4x", 0x70, key, 10, code, qualifier)


def covers(command, sector):
    return 0 <= sector - (command.lba or 0) < command.count


class ScsiDisk:
    def __init__(self, image, *, extra=0, bad=(), unknown=(), logs=(),
                 self_test=BAD_OPCODE, standing_sense=None, stopped=False,
                 read_error=READ_ERROR, quirk=lambda command: None):
        self.image, self.extra, self.quirk = image, extra, quirk
        self.bad, self.unknown = set(bad), set(unknown)
        self.logs, self.self_test = dict(logs), self_test
        self.standing_sense = standing_sense or NO_SENSE
        self.stopped, self.read_error = stopped, read_error
        self.commands, self._sense = [], NO_SENSE

    def touches(self, sector):
        return sum(covers(command, sector) for command in self.commands)

    def opcodes(self):
        return [command.opcode for command in self.commands]

    def decode(self, cdb, length):
        layout = (READS | WRITES | VERIFIES).get(cdb[0])
        lba, count = struct.unpack_from(layout, cdb) if layout else (None, 0)
        self.commands.append(Command(cdb[0], lba, count, length, cdb))
        return self.commands[-1]

    def execute(self, command, limit=frozenset()):
        """`room` is how much to take from the host.  Sectors in `limit` fail
        as bad ones do."""
        quirk = self.quirk(command) or Quirk()
        if quirk.sense and quirk.sense[0] != RECOVERED[0]:
            return Outcome(b"", 0, quirk.sense, quirk)
        data, room, sense = self._execute(command, limit)
        return Outcome(data, room, quirk.sense or sense, quirk)

    def _execute(self, command, limit):
        opcode, lba, count = command[:3]
        if opcode in self.unknown:
            return b"", 0, BAD_OPCODE
        if opcode == START_STOP:
            self.stopped = not command.cdb[4] & 1 and self.stopped
        if self.stopped and (count or opcode == TEST_UNIT_READY):
            return b"", 0, NEEDS_START
        if opcode == SEND_DIAGNOSTIC:
            return b"", 0, self.self_test
        if lba is None:
            data = self._answer(command.cdb)
            if data is None:
                return b"", 0, BAD_OPCODE
            return data[:command.length], 0, NO_SENSE

        if lba + count > self.image.sectors:
            return b"", 0, OUT_OF_RANGE
        good = min([count] + [sector - lba for sector in self.bad | limit
                              if sector >= lba])
        error = WRITE_ERROR if opcode in WRITES else self.read_error
        return (self.image.read(lba, good) if opcode in READS else b"",
                good * self.image.sector_size if opcode in WRITES else 0,
                NO_SENSE if good == count else error)

    def _answer(self, cdb):
        last = self.image.sectors + self.extra - 1
        size = self.image.sector_size
        if cdb[0] == LOG_SENSE and self.logs:
            listed = struct.pack(">2xH", len(self.logs)) + bytes(self.logs)
            return ({0: listed} | self.logs).get(cdb[2] ^ 0x40)
        if cdb[0] == INQUIRY and cdb[1] & 1:
            # The list of pages, and Block Limits with no limit to speak of
            return {0: b"\0\0\0\2\0\xb0", 0xb0: struct.pack(
                ">xBH4xI52x", 0xb0, 60, 1 << 20)}.get(cdb[2])
        return {
            TEST_UNIT_READY: b"", START_STOP: b"", SYNCHRONIZE_CACHE: b"",
            REQUEST_SENSE: sense_data(self.standing_sense
                                      if self._sense == NO_SENSE
                                      else self._sense),
            INQUIRY: b"\0\x80\2\2\x1f\0\0\0Test    Stick           1.0 ",
            REPORT_LUNS: struct.pack(">I12x", 8),
            0x1e: b"",      # PREVENT ALLOW MEDIUM REMOVAL
            0x25: struct.pack(">II", min(last, 0xffffffff), size),
            0x9e: struct.pack(">QI20x", last, size),    # READ CAPACITY
        }.get(cdb[0])

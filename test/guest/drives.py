"""What is done to a drive behind the firmware's back, and how it is left."""

import struct

from support.scenes import HPA

HIDDEN = f"hpa-sectors={HPA}"
PASSWORD_CMOS = range(0x60, 0x72)

AGENT_HOME = 0x90000
ENTER_S3 = 1 << 13 | 1 << 10


def size(machine, name="disk"):
    return machine.device(name, "hpa-current-sectors")


def stored(machine, name="disk"):
    return machine.device(name, "hpa-stored-sectors")


def state(machine, name="disk"):
    return machine.device(name, "hpa-state")


def cmos(machine, offset, value=None):
    machine.port(0x70, offset)
    return machine.port(0x71, value)


def change_medium(machine, name, image, bad=None):
    """Reads of sector `bad` fail."""
    file = str(image.path)
    if bad is not None:
        rules = image.path.with_suffix(".rules")
        rules.write_text('[inject-error]\nevent = "read_aio"\nerrno = "5"\n'
                         f'sector = "{bad}"\n')
        file = f"blkdebug:{rules}:{file}"
    machine.qmp("blockdev-change-medium", id=name, filename=file,
                format="raw", force=True)


def _fadt(machine):
    bios = machine.read(0xe0000, 0x20000)
    pointer = next(i for i in range(0, len(bios), 16)
                   if bios.startswith(b"RSD PTR ", i))
    rsdt, = struct.unpack_from("<I", bios, pointer + 16)
    length, = machine.unpack("<I", rsdt + 4)
    return next(table for table
                in machine.unpack(f"<{(length - 36) // 4}I", rsdt + 36)
                if machine.read(table, 4) == b"FACP")


def suspend_and_wake(machine):
    """Go through S3, with the agent as the waking vector."""
    facs, control = machine.unpack("<36xI24xI", _fadt(machine))
    machine.write(facs + 12, struct.pack("<I", AGENT_HOME))
    machine.qtest(f"outw {control} {ENTER_S3}")
    machine.wait_until(
        lambda: machine.qmp("query-status")["status"] == "suspended", "S3")
    machine.qmp("system_wakeup")
    return machine.booted()


class Ports:
    """The master of an IDE channel, as other software drives it.  Each
    method tells whether the drive took the command."""

    def __init__(self, machine, channel=0):
        self.machine, self.base = machine, (0x1f0, 0x170)[channel]
        self.machine.port(self.base + 6, 0x40)
        assert self._status() & 0x40, "there is no drive"

    def _status(self):
        self.machine.wait_until(
            lambda: not self.machine.port(self.base + 7) & 0x80, "answer")
        return self.machine.port(self.base + 7)

    def command(self, opcode, lba=0, features=0, password=None, count=0):
        address = lba.to_bytes(6, "little")
        for values in [0, 0, *address[3:]], [features, count, *address[:3]]:
            self.machine.port(self.base + 6, 0x40)
            for register, value in enumerate(values, 1):
                self.machine.port(self.base + register, value)
        self.machine.port(self.base + 7, opcode)
        if password and self._status() & 0x08:
            block = (bytes(2) + password).ljust(512, b"\0")
            for word in struct.unpack("<128I", block):
                self.machine.qtest(f"outl {self.base} {word}")
        return not self._status() & 0x01

    def resize(self, sectors, keep=False, wide=True):
        read, write = (0x27, 0x37) if wide else (0xf8, 0xf9)
        return self.command(read) and self.command(write, sectors - 1,
                                                   count=int(keep))

    def freeze(self):
        return self.lock(b"any") and self.command(0xf9, features=4)

    def lock(self, password):
        return (self.command(0xf9, features=1, password=password)
                and self.command(0xf9, features=2))

    def unlock(self, password):
        return self.command(0xf9, features=3, password=password)

    def erase(self):
        return (self.command(0xf1, password=b"erase") and self.command(0xf3)
                and self.command(0xf4, password=b"erase"))

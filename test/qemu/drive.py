"""An ATA drive as its host sees it, with the commands by name."""

import struct

from qemu.hosts import SECTOR, Command

NATIVE = 131072
USER = 100000

# The Error register
OK, ABRT, IDNF, UNC = 0, 0x04, 0x10, 0x40

NATIVE_MAX, NATIVE_MAX_EXT, SET_MAX, SET_MAX_EXT = 0xf8, 0x27, 0xf9, 0x37
READ_EXT, VERIFY_EXT, AMAC, SMART = 0x24, 0x42, 0x78, 0xb0
IDENTIFY, SET_FEATURES = 0xec, 0xef
SECURITY_SET_PASSWORD, SECURITY_FREEZE = 0xf1, 0xf5
ERASE_PREPARE, ERASE_UNIT = 0xf3, 0xf4
SMART_KEY, SMART_FAILING = 0xc24f00, 0x2cf400

PASSWORD = bytes(range(1, 33))


def password_block(password):
    return (bytes(2) + password).ljust(SECTOR, b"\0")


def smart_command(features, low=0, receive=0):
    return Command(SMART, SMART_KEY | low, 1, features, receive=receive)


class Identity:
    def __init__(self, data):
        self.data = data
        self.words = struct.unpack("<256H", data)
        self.sectors28, = struct.unpack_from("<I", data, 2 * 60)
        self.sectors48, = struct.unpack_from("<Q", data, 2 * 100)

    def bit(self, word, bit):
        return self.words[word] >> bit & 1


class Drive:
    def __init__(self, host, image):
        self.host = host
        self.machine = host.machine
        self.image = image

    def execute(self, command):
        self.host.issue(command)
        return self.host.finish(command)

    def run(self, *arguments, **keywords):
        return self.execute(Command(*arguments, **keywords))

    def property(self, name):
        return self.machine.qmp.get("disk", name)

    def state(self):
        return self.property("hpa-state")

    def identify(self):
        result = self.run(IDENTIFY, receive=SECTOR)
        assert result.error == OK
        return Identity(result.data)

    def size(self):
        identity = self.identify()
        has_lba48 = identity.bit(83, 10)
        return identity.sectors48 if has_lba48 else identity.sectors28

    def read(self, lba):
        return self.run(READ_EXT, lba, 1, receive=SECTOR)

    def smart(self, *arguments, **keywords):
        return self.execute(smart_command(*arguments, **keywords))

    # These return the Error register.

    def resize(self, sectors, keep=False, ext=True):
        assert self.run(NATIVE_MAX_EXT if ext else NATIVE_MAX).error == OK
        return self.run(SET_MAX_EXT if ext else SET_MAX, sectors - 1,
                        int(keep)).error

    def set_password(self, password=PASSWORD):
        return self.run(SET_MAX, 0, 1, 1, password_block(password)).error

    def lock(self):
        return self.run(SET_MAX, features=2).error

    def unlock(self, password=PASSWORD):
        return self.run(SET_MAX, 0, 1, 3, password_block(password)).error

    def freeze(self):
        return self.run(SET_MAX, features=4).error

    def enter(self, state):
        """Go from power-on to a state of the security extension."""
        if state != "inactive":
            assert self.set_password() == OK
        if state == "locked":
            assert self.lock() == OK
        if state == "frozen":
            assert self.freeze() == OK
        assert self.state() == state

    def system_reset(self):
        self.machine.reset()
        self.host.start()

    def suspend_and_wake(self):
        self.machine.suspend_and_wake()
        self.host.start()

"""A PC with no processor: the test reaches ports and memory over qtest."""

import socket
import subprocess

from support.linux import Qmp

TIMEOUT = 120
PIIX_POWER = (1, 3)
PM_BASE = 0x600
PM1_CONTROL = PM_BASE + 4
ENTER_S3 = 1 << 13 | 1 << 10


class Qtest:
    def __init__(self, connection):
        self.connection = connection
        self.replies = connection.makefile("r")

    def batch(self, lines):
        """Send qtest commands at once, and return the value of each."""
        self.connection.sendall("".join(f"{x}\n" for x in lines).encode())
        values = []
        for line in lines:
            reply = self.replies.readline()
            assert reply.startswith("OK"), f"{line}: {reply or 'QEMU exited'}"
            values.append(reply[2:].strip())
        return values

    def put(self, operation, address, value):
        self.batch([f"{operation} {address:#x} {value:#x}"])

    def get(self, operation, address):
        return int(self.batch([f"{operation} {address:#x}"])[0], 16)

    def write(self, address, data):
        self.batch([f"write {address:#x} {len(data)} 0x{data.hex()}"])

    def read(self, address, size):
        return bytes.fromhex(self.batch([f"read {address:#x} {size}"])[0][2:])

    def configure(self, function, register, value):
        """Write a register of the PCI function (slot, number)."""
        slot, number = function
        self.put("outl", 0xcf8, 1 << 31 | slot << 11 | number << 8 | register)
        self.put("outl", 0xcfc, value)


class Machine(Qtest):
    def __init__(self, qemu, arguments):
        self.sockets = []
        command = ["timeout", "-k", 5, TIMEOUT, qemu, "-M", "pc", "-m", 16,
                   "-accel", "qtest", "-nodefaults", "-nic", "none",
                   "-display", "none", "-qtest", "chardev:qtest",
                   "-qtest-log", "none", "-mon", "monitor,mode=control"]
        theirs = []
        for name in ("qtest", "monitor"):
            near, far = socket.socketpair()
            near.settimeout(TIMEOUT)
            self.sockets.append(near)
            theirs.append(far)
            command += ["-chardev", f"socket,id={name},fd={far.fileno()}"]
        self.process = subprocess.Popen(
            map(str, [*command, *arguments]), stdin=subprocess.DEVNULL,
            pass_fds=[far.fileno() for far in theirs])
        for far in theirs:
            far.close()
        super().__init__(self.sockets[0])
        self.qmp = Qmp(self.sockets[1])

    def close(self):
        self.process.terminate()
        self.process.wait()
        for connection in self.sockets:
            connection.close()

    def advance(self, milliseconds):
        """The guest's clock moves only here."""
        self.batch([f"clock_step {milliseconds * 1000000}"])

    def reset(self):
        self.qmp("system_reset")
        self.qmp.wait_event("RESET")

    def suspend_and_wake(self):
        self.configure(PIIX_POWER, 0x40, PM_BASE | 1)
        self.configure(PIIX_POWER, 0x80, 1)
        self.put("outw", PM1_CONTROL, ENTER_S3)
        self.qmp.wait_event("SUSPEND")
        self.qmp("system_wakeup")
        self.qmp.wait_event("WAKEUP")

    def monitor(self, line):
        """Run a command of the human monitor that prints only on failure."""
        answer = self.qmp("human-monitor-command", **{"command-line": line})
        assert answer == ""

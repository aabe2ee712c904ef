"""A QEMU process, with its QMP and qtest connections."""

import base64
import json
import socket
import subprocess
import tempfile
from pathlib import Path


class QmpError(Exception):
    pass


class Qmp:
    """A QMP connection.  Call it with a command and its arguments."""

    def __init__(self, connection):
        self.stream = connection.makefile("rw")
        self.events = []
        self.receive()
        self("qmp_capabilities")

    def receive(self):
        line = self.stream.readline()
        if not line:
            raise QmpError("QEMU has exited")
        message = json.loads(line)
        if "event" in message:
            self.events.append(message["event"])
        return message

    def __call__(self, command, /, **arguments):
        json.dump({"execute": command, "arguments": arguments}, self.stream)
        self.stream.flush()
        while True:
            message = self.receive()
            if "error" in message:
                raise QmpError(message["error"]["desc"])
            if "return" in message:
                return message["return"]

    def wait_event(self, name):
        """Take one event of that name, which may have arrived already."""
        while name not in self.events:
            self.receive()
        self.events.remove(name)

    def get(self, device, name):
        """A property of the device that has that id."""
        return self("qom-get", path=f"/machine/peripheral/{device}",
                    property=name)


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

    def qtest(self, line):
        return self.batch([line])[0]

    def put(self, operation, address, value):
        self.qtest(f"{operation} {address:#x} {value:#x}")

    def get(self, operation, address):
        return int(self.qtest(f"{operation} {address:#x}"), 16)

    def write(self, address, data):
        text = base64.b64encode(data).decode()
        self.qtest(f"b64write {address} {len(data)} {text}")

    def read(self, address, size):
        return base64.b64decode(self.qtest(f"b64read {address} {size}"))

    def configure(self, function, register, value):
        """Write a register of the PCI function (slot, number)."""
        slot, number = function
        self.put("outl", 0xcf8, 1 << 31 | slot << 11 | number << 8 | register)
        self.put("outl", 0xcfc, value)


def _flatten(arguments):
    for argument in arguments:
        if isinstance(argument, (list, tuple)):
            yield from _flatten(argument)
        else:
            yield str(argument)


class Qemu(Qtest):
    """It has no network and no display, and ends after `lifetime` seconds.
    Each name in `links` is a character device, and a socket in self.links.
    Arguments may be nested, or be a function of a folder for its logs."""

    def __init__(self, qemu, arguments, links=(), lifetime=900, patience=120):
        self._work = tempfile.TemporaryDirectory()
        self.work = Path(self._work.name)
        pairs = {name: socket.socketpair() for name in ("qt", "qmp", *links)}
        command = [
            "timeout", "-k5", lifetime, qemu, "-nodefaults", "-nic", "none",
            "-display", "none", "-mon", "qmp,mode=control",
            "-object", "qtest,id=qtest,chardev=qt,log=none",
            [["-chardev", f"socket,id={name},fd={theirs.fileno()}"]
             for name, (_, theirs) in pairs.items()],
            arguments(self.work) if callable(arguments) else arguments]
        with open(self.work / "errors", "w") as errors:
            self.process = subprocess.Popen(
                list(_flatten(command)), stdin=subprocess.DEVNULL,
                stderr=errors,
                pass_fds=[theirs.fileno() for _, theirs in pairs.values()])
        self.links = {name: ours for name, (ours, _) in pairs.items()}
        for ours, theirs in pairs.values():
            ours.settimeout(patience)
            theirs.close()
        super().__init__(self.links["qt"])
        try:
            self.qmp = Qmp(self.links["qmp"])
        except (QmpError, OSError):
            self.process.terminate()
            self.process.wait()
            raise AssertionError("QEMU did not start: " + self.log("errors"))

    def close(self):
        self.process.terminate()
        self.process.wait()
        for link in self.replies, self.qmp.stream, *self.links.values():
            link.close()
        self._work.cleanup()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def log(self, name):
        return (self.work / name).read_text("latin-1")

    def monitor(self, line):
        """Run a command of the human monitor that prints only on failure."""
        answer = self.qmp("human-monitor-command", **{"command-line": line})
        assert answer == ""

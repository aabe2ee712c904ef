"""A user's host with the package installed, and the console of its VM."""

import base64
import contextlib
import json
import re
import select
import time
from pathlib import Path

from ship.pages import follow, qemu_arguments
from ship.project import succeed
from support.machine import PATIENCE, SCREEN
from support.qemu import Qemu

ROOT = 2 << 20      # the offset of the small Debian's file system
PROMPT = "rescue:~# "
ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|\r")

# The small Debian has neither sudo nor apt, and all of its packages already.
IN_THE_GUEST = """
sudo() { "$@"; }
apt() { dpkg --install "$2"; }
cd /root
"""
# It runs each line that comes from its serial port.
LISTENER = """
stty -F /dev/ttyS0 -echo
set +e
while echo "@@ready $?"; read -r line; do eval "$(echo "$line" | base64 -d)"
done </dev/ttyS0
"""


def put(disk, path, contents):
    """Replace a file of the small Debian's."""
    file = disk.with_name("file")
    file.write_bytes(contents.encode() if isinstance(contents, str)
                     else contents)
    for request in f"rm {path}", f"write {file} {path}":
        succeed("debugfs", "-wR", request, f"{disk}?offset={ROOT}")


def copy_debian(disk):
    guest = Path(succeed("scripts/debian-guest").splitlines()[-1])
    succeed("cp", guest / "debian.img", disk)
    return disk


class Vm(Qemu):
    """QEMU with just these arguments, and a serial console."""

    def __init__(self, *arguments):
        super().__init__("qemu-system-x86_64", [
            "-accel", "tcg", "-vga", "std", "-serial", "chardev:serial",
            "-action", "shutdown=pause", arguments], ["serial"],
            lifetime=3000, patience=PATIENCE)
        self.unread = ""

    def _receive(self, seconds):
        link = self.links["serial"]
        while select.select([link], [], [], seconds)[0]:
            data, seconds = link.recv(65536), 0
            assert data, self.log("errors")
            self.unread += data.decode("latin-1")

    def wait_until(self, condition, seconds=PATIENCE * 3):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, self.unread + self.screen()
            self._receive(0.1)
        return self

    def expect(self, text, **options):
        """What the serial port has said, up to that text."""
        self.wait_until(lambda: text in self.unread, **options)
        said, _, self.unread = self.unread.partition(text)
        return ESCAPES.sub("", said)

    def screen(self):
        """All of the video memory, in which Linux scrolls."""
        text = self.read(SCREEN, 0x8000)[::2].decode("latin-1")
        return "\n".join(text[i:i + 80].rstrip()
                         for i in range(0, len(text), 80)).rstrip()

    def wait_for(self, text):
        return self.wait_until(lambda: text in self.screen())

    def press(self, key):
        self.qmp("send-key", keys=[{"type": "qcode", "data": key}],
                 **{"hold-time": 10})
        return self

    def reset(self):
        self.write(SCREEN, bytes(0x8000))
        self.qmp("system_reset")
        return self

    def type(self, text):
        self.links["serial"].sendall(text.encode() + b"\n")
        return self

    def shell(self, command):
        """The output of a command that succeeds in the rescue's shell."""
        self.type(f"echo @@$((1+1)); {command}; echo @@$?")
        _, output, status = self.expect(PROMPT).rsplit("@@", 2)
        assert status == "0\n", output
        return output.removeprefix("2\n").strip()

    def debian(self, script, **options):
        """The same for a script in the small Debian, once it is up."""
        encoded = base64.b64encode(
            f"(set -e\n{IN_THE_GUEST}\n{script}\n)".encode())
        self.type(encoded.decode())
        output = self.expect("@@ready ", **options)
        assert self.expect("\n") == "0", output
        return output

    def up(self):
        self.expect("@@ready 0\r\n")
        return self

    def power_off(self):
        self.debian("poweroff")
        self.wait_until(lambda: not self.qmp("query-status")["running"])
        self.close()


class Host:
    """A directory in which to follow the manual."""

    def __init__(self, shipped, directory):
        self.directory, self.prefix = directory, shipped / "deb/usr"
        self.package, = shipped.glob("clone/out/*.deb")
        self._vms = contextlib.ExitStack()
        self.close = self._vms.close
        (directory / "out").symlink_to(shipped / "clone/out")

    def _moved(self, example):
        return (f'PATH="{self.prefix}/bin:$PATH"\n'
                + example.replace("/usr/share/", f"{self.prefix}/share/"))

    def run(self, example, prelude=""):
        return follow(self._moved(example), self.directory, prelude)

    def arguments(self, example):
        return qemu_arguments(self._moved(example), self.directory)

    def start(self, example, *more):
        return self._vms.enter_context(Vm(self.arguments(example), more))

    def state(self):
        return json.loads(self.run("beertool boot vm.qcow2 --json"))

    def make_vm(self):
        """vm.qcow2: a real Debian, to which the package has been copied."""
        disk = copy_debian(self.directory / "debian.img")
        put(disk, f"/root/{self.package.name}", self.package.read_bytes())
        put(disk, "/root/script", LISTENER)
        put(disk, "/boot/grub/custom.cfg", "set kernel=cloud")
        self.run("qemu-img convert -O qcow2 debian.img vm.qcow2")
        disk.unlink()

"""A command that runs QEMU in a terminal, as scripts/run does."""

import contextlib
import os
import pty
import re
import select
import subprocess

from support.machine import PATIENCE

ESCAPES = re.compile(rb"\x1b\[[0-9;?]*[A-Za-z]|\x1bc|\s")


class Terminal:
    def __init__(self, fd):
        self.fd, self.seen = fd, b""

    def text(self):
        """What came since the last key.  It has no spaces, because SeaBIOS
        may move the cursor in place of one."""
        return ESCAPES.sub(b"", self.seen)

    def expect(self, text):
        while ESCAPES.sub(b"", text.encode()) not in self.text():
            assert select.select([self.fd], [], [], PATIENCE)[0], self.seen
            self.seen += os.read(self.fd, 4096)

    def type(self, keys):
        self.seen = b""
        os.write(self.fd, keys.encode())


@contextlib.contextmanager
def in_terminal(*command, env=os.environ, **options):
    """Run it with no display and under TCG; at the end, quit as it says."""
    ours, theirs = pty.openpty()
    with subprocess.Popen(
            ["timeout", "600", *command], stdin=theirs, stdout=theirs,
            stderr=theirs, **options,
            env={**env, "DISPLAY": "", "WAYLAND_DISPLAY": "", "QEMU": "",
                 "HPA": "", "ACCEL": "tcg"}) as process:
        os.close(theirs)
        try:
            yield Terminal(ours)
            os.write(ours, b"\x01x")
            assert process.wait(PATIENCE) == 0
        finally:
            process.terminate()
            os.close(ours)

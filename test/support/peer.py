"""The far end of a QEMU character device, served by a thread."""

import contextlib
import socket
import tempfile
import threading


class Peer:
    """A subclass gives serve(), which runs once QEMU has connected.  Whatever
    it raises is raised again on leaving the `with` block."""

    def __init__(self):
        self._work = tempfile.TemporaryDirectory(dir="/tmp")  # a short path
        self._path = f"{self._work.name}/socket"
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(self._path)
        self._listener.listen()
        self.connection = self._failure = None
        self._thread = threading.Thread(target=self._run, daemon=True)

    def chardev(self, name):
        return ["-chardev", f"socket,id={name},path={self._path}"]

    def receive(self, size):
        data = self.connection.recv(size, socket.MSG_WAITALL) if size else b""
        if len(data) < size:
            raise EOFError
        return data

    def _run(self):
        self.connection, _ = self._listener.accept()
        with self.connection:
            try:
                self.serve()
            except (EOFError, ConnectionError):
                pass
            except Exception as failure:
                self._failure = failure

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        # The thread may be waiting for QEMU to connect, or for it to speak.
        with socket.socket(socket.AF_UNIX) as caller:
            caller.connect(self._path)
        while self._thread.is_alive():
            if self.connection:
                with contextlib.suppress(OSError):
                    self.connection.shutdown(socket.SHUT_RDWR)
            self._thread.join(0.05)
        self._listener.close()
        self._work.cleanup()
        if self._failure:
            raise self._failure

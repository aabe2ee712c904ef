"""A plug-in for scripts/guards: note the guards that act in each test."""

import array
import itertools
import json
import os
import time

import pytest

from support.qemu import Qemu

FAILED = pytest.StashKey()


def pytest_exception_interact(node):
    node.stash[FAILED] = True


@pytest.fixture(autouse=True)
def guard_log(request, monkeypatch, tmp_path_factory):
    directory = tmp_path_factory.mktemp("guards")
    paths = (directory / str(i) for i in itertools.count())
    start = Qemu.__init__

    def start_with_log(self, qemu, arguments, *rest, **options):
        start(self, qemu, lambda work: [
            arguments(work) if callable(arguments) else arguments,
            "-chardev", f"file,id=guards,path={next(paths)}",
            "-device", "isa-debugcon,iobase=0x403,chardev=guards"],
            *rest, **options)
    monkeypatch.setattr(Qemu, "__init__", start_with_log)
    monkeypatch.setenv("GUARD_LOG", str(next(paths)))
    begin = time.monotonic()
    yield
    if request.node.stash.get(FAILED, False):
        return
    logs = [path.read_bytes() for path in directory.iterdir()]
    acted = {number for log in logs
             for number in array.array("H", log[:len(log) & ~1])}
    with open(os.environ["GUARD_REPORT"], "a") as report:
        report.write(json.dumps([request.node.nodeid, time.monotonic() - begin,
                                 sorted(acted)]) + "\n")

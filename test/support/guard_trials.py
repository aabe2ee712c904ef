"""A plug-in for scripts/guards: run tests with one guard after another out.

One session serves all guards, since to collect the tests and to compile the
unit tests takes longer than most trials do.
"""

import json
import os
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session):
    switch, trials, plan = json.loads(
        Path(os.environ["GUARD_PLAN"]).read_text())
    items = {item.nodeid: item for item in session.items}
    whole = Path(os.environ["ROM"])
    rom, path = bytearray(whole.read_bytes()), whole.with_stem(
        f"without-{os.getpid()}")
    for number, key, tests in plan:
        rom[switch:switch + 2] = number.to_bytes(2, "little")
        path.write_bytes(rom)
        os.environ.update(ROM=str(path), GUARD_OUT=str(number))
        for test in filter(items.__contains__, tests):
            # With the session to come next, only its own fixtures are kept.
            failed = any(report.failed for report in runtestprotocol(
                items[test], log=False, nextitem=session))
            with open(trials, "a") as file:
                file.write(json.dumps([key, test, failed]) + "\n")
            if failed:
                break
    path.unlink()
    return True

"""Fixtures for tests that boot a guest, and the closing count."""

import contextlib
import itertools
import subprocess
import time

import pytest

pytest.register_assert_rewrite("support")

from support import needs  # noqa: E402
from support.images import USER_TAG, Image  # noqa: E402
from support.machine import Machine  # noqa: E402
from support.models import model  # noqa: E402


@pytest.fixture
def disk(tmp_path):
    """Make an image of so many sectors: 64 MiB unless told."""
    paths = (tmp_path / f"disk{i}.img" for i in itertools.count())
    yield lambda sectors=131072, tag=USER_TAG, **options: Image(
        next(paths), sectors, tag=tag, **options)
    for path in tmp_path.glob("disk*.img"):
        path.unlink()


@pytest.fixture
def setting(tmp_path):
    """QEMU arguments for a file under opt/, given as text or bytes."""
    paths = (tmp_path / f"setting{i}" for i in itertools.count())

    def make(name, value):
        path = next(paths)
        path.write_bytes(value.encode() if isinstance(value, str) else value)
        return ["-fw_cfg", f"name=opt/{name},file={path}"]
    return make


@pytest.fixture
def power_on(setting):
    """Start a guest.  `service` and `policy` become its settings."""
    with contextlib.ExitStack() as machines:
        def start(*arguments, service=None, policy=None, **options):
            settings = [setting(f"parties/{name}", value) for name, value
                        in (("boot", service), ("policy", policy)) if value]
            return machines.enter_context(
                Machine(arguments, settings, **options))
        yield start


@pytest.fixture
def boot(power_on):
    """Start a guest, and wait for an agent to run."""
    return lambda *args, **options: power_on(*args, **options).booted()


@pytest.fixture
def modelled():
    """Make a model of a real disk; see support/scsidisk.py."""
    with contextlib.ExitStack() as models:
        yield lambda *args, **options: models.enter_context(
            model(*args, **options))


@pytest.fixture
def tpm(tmp_path):
    path = tmp_path / "tpm"
    process = subprocess.Popen([
        "timeout", "300", "swtpm", "socket", "--tpm2",
        "--tpmstate", f"dir={tmp_path}", "--ctrl", f"type=unixio,path={path}"])
    while not path.exists():
        assert process.poll() is None
        time.sleep(0.01)
    yield path
    process.terminate()
    process.wait()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for mark in needs.marks(item):
            item.add_marker(mark)


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput"):
        count = {kind: len(reporter.stats.get(kind, ()))
                 for kind in ("passed", "failed", "error", "skipped")}
        passed = count.pop("passed")
        reporter.write_line(f"{passed} passed, {sum(count.values())} failed")

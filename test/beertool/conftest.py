"""beertool under ASan and UBSan, and images and files to run it on."""

import fcntl
import itertools
import os
import pathlib
import random
import subprocess

import pytest

pytest.register_assert_rewrite("beertool.ondisk")

from beertool.ondisk import Image, digest  # noqa: E402

TOP = pathlib.Path(__file__).resolve().parents[2]

# A sanitizer's usual exit status is 1, which would pass for a refusal.
SANITIZERS = dict(ASAN_OPTIONS="exitcode=99:detect_leaks=0",
                  UBSAN_OPTIONS="exitcode=99")


class Tool:
    path = TOP / "out/sanitized/beertool"

    def run(self, *args, under=(), env=None, **options):
        words = [str(arg) if isinstance(arg, int) else arg
                 for arg in (*under, self.path, *args)]
        return subprocess.run(words, capture_output=True, timeout=120,
                              env=os.environ | SANITIZERS | (env or {}),
                              **options)

    def __call__(self, *args, **options):
        result = self.run(*args, **options)
        assert (result.returncode, result.stderr) == (0, b"")
        return result.stdout.decode("ascii")

    def refuses(self, why, command, disk, *args, status=1, **options):
        """The command says why not, and leaves every byte as it was."""
        before = digest(disk)
        result = self.run(command, disk, *args, **options)
        assert (result.returncode, result.stdout) == (status, b"")
        assert why in result.stderr.decode()
        assert digest(disk) == before


@pytest.fixture(scope="session")
def tool():
    Tool.path.parent.mkdir(parents=True, exist_ok=True)
    with open(Tool.path.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        subprocess.run(["make", "-s", Tool.path.relative_to(TOP)], cwd=TOP,
                       env=os.environ | dict(MAKEFLAGS=""), check=True)
    return Tool()


@pytest.fixture
def image(tmp_path):
    """Make an image with no record."""
    paths = (tmp_path / f"image{i}.raw" for i in itertools.count())
    yield lambda sectors=4096, size=512: Image(next(paths), sectors, size)
    for path in tmp_path.glob("image*.raw"):
        path.unlink()


@pytest.fixture
def prepared(image):
    """4096 sectors for the user, and 2048 protected ones with no service."""
    disk = image(6144)
    disk.put_record(hpa_start=4096)
    return disk


@pytest.fixture
def payload(tmp_path):
    """Make a file of so many bytes, which differ from any other's."""
    numbers = itertools.count()

    def make(size=512):
        number = next(numbers)
        path = tmp_path / f"payload{number}"
        path.write_bytes(random.Random(number).randbytes(size))
        return path
    return make


@pytest.fixture
def program():
    """Run another program, which may live in an sbin directory."""
    env = os.environ | dict(PATH=os.environ["PATH"] + ":/usr/sbin:/sbin")
    return lambda *args, stdin="": subprocess.run(
        args, input=stdin, env=env, text=True, check=True, timeout=120,
        stdout=subprocess.PIPE).stdout

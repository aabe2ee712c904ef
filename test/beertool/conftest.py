"""beertool under ASan and UBSan, and images and files to run it on."""

import fcntl
import itertools
import json
import os
import pathlib
import random
import shutil
import subprocess
import tempfile

import pytest

pytest.register_assert_rewrite("beertool.judges", "beertool.systems")

from beertool import systems  # noqa: E402
from beertool.judges import run  # noqa: E402
from support.images import Image, digest  # noqa: E402

TOP = pathlib.Path(__file__).resolve().parents[2]

# A sanitizer's usual exit status is 1, which would pass for a refusal.
SANITIZERS = dict(ASAN_OPTIONS="exitcode=99:detect_leaks=0",
                  UBSAN_OPTIONS="exitcode=99")


class Tool:
    def __init__(self, target):
        self.path = TOP / target
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with open(self.path.with_suffix(".lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            subprocess.run(["make", "-s", target], cwd=TOP, check=True,
                           env=os.environ | dict(MAKEFLAGS=""))

    def run(self, *args, under=(), env=None, **options):
        words = [str(arg) if isinstance(arg, int) else arg
                 for arg in (*under, self.path, *args)]
        return subprocess.run(words, capture_output=True, timeout=120,
                              env=os.environ | SANITIZERS | (env or {}),
                              **options)

    def __call__(self, *args, **options):
        result = self.run(*args, **options)
        assert (result.returncode, result.stderr) == (0, b""), result.stdout
        return result.stdout.decode("ascii")

    def warns(self, why, *args, **options):
        result = self.run(*args, **options)
        assert result.returncode == 0, result.stderr
        assert why in result.stderr.decode()

    def json(self, *args):
        return json.loads(self(*args, "--json"))

    def refuses(self, why, command, disk, *args, status=1, **options):
        """The command says why not, and leaves every byte as it was."""
        before = digest(disk)
        result = self.run(command, disk, *args, **options)
        assert (result.returncode, result.stdout) == (status, b"")
        assert why in result.stderr.decode()
        assert digest(disk) == before


@pytest.fixture(scope="session")
def tool():
    return Tool("out/sanitized/beertool")


@pytest.fixture(scope="session")
def plain():
    """The tool as it ships, for tests that run it hundreds of times."""
    return Tool("out/beertool")


@pytest.fixture
def image(tmp_path):
    """Make an image with no record."""
    paths = (tmp_path / f"image{i}.raw" for i in itertools.count())
    yield lambda sectors=4096, size=512: Image(next(paths), sectors, size)
    for path in tmp_path.glob("image*.raw"):
        path.unlink()


@pytest.fixture
def system(image):
    """Make a full disk that boots, with a "gpt" or an "mbr"."""
    return lambda scheme: systems.install(image(systems.SECTORS), scheme)


@pytest.fixture
def prepared(image):
    """4096 sectors for the user, and 2048 protected ones with no service."""
    disk = image(6144)
    disk.put_record(hpa_start=4096)
    return disk


@pytest.fixture
def payload(tmp_path):
    """Make a boot image of so many bytes, which differ from any other's."""
    numbers = itertools.count()

    def make(size=512):
        number = next(numbers)
        path = tmp_path / f"payload{number}"
        data = random.Random(number).randbytes(size)
        path.write_bytes((data[:510] + b"\x55\xaa" + data[512:])[:size])
        return path
    return make


@pytest.fixture
def stocked(prepared, payload):
    """Give the prepared disk so many services, S0, S1, ..., of 3 sectors."""
    def make(count=2, **fields):
        prepared.write(4096, payload(1024 * 512).read_bytes())
        prepared.put_record([dict(
            flags=1, start=4096 + 4 * i, size=3, load_sectors=1,
            load_address=0x7c00, name=b"S%d" % i) for i in range(count)],
            **dict(hpa_start=4096) | fields)
        return prepared
    return make


@pytest.fixture
def program():
    return run


@pytest.fixture
def services(tool, tmp_path):
    tool("create", tmp_path / "services.img")
    return tmp_path / "services.img"


@pytest.fixture
def stand_in(tmp_path):
    """The environment in which a script takes the place of a program."""
    def make(name, script):
        (path := tmp_path / "bin" / name).parent.mkdir(exist_ok=True)
        path.write_text(f"#!/bin/sh\nreal={shutil.which(name)}\n{script}")
        path.chmod(0o755)
        return dict(PATH=f"{path.parent}:{os.environ['PATH']}")
    return make


@pytest.fixture
def preload(tmp_path):
    """The environment in which some C takes the place of a library's."""
    def make(source):
        run("gcc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-xc", "-", "-o",
            tmp_path / "preload.so", stdin=source)
        return dict(LD_PRELOAD=str(tmp_path / "preload.so"))
    return make


@pytest.fixture
def iso(tmp_path, payload):
    """Make a bootable ISO with a label, and a file of so many bytes."""
    def make(label, file="file", size=512):
        root = pathlib.Path(tempfile.mkdtemp(dir=tmp_path))
        (root / file).parent.mkdir(exist_ok=True)
        payload(size).rename(root / file)
        payload(2048).rename(root / "boot")
        run("xorrisofs", "-quiet", "-V", label, "-no-emul-boot", "-b", "boot",
            "-o", root.with_suffix(".iso"), root)
        return root.with_suffix(".iso")
    return make


@pytest.fixture
def small_host(preload):
    """The environment in which a file can hold only so many bytes of data."""
    library = preload((TOP / "test/beertool/small_host.c").read_text())
    return lambda path, size: library | dict(SMALL_FILE=os.fspath(path),
                                             SMALL_BYTES=str(size))

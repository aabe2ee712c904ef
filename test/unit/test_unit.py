"""Build each test_*.c beside this file under ASan and UBSan; run its cases.

A case is a TEST(name) at the start of a line.  For each header of src/ that a
test includes, directly or not, the .c file of the same name is linked in.
A test of beertool gets all of that but its command line.
"""

import fcntl
import functools
import os
import pathlib
import re
import subprocess

import pytest

HERE = pathlib.Path(__file__).resolve().parent
TOP = HERE.parents[1]
SRC = TOP / "src"
FLAGS = ["-std=gnu11", "-O1", "-g", "-Wall", "-Wextra", "-Werror", f"-I{SRC}",
         "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]

CASES = [pytest.param(path, name, id=f"{path.stem[5:]}/{name}")
         for path in sorted(HERE.glob("test_*.c"))
         for name in re.findall(r"^TEST\((\w+)\)", path.read_text(), re.M)]

pytestmark = pytest.mark.xdist_group("unit")


def beertool():
    (out := TOP / "out/sanitized").mkdir(parents=True, exist_ok=True)
    with open(out / "beertool.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        subprocess.run(["make", "-s", "out/sanitized/beertool"], cwd=TOP,
                       check=True, env=os.environ | dict(MAKEFLAGS=""))
    parts = [out / path.relative_to(TOP).with_suffix(".o")
             for path in TOP.glob("tools/beertool/*/*.c")
             if path.parent.name != "cli"]
    return ["-D_GNU_SOURCE", f"-I{TOP}/tools", *parts,
            *out.glob("src/*/*/*.o"), "-lblkid", "-lnettle", "-lz"]


def sources(test):
    if '#include "beertool/' in test.read_text():
        return [test, *beertool()]
    files = [test]
    for file in files:
        for name in re.findall(r'^#include "(.+/.+)"', file.read_text(), re.M):
            files += [path for path in (SRC / name,
                                        (SRC / name).with_suffix(".c"))
                      if path.exists() and path not in files]
    return [file for file in files if file.suffix == ".c"]


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """Each worker builds into a directory of its own."""
    directory = tmp_path_factory.mktemp("unit")

    @functools.cache
    def program(test):
        path = directory / test.stem
        subprocess.run(["gcc", *FLAGS, "-o", path, HERE / "unit.c",
                        *sources(test), "-lcmocka"], check=True)
        return path
    return program


@pytest.mark.parametrize("source, name", CASES)
def test_unit(build, tmp_path, source, name):
    env = os.environ | dict(PATH=os.environ["PATH"] + ":/usr/sbin:/sbin")
    result = subprocess.run([build(source), name], cwd=tmp_path, env=env,
                            timeout=120)
    assert result.returncode == 0

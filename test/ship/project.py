"""Copies of the project, and commands run in them as a user would."""

import fcntl
import os
import shutil
import subprocess
import sys

from support.build import TOP, cache_directory

# What a surrounding "make test" or sudo would otherwise pass on.
NOT_INHERITED = ("CONFIG", "PREFIX", "DESTDIR", "FORK", "ACCEL", "MAKEFLAGS",
                 "MAKELEVEL", "SUDO_USER", "PYTEST_", "GIT_")
CCACHE = "/usr/lib/ccache"
GIT = {f"GIT_{role}_{field}": "test" for role in ("AUTHOR", "COMMITTER")
       for field in ("NAME", "EMAIL")} | {
    "GIT_CONFIG_GLOBAL": os.devnull, "GIT_EDITOR": "true"}


def users_environment(**additions):
    inherited = {key: value for key, value in os.environ.items()
                 if not key.startswith(NOT_INHERITED)}
    inherited.pop("V", None)
    inherited["PATH"] += ":/usr/sbin:/sbin"
    if os.path.exists(inherited.get("SEABIOS", "")):
        inherited["SEABIOS"] = os.path.abspath(inherited["SEABIOS"])
    return {**inherited, **GIT, **additions}


def compiler_cache(project):
    """Variables under which a copy's build reuses the objects of earlier ones.
    Every step still runs, and prints what it would."""
    assert os.path.exists(f"{CCACHE}/gcc"), "no ccache: run 'make deps'"
    return {"PATH": f"{CCACHE}:{users_environment()['PATH']}",
            "CCACHE_DIR": str(cache_directory() / "ccache"),
            "CCACHE_BASEDIR": str(project), "CCACHE_NOHASHDIR": "1",
            "CCACHE_MAXSIZE": "500M"}


def attempt(*command, cwd=TOP, **environment):
    """Run a program; return its status and what it printed."""
    done = subprocess.run(
        [str(word) for word in command], cwd=cwd, text=True, timeout=3000,
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT, env=users_environment(**environment))
    return done.returncode, done.stdout


def succeed(*command, **options):
    status, output = attempt(*command, **options)
    assert status == 0, output
    return output


def refusal(*command, **options):
    """What a program printed, after checking that it failed."""
    status, output = attempt(*command, **options)
    assert status != 0, output
    return output


def run_tests(rom, machine, *arguments):
    """Run other tests of the project on that firmware."""
    output = succeed(sys.executable, "-m", "pytest", "-q", "--tb=short",
                     *arguments, ROM=str(rom), MACHINE=machine)
    assert output.endswith(" passed, 0 failed\n"), output


def copy_project(target):
    shutil.copytree(TOP, target, ignore=shutil.ignore_patterns(
        "out", ".git", "__pycache__"))
    return target


def contents(directory):
    """The bytes of each file under a directory, by its relative name."""
    return {str(path.relative_to(directory)): path.read_bytes()
            for path in directory.rglob("*") if path.is_file()}


def shared(tmp_path_factory, name, make):
    """A directory that make(directory) fills once for all workers."""
    base = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        base = base.parent
    directory = base / name
    with open(base / f"{name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (base / f"{name}.done").exists():
            assert not directory.exists(), f"{name} failed in an earlier test"
            directory.mkdir()
            make(directory)
            (base / f"{name}.done").touch()
    return directory

"""The product as a new user gets it: built in a fresh clone, and installed."""

import contextlib
import os

import pytest

from ship.host import Host
from ship.pages import examples, follow
from ship.project import compiler_cache, copy_project, shared, succeed

# The page's installing commands, turned towards a directory of the test's.
INSTEAD_OF_ROOT = """
sudo() { SUDO_USER=user DESTDIR=$TARGET/make "$@"; }
apt() {
    mkdir -p "$TARGET"/deb/var/lib/dpkg
    dpkg --root="$TARGET/deb" --log=/dev/null --force-not-root \\
        --force-depends --install "$2"
}
"""


def clone_and_install(directory):
    origin, clone = copy_project(directory / "origin"), directory / "clone"
    for words in ["init"], ["add", "."], ["commit", "-m", "As it stands"]:
        succeed("git", *words, cwd=origin)
    succeed("git", "clone", origin.as_uri(), clone)
    for heading in "As a Debian package", "With make":
        follow(*examples("install.md", heading), clone, INSTEAD_OF_ROOT,
               TARGET=str(directory), MAKEFLAGS=f"-j{os.cpu_count()}",
               **compiler_cache(clone))


@pytest.fixture(scope="session")
def shipped(tmp_path_factory):
    """Holds the `clone`, and the roots `deb` and `make` that it went to."""
    return shared(tmp_path_factory, "shipped", clone_and_install)


@pytest.fixture
def prefix(shipped):
    return shipped / "deb/usr"


@pytest.fixture(scope="session")
def rescue_disk(shipped, tmp_path_factory):
    """The clone's out/rescue.img.  The file `log` has what make said."""
    def make(directory):
        (directory / "log").write_text(follow(
            *examples("rescue.md", "Build one for any guest"),
            shipped / "clone"))
        (directory / "rescue.img").symlink_to(shipped / "clone/out/rescue.img")
    return shared(tmp_path_factory, "rescue", make) / "rescue.img"


@pytest.fixture
def host(shipped, rescue_disk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with contextlib.closing(Host(shipped, tmp_path)) as host:
        yield host
    for path in tmp_path.iterdir():
        if not path.is_dir():
            path.unlink()

"""A project and a SeaBIOS source that a test may change."""

import pytest

from ship.project import copy_project
from support.build import run, tarball


@pytest.fixture
def project(tmp_path):
    return copy_project(tmp_path / "project")


@pytest.fixture
def source(tmp_path):
    """A user's own copy of SeaBIOS, in a path with a space."""
    directory = tmp_path / "my seabios"
    directory.mkdir()
    run("tar", "-xf", tarball("seabios"), "-C", directory,
        "--strip-components=1")
    return directory

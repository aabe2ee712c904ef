"""The build, as a user meets it in a fresh copy of the project."""

import os
import shutil
import subprocess

import pytest

from support.build import TOP, run


def copy_project(target):
    shutil.copytree(TOP, target, ignore=shutil.ignore_patterns(
        "out", ".git", "__pycache__"))
    return target


def attempt(*command, cwd=TOP, **environment):
    inherited = {key: value for key, value in os.environ.items()
                 if key not in ("SEABIOS", "CONFIG")}
    done = subprocess.run(
        command, cwd=cwd, text=True, timeout=1800, stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT, env={**inherited, **environment})
    return done.returncode, done.stdout


def snapshot(directory):
    return {path: path.lstat().st_mtime_ns for path in directory.rglob("*")}


@pytest.fixture
def project(tmp_path):
    return copy_project(tmp_path / "project")


@pytest.fixture
def source(tmp_path):
    """A user's own copy of SeaBIOS, in a path with a space."""
    directory = tmp_path / "my seabios"
    directory.mkdir()
    tarball = run("scripts/fetch-source", "seabios").splitlines()[-1]
    run("tar", "-xf", tarball, "-C", directory, "--strip-components=1")
    return directory


def test_parallel_build_from_a_users_source_is_incremental(
        project, source, tmp_path):
    fragment = tmp_path / "my options"
    fragment.write_bytes(b"\xef\xbb\xbf# CONFIG_PARTIES_MENU is not set\r\n")
    make = ("make", "-j4", f"SEABIOS={source}", f"CONFIG={fragment}")
    rom, before = project / "out/bios.bin", snapshot(source)

    status, output = attempt(*make, cwd=project)
    assert status == 0, output
    assert "warning" not in output
    assert snapshot(source) == before
    assert b"PARTIES disk" in rom.read_bytes()
    assert b"Select service" not in rom.read_bytes()
    assert os.access(project / "out/beertool", os.X_OK)

    assert attempt(*make, cwd=project) == (0, "")

    file = project / "src/parties/record.c"
    file.write_text(file.read_text().replace("stale record", "stale RECORD"))
    status, output = attempt(*make, cwd=project)
    assert (status, output.count("Compile checking")) == (0, 1), output
    assert b"stale RECORD" in rom.read_bytes()


def test_path_with_a_space_is_refused_with_the_reason(tmp_path):
    status, output = attempt("make", cwd=copy_project(tmp_path / "a b"))
    assert status and "the path has a space" in output


@pytest.mark.parametrize("text, message", [
    ("CONFIG_PARTYS=y\n", "cannot set 'CONFIG_PARTYS=y'"),
    ("CONFIG_PARTYS=n\n", "cannot set 'CONFIG_PARTYS=n'"),
    ("CONFIG_EDD=n\nCONFIG_PARTIES=y\n", "cannot set 'CONFIG_PARTIES=y'"),
])
def test_option_that_cannot_be_set_stops_the_build(project, text, message):
    (project / "options").write_text(text)
    status, output = attempt("make", "out/bios.bin", "CONFIG=options",
                             cwd=project)
    assert status and message in output


def test_patch_that_does_not_apply_is_named(project, source):
    (source / "src/post.c").write_text("")
    status, output = attempt("make", "out/bios.bin", f"SEABIOS={source}",
                             cwd=project)
    assert status and "boot-list-services.patch does not apply" in output


def test_damaged_download_is_not_used(tmp_path):
    (tmp_path / "sources").mkdir()
    (tmp_path / "sources/seabios_1.16.2.orig.tar.gz").write_text("damaged")
    fake_program(tmp_path, "apt-get", "exit 1")
    status, output = attempt(
        "scripts/fetch-source", "seabios", PARTIES_CACHE=str(tmp_path),
        PATH=f"{tmp_path}:{os.environ['PATH']}")
    assert status and "apt did not deliver" in output


def fake_program(directory, name, script):
    (directory / name).write_text(f"#!/bin/sh\n{script}\n")
    (directory / name).chmod(0o755)


@pytest.fixture
def deps(project, tmp_path):
    """Run scripts/deps on a system that has only basic programs."""
    programs = tmp_path / "bin"
    programs.mkdir()
    for name in "dirname basename sed sort uniq xargs echo env chmod".split():
        (programs / name).symlink_to(shutil.which(name))
    (project / "scripts/packages/x").write_text(
        f"present cmd:sed\nwanted file:{tmp_path}/installed\n")

    def call(action, **fakes):
        for name, script in fakes.items():
            fake_program(programs, name.replace("_", "-"), script)
        return attempt("scripts/deps", action, "x", cwd=project,
                       PATH=str(programs))
    return call


def test_missing_packages_are_installed_through_sudo(deps, tmp_path):
    status, output = deps("install", id="echo 1000", sudo='echo SUDO; "$@"',
                          apt_get=f'echo "$@"; echo >{tmp_path}/installed')
    assert status == 0
    assert "Installing Debian packages: wanted\nSUDO" in output
    assert output.endswith("install -y --no-install-recommends wanted\n")


def test_missing_packages_are_only_named_by_other_targets(deps):
    assert deps("check", apt_get="echo RAN") == (
        1, "deps: missing Debian packages: wanted ('make deps' installs"
        " them)\n")


def test_missing_packages_are_listed_on_another_system(deps):
    status, output = deps("install")
    assert status and "equivalents of these Debian packages: wanted" in output


def test_help_lists_the_targets():
    words = {line.split()[0] for line in run("make", "-s", "help").splitlines()
             if line}
    assert words >= {"all", "run", "test", "deps", "menuconfig", "lint"}

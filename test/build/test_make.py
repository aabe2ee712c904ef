"""The build, as a user meets it in a fresh copy of the project."""

import contextlib
import os
import re
import shutil
import subprocess

import pytest

from ship.pages import examples, follow, section
from ship.project import (attempt, compiler_cache, copy_project, refusal,
                          succeed, users_environment)


def snapshot(directory):
    return {path: path.lstat().st_mtime_ns for path in directory.rglob("*")}


def test_parallel_build_from_a_users_source_is_incremental(
        project, source, tmp_path):
    fragment = tmp_path / "my options"
    fragment.write_bytes(b"\xef\xbb\xbf# CONFIG_PARTIES_MENU is not set\r\n")
    make = ("make", "-j4", f"SEABIOS={source}", f"CONFIG={fragment}")
    rom, before = project / "out/bios.bin", snapshot(source)
    linked = project / "out/rom/rom.o"  # the ROM's strings are compressed
    there = {"cwd": project, **compiler_cache(project)}

    status, output = attempt(*make, **there)
    assert status == 0, output
    assert "warning" not in output
    assert snapshot(source) == before
    assert b"PARTIES disk" in linked.read_bytes()
    assert b"Select service" not in linked.read_bytes()
    assert os.access(project / "out/beertool", os.X_OK)

    *stages, summary = output.splitlines(keepends=True)
    assert len(stages) <= 4, output
    assert attempt(*make, **there) == (0, summary)

    first = rom.read_bytes()
    file = project / "src/parties/setup/record.c"
    file.write_text(file.read_text().replace("stale record", "stale RECORD"))
    status, output = attempt(*make, "V=1", **there)
    assert (status, output.count("Compile checking")) == (0, 1), output
    assert b"stale RECORD" in linked.read_bytes()
    assert rom.read_bytes() != first
    assert " -Os " in output
    free, = re.findall(r"Free: (\d+)", output)
    assert output.splitlines()[-1].startswith(
        f"Built out/bios.bin and out/beertool; {int(free):,} of the ROM's"
        " 262,144 bytes are free")

    slack = int(re.search(r"(\d+) in the f-seg", output.replace(",", ""))[1])
    table = project / "src/edd/int13/table.c"
    text = table.read_text()
    rows = text.count("    { 0x") + slack // 8 + 8     # of 8 bytes each
    table.write_text(text.replace("Int13Table[] ", f"Int13Table[{rows}] "))
    excess = re.search(r"(\d+) bytes too many in the f-segment",
                       refusal(*make, **there))
    assert 0 < int(excess[1]) < 128
    table.write_text(text)

    file.write_text(file.read_text() + "#warning mind this\n#error this\n")
    output = refusal(*make, **there)
    assert "warning: #warning mind this" in output
    assert "error: #error this" in output and "Built" not in output


def build_with(directory, makefile, how):
    """Run scripts/build-seabios on a tree that has only this Makefile."""
    (directory / "src").mkdir()
    for name in "src/Kconfig", ".inputs":
        (directory / name).touch()
    (directory / "Makefile").write_text(
        f"{makefile}\nolddefconfig $(OUT)autoconf.h: ;\n")
    return how("scripts/build-seabios", directory, directory / "out", "rom",
               "scripts/qemu.config")


def test_errors_on_standard_output_stay_visible(tmp_path):
    output = build_with(
        tmp_path, "all:\n\t@echo '  Prepping it'; echo 'Error!  No room';"
        " false", refusal)
    assert "Error!  No room" in output and "Prepping" not in output


def test_header_that_is_gone_since_the_last_build_stops_nothing(tmp_path):
    assert "rebuilt" in build_with(
        tmp_path, "all: src/edd/gone.h\n\t@echo rebuilt", succeed)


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


def choose_in_menu(project, *dialogue):
    """Run "make menuconfig" on a terminal; at each text, type its keys."""
    ours, theirs = os.openpty()
    with subprocess.Popen(
            ["timeout", "-k5", "120", "make", "menuconfig"], cwd=project,
            stdin=theirs, stdout=theirs, stderr=theirs, start_new_session=True,
            env=users_environment(TERM="xterm", LINES="40", COLUMNS="100")
    ) as make:
        os.close(theirs)
        shown, steps = b"", list(dialogue)
        with contextlib.suppress(OSError):  # the terminal has closed
            while True:
                shown += os.read(ours, 4096)
                if steps and steps[0][0] in shown:
                    os.write(ours, steps.pop(0)[1])
                    shown = b""
    os.close(ours)
    assert (make.returncode, steps) == (0, []), shown


def test_menu_choice_lasts_and_a_fragment_overrides_it_once(project):
    def policy(example):
        follow(example, project, """make() {
            scripts/build-seabios out/seabios out/rom config \\
                scripts/qemu.config ${1#CONFIG=}; }""")
        return re.findall(r"CONFIG_PARTIES_POLICY_(\w+)=y",
                          (project / "out/rom/config").read_text())

    # Search, jump to the match, pick "freeze", leave every menu, and save.
    choose_in_menu(project, (b"Features", b"/POLICY_OPEN\n1\n"),
                   (b"reeze", b"f\nxxx"), (b"wish to save", b"y"))
    assert policy(*examples("building.md", "Options")) == ["LOCK"]
    assert policy("make") == ["FREEZE"]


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
        "present cmd:sed\nmoved file:/nowhere cmd:sed\n"
        f"wanted cmd:nothing file:{tmp_path}/installed\n")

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


def test_manual_and_help_list_the_same_targets():
    listed = re.findall(r"^([a-z-]+)  ", succeed("make", "help"), re.MULTILINE)
    described = re.findall(r"`make ([a-z-]+)`",
                           section("building.md", "Targets"))
    assert {"all", *described} == set(listed) > {"run", "test", "deb", "fork"}


def test_clean_keeps_only_a_fork(project):
    for name in "rom", "fork/.git":
        (project / "out" / name).mkdir(parents=True)
    succeed("make", "clean", cwd=project)
    assert os.listdir(project / "out") == ["fork"]


@pytest.mark.parametrize("name, message", [
    ("1.2.3", "has no seabios 1.2.3, only: seabios 1.16.2, seabios 1.16.3"),
    ("nowhere", "SEABIOS=nowhere: no such directory or tarball"),
    ("COPYING", "cannot unpack COPYING"),
    ("docs", "docs holds no SeaBIOS source")])
def test_wrong_source_is_explained(project, name, message):
    assert message in refusal("make", "tree", f"SEABIOS={name}", cwd=project)

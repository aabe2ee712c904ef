"""What make install and make deb put where."""

import os
import re

import pytest

from ship.pages import examples, follow, section
from ship.project import contents, copy_project, refusal, succeed
from support.build import TOP, payload_with, rom_with

VERSION = (TOP / "VERSION").read_text().strip()


@pytest.fixture
def deb(shipped):
    deb, = shipped.glob(f"clone/out/seabios-parties_{VERSION}_*.deb")
    return deb


@pytest.mark.parametrize("where", ["deb/usr", "make/usr/local"])
def test_installed_files_are_those_of_the_manual(shipped, where):
    listed = re.findall(r"^\| `(\S+)` \|", section(
        "install.md", "What is installed"), re.MULTILINE)
    assert len(listed) == 10
    assert {re.sub(r"(doc/seabios-parties/|system/|/rescue/).*|\.gz$", r"\1",
                   name)
            for name in contents(shipped / where)} == set(listed)


def test_package_shares_no_file_with_the_distributions_seabios(deb):
    rows = [line.split() for line
            in succeed("dpkg-deb", "--contents", deb).splitlines()]
    assert {(row[0], row[1]) for row in rows} == {
        (mode, "root/root")
        for mode in ("drwxr-xr-x", "-rw-r--r--", "-rwxr-xr-x", "lrwxrwxrwx")}
    theirs = {path for path in succeed("dpkg", "-L", "seabios").split()
              if not os.path.isdir(path)}
    assert "/usr/share/seabios/bios.bin" in theirs
    assert not theirs & {row[5][1:] for row in rows}
    assert succeed("dpkg-deb", "--field", deb, "Conflicts", "Replaces") == ""


def test_package_depends_on_the_libraries_of_beertool(deb, prefix):
    depends = succeed("dpkg-deb", "--field", deb, "Depends")
    needed = re.findall(r"NEEDED +(\S+)",
                        succeed("objdump", "-p", prefix / "bin/beertool"))
    assert "libc.so.6" in needed
    for library in needed:
        owners = re.findall(r"^[^:]+", succeed("dpkg", "--search",
                                               f"*/{library}"), re.MULTILINE)
        assert set(owners) & set(re.split(r"[ ,\n]", depends)), library


def test_manual_page_and_completion_are_found(prefix):
    assert "--grow" in succeed("man", "-M", prefix / "share/man", "beertool")
    assert succeed("bash", "-c", '. "$0"; complete -p beertool', prefix
                   / "share/bash-completion/completions/beertool")


def test_builds_in_two_directories_give_the_same_bytes(prefix):
    ours = prefix / "share/seabios-parties"
    assert (ours / "bios.bin").read_bytes() == rom_with().read_bytes()
    assert (ours / "seabios.elf").read_bytes() == payload_with().read_bytes()


def test_build_leaves_the_clone_clean(shipped):
    assert succeed("git", "status", "--porcelain", cwd=shipped / "clone") == ""


def test_make_coreboot_rom_gives_both_boards(shipped, disk, boot):
    for heading in None, "Try it in QEMU":
        follow(examples("coreboot.md", heading)[0], shipped / "clone")
    for board, machine in ("i440fx", "pc"), ("q35", "q35"):
        guest = boot("-drive", f"format=raw,file={disk().path}",
                     machine=machine,
                     rom=shipped / f"clone/out/coreboot/qemu-{board}.rom")
        assert f"QEMU x86 {board}".encode() in guest.read(0xfff00000, 1 << 20)
        assert "-parties)" in guest.screen()


def test_uninstall_removes_only_what_install_put(shipped, tmp_path):
    root = tmp_path / "staging area"
    places = f"DESTDIR={root}", "PREFIX=/opt/my firmware"
    succeed("make", "install", *places, cwd=shipped / "clone")
    installed = root / "opt/my firmware"
    assert contents(installed) == contents(shipped / "make/usr/local")
    (installed / "share/seabios-parties/mine.bin").write_bytes(b"mine")
    succeed("make", "uninstall", *places, cwd=shipped / "clone")
    assert contents(installed) == {"share/seabios-parties/mine.bin": b"mine"}
    assert not (installed / "share/doc/seabios-parties").exists()


@pytest.mark.parametrize("prefix, message", [
    ("/usr", "Run 'make all coreboot' first, without sudo"),
    ("here", "PREFIX=here must be an absolute path")])
def test_sudo_make_install_builds_nothing_and_says_what_is_wrong(
        tmp_path, prefix, message):
    project = copy_project(tmp_path / "project")
    assert message in refusal("make", "install", f"PREFIX={prefix}",
                              f"DESTDIR={tmp_path}/root", cwd=project,
                              SUDO_USER="user")
    assert os.listdir(tmp_path) == ["project"]
    assert not (project / "out").exists()

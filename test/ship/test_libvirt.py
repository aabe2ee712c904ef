"""The domain of docs/deploy.md, in libvirt's own hands."""

import contextlib
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from ship.pages import examples, follow
from ship.project import refusal, succeed
from support.states import enrol

NOBODY = 65534


@pytest.fixture
def domain():
    domain, = examples("deploy.md", "libvirt", "xml")
    return domain


def test_domain_passes_the_validator(domain, tmp_path):
    file = tmp_path / "domain.xml"
    file.write_text(domain)
    assert "validates" in succeed("virt-xml-validate", file, "domain")
    file.write_text(domain.replace("'rom'", "'bios'"))
    assert "fails to validate" in refusal("virt-xml-validate", file, "domain")


@pytest.fixture
def home():
    """A directory that libvirt can reach, with a path short enough for its
    sockets."""
    with tempfile.TemporaryDirectory(dir="/tmp") as directory:
        yield Path(directory)


@contextlib.contextmanager
def running(domain, folder, system, words):
    """Start a domain in a new folder; give its console, up to those words."""
    console = folder / "console"
    (folder / "state/etc").mkdir(parents=True)
    (folder / "state/etc/qemu.conf").write_text('stdio_handler = "file"\n')
    console.touch()
    succeed("qemu-img", "convert", "-O", "qcow2", system.path, folder / "vm")
    domain = domain.replace(f"{folder.parent}/images/vm.qcow2", f"{folder}/vm")
    (folder / "domain.xml").write_text(
        domain.replace("'kvm'", "'qemu'").replace(
            "<serial type='pty'/>",
            f"<serial type='file'><source path='{console}'/></serial>"))

    # As root, libvirt needs the accounts that its system daemon brings.
    user = {}
    if os.getuid() == 0:
        user = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
        for path in folder.parent, *folder.parent.rglob("*"):
            shutil.chown(path, NOBODY, NOBODY)
    with subprocess.Popen(
            ["timeout", "300", "virt-qemu-run", "--root", folder / "state",
             "domain.xml"], cwd=folder,
            env={"HOME": folder, "PATH": os.defpath},
            stderr=subprocess.PIPE, **user) as libvirt:
        try:
            while words not in console.read_bytes():
                assert libvirt.poll() is None, libvirt.stderr.read()
                time.sleep(0.1)
            yield console.read_bytes()
            assert libvirt.poll() is None, libvirt.stderr.read()
        finally:
            libvirt.terminate()


def test_domain_boots_its_system_and_a_broken_one_the_shared_service(
        domain, host, prefix, tmp_path, home, disk):
    def moved(text):
        return text.replace("/usr/", f"{prefix}/").replace("/var/lib/libvirt",
                                                           str(home))

    follow(moved(*examples("deploy.md", "libvirt")), tmp_path,
           'sudo() { "$@"; }')
    healthy, broken = disk(), disk()
    # Send "!" to COM1, and hang.
    healthy.write(0, bytes.fromhex("b021baf803eef4ebfd"))
    broken.write(0, bytes.fromhex("f4ebfd"))
    enrol(broken, services=False, tries=1, watchdog=1, fallback="")
    with running(moved(domain), home / "1", healthy, b"!") as first:
        with running(moved(domain), home / "2", broken,
                     b'"Rescue", reason: failed-boots') as second:
            assert b"Booting from service" not in first
            assert b"Press ESC for boot menu" in first
            assert b"Press ESC for boot menu" in second

"""The domain of docs/install.md, in libvirt's own hands."""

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

NOBODY = 65534


@pytest.fixture
def domain():
    domain, = examples("install.md", "libvirt", "xml")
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
def running(domain, folder):
    """Start a domain in a new folder; give what its console shows."""
    console = folder / "console"
    (folder / "state/etc").mkdir(parents=True)
    (folder / "state/etc/qemu.conf").write_text('stdio_handler = "file"\n')
    console.touch()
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
            while b"Booting from service Memtest" not in console.read_bytes():
                assert libvirt.poll() is None, libvirt.stderr.read()
                time.sleep(0.1)
            yield console.read_bytes()
            assert libvirt.poll() is None, libvirt.stderr.read()
        finally:
            libvirt.terminate()


def test_two_domains_start_a_service_from_one_disk(domain, first_service,
                                                   prefix, tmp_path, home):
    def moved(text):
        return text.replace("/usr/", f"{prefix}/").replace("/var/lib/libvirt",
                                                           str(home))

    follow(moved(*examples("install.md", "libvirt")), tmp_path,
           'sudo() { "$@"; }')
    with running(moved(domain), home / "1") as first:
        with running(moved(domain), home / "2") as second:
            assert b"Press ESC for boot menu" in first
            assert b"Press ESC for boot menu" in second

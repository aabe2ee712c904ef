"""The ROMs and the guest code that tests need, built on first use."""

import functools
import os
import subprocess
import tempfile
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
OUT = TOP / "out"


def run(*command, **options):
    """Run a program that must succeed, and return what it printed."""
    path = os.environ["PATH"] + ":/usr/sbin:/sbin"
    done = subprocess.run(
        [str(word) for word in command], cwd=TOP, text=True, timeout=3000,
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        env={**os.environ, "PATH": path}, **options)
    assert done.returncode == 0, f"{command} failed:\n{done.stdout}"
    return done.stdout


def _build(tree, name, settings):
    directory = OUT / "test" / name
    with tempfile.NamedTemporaryFile("w") as fragment:
        fragment.write("".join(f"CONFIG_{line}\n" for line in settings))
        fragment.flush()
        run("scripts/build-seabios", tree, directory, "quick",
            "scripts/qemu.config", fragment.name)
    return directory / "bios.bin"


def default_rom():
    """The ROM that `make` built, or the one that $ROM names."""
    rom = Path(os.environ.get("ROM", OUT / "bios.bin"))
    assert rom.exists(), f"{rom} is missing: run the tests with 'make test'"
    return rom


@functools.cache
def rom_with(*settings):
    """Our ROM with Kconfig settings such as "PARTIES_MENU=n"."""
    run("scripts/prepare-seabios", "out/seabios")
    return _build("out/seabios", "+".join(settings).replace("=", "-"),
                  settings)


@functools.cache
def upstream_rom(*settings):
    """The same SeaBIOS release, with no patch."""
    run("scripts/prepare-seabios", "--pristine", "out/test/pristine")
    return _build("out/test/pristine",
                  "+".join(("upstream", *settings)).replace("=", "-"),
                  settings)


@functools.cache
def hpa_qemu():
    """The QEMU whose ATA disk has a Host Protected Area."""
    run("scripts/build-qemu")
    return OUT / "qemu/qemu-system-x86_64"


@functools.cache
def assemble(source):
    """The bytes of a flat program in GNU assembler."""
    with tempfile.TemporaryDirectory() as work:
        run("gcc", "-m32", "-c", "-o", f"{work}/o", source)
        run("ld", "-melf_i386", "-Ttext=0", "-e0", "-o", f"{work}/elf",
            f"{work}/o")
        run("objcopy", "-Obinary", "-j.text", f"{work}/elf", f"{work}/bin")
        return Path(work, "bin").read_bytes()

"""The ROMs and the guest code that tests need, built on first use."""

import contextlib
import fcntl
import functools
import hashlib
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
OUT = TOP / "out"
FIRMWARE = [TOP / name for name in ("src", "Kconfig.parties")]
KEEP_SECONDS = 7 * 24 * 3600    # for what no test has asked for since


def run(*command, env=None, **options):
    """Run a program that must succeed, and return what it printed."""
    path = os.environ["PATH"] + ":/usr/sbin:/sbin"
    done = subprocess.run(
        [str(word) for word in command], cwd=TOP, text=True, timeout=3000,
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        env={**os.environ, "PATH": path, **(env or {})}, **options)
    assert done.returncode == 0, f"{command} failed:\n{done.stdout}"
    return done.stdout


@functools.cache
def cache_directory():
    return Path(run("bash", "-c", '. scripts/common.sh; echo "$CACHE"')[:-1])


@functools.cache
def tarball(*release):
    """The file of a source package, such as ("seabios", "1.16.3")."""
    return Path(run("scripts/fetch-source", *release).splitlines()[-1])


@functools.cache
def _toolchain():
    return run("sh", "-c", "${CC:-gcc} --version; ld --version")


def _digest(inputs):
    """A hash of texts, and of the contents of files and directories."""
    parts = [_toolchain()]
    for item in inputs:
        if isinstance(item, Path):
            parts += [(path.relative_to(item), path.read_bytes()) for path
                      in sorted([item, *item.rglob("*")]) if path.is_file()]
        else:
            parts.append(item)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _require_builds():
    assert "NO_BUILDS" not in os.environ, "this test is not for 'make check'"


def cached(inputs, build):
    """The directory that build(directory) fills, once for these inputs."""
    _require_builds()
    shelf = cache_directory() / "test"
    shelf.mkdir(parents=True, exist_ok=True)
    key = _digest(inputs)
    with open(shelf / f"{key}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (shelf / key).exists():
            with tempfile.TemporaryDirectory(dir=shelf) as work:
                result = Path(work, "result")
                result.mkdir()
                build(result)
                assert _digest(inputs) == key, "a source changed in the build"
                result.rename(shelf / key)
            _forget_old(shelf)
    return shelf / key


def _forget_old(shelf):
    for lock in shelf.glob("*.lock"):
        with contextlib.suppress(FileNotFoundError):
            if lock.stat().st_mtime < time.time() - KEEP_SECONDS:
                shutil.rmtree(lock.with_suffix(""), ignore_errors=True)
                lock.unlink()


@functools.cache
def _tree(release, patched):
    """A prepared SeaBIOS tree: that of $SEABIOS, unless a release is given."""
    tree = OUT / "test" / f"{'seabios' if patched else 'pristine'}{release}"
    run("scripts/prepare-seabios", *([] if patched else ["--pristine"]), tree,
        env={"SEABIOS": release} if release else {})
    return tree


@functools.cache
def _build(settings, platform="qemu", release="", patched=True):
    """A directory with a quick build's ROM, `config`, `rom.o` and `log`."""
    tree = _tree(release, patched)
    defaults = TOP / f"scripts/{platform}.config"

    def build(result):
        with tempfile.TemporaryDirectory() as work:
            fragment = Path(work, "fragment")
            fragment.write_text("".join(f"CONFIG_{line}\n"
                                        for line in settings))
            (result / "log").write_text(run(
                "scripts/build-seabios", tree, work, "quick", defaults,
                fragment))
            for name in ("config", "rom.o", {"qemu": "bios.bin"}.get(
                    platform, "bios.bin.elf")):
                shutil.copy(Path(work, name), result)
    return cached([tree / ".inputs", TOP / "scripts/build-seabios", defaults,
                   settings, *(FIRMWARE if patched else [])], build)


def default_rom():
    """The ROM that `make` built, or the one that $ROM names."""
    rom = Path(os.environ.get("ROM", OUT / "bios.bin"))
    assert rom.exists(), f"{rom} is missing: run the tests with 'make test'"
    return rom


@functools.cache
def symbol(name):
    """The address of a variable below 1 MiB in that ROM."""
    table = run("nm", default_rom().parent / "rom/rom.o").splitlines()
    return next(int(line.split()[0], 16) for line in table
                if line.endswith(f" {name}"))


def distribution_rom():
    """Debian's own build of SeaBIOS."""
    rom = Path("/usr/share/seabios/bios-256k.bin")
    assert rom.exists(), f"{rom} is missing: run 'make deps'"
    return rom


def rom_with(*settings, release=""):
    """Our ROM with Kconfig settings such as "PARTIES_MENU=n"."""
    return _build(settings, release=release) / "bios.bin"


def variant_rom():
    """One build for three odd choices: firmware that reads no table of
    details, as the first release, with a default fallback, and with a place
    of its own for the password."""
    return rom_with(
        'PARTIES_FALLBACK_SERVICE="Tool 1"', "PARTIES_PASSWORD_CMOS=0x6e",
        *(f"PARTIES_{option}=n"
          for option in ("DIGEST", "KIND_CD", "KIND_DISK", "KIND_LINUX")))


def upstream_rom(*settings):
    """The same SeaBIOS release, with no patch.  For AHCI and the am53c974, run
    it in hpa_qemu(): the system's may be too new for it."""
    return _build(settings, patched=False) / "bios.bin"


def payload_with(*settings):
    """Our coreboot payload, with Kconfig settings."""
    return _build(settings, "coreboot") / "bios.bin.elf"


@functools.cache
def coreboot_rom(board, *settings):
    """coreboot for "i440fx" or "q35", with that payload."""
    payload = payload_with(*settings)
    return cached(
        [board, payload, TOP / "scripts/build-coreboot",
         TOP / "scripts/sources.txt"],
        lambda result: run("scripts/build-coreboot", board, payload,
                           result / "coreboot.rom")) / "coreboot.rom"


@functools.cache
def hpa_qemu():
    """The QEMU whose ATA disk has a Host Protected Area."""
    _require_builds()
    run("scripts/build-qemu")
    return OUT / "qemu/qemu-system-x86_64"


@functools.cache
def qemu10():
    """Debian's QEMU 10, whichever release the system has."""
    return Path(run("scripts/fetch-qemu10").splitlines()[-1])


@functools.cache
def assemble(source):
    """The bytes of a flat program in GNU assembler."""
    with tempfile.TemporaryDirectory() as work:
        run("gcc", "-m32", "-c", "-o", f"{work}/o", source)
        run("ld", "-melf_i386", "-Ttext=0", "-e0", "-o", f"{work}/elf",
            f"{work}/o")
        run("objcopy", "-Obinary", "-j.text", f"{work}/elf", f"{work}/bin")
        return Path(work, "bin").read_bytes()

"""The things that are timed.  Each makes a function that does its work once,
checks the data, and returns the seconds that one unit of it took."""

import contextlib
import itertools
import re
import shutil
import struct
import time
from pathlib import Path
from typing import Any, Callable, NamedTuple, Optional

from support.build import OUT, assemble, default_rom, run
from support.buses import attach, floppy
from support.homes import LINUX, gpt
from support.images import USER_TAG, Image, pattern
from support.int13 import BUFFER, PACKET, long_packet
from support.linux import rescue_media
from support.machine import Machine
from support.records import Entry
from support.states import enrol

Trial = Callable[[], float]

CHECK, READ, WRITE = 0x41, 0x42, 0x43
MIB = 2048                  # in sectors
DATA, DATA_SECTORS = MIB, 48 * MIB
HIGH = 0x1000000
TRIAL_SECONDS = 0.05


class Firmware(NamedTuple):
    name: str
    rom: Path
    machine: str = "pc"
    arguments: tuple[str, ...] = ()


def check(good: bool, what: str) -> None:
    if not good:
        raise SystemExit(f"bench: {what}")


def repeater(machine: Any, image: Any, number: int, first: int, function: int,
             count: int, retries: int = 0) -> Trial:
    """Calls that walk along DATA, which drive `number` has at `first`."""
    program = machine.load(assemble(Path(__file__).with_name("repeat.S")))
    buffer = HIGH if count > 127 else BUFFER
    packet = (long_packet(first, count, HIGH) if count > 127 else
              struct.pack("<BxHHHQ", 16, count, 0, BUFFER >> 4, first))
    seeds = itertools.count()

    def once(calls: int, retries: int = retries) -> float:
        size, last = min(count, 127) * 512, DATA + calls * count
        tail = buffer + count * 512 - size
        machine.write(tail, pattern(next(seeds), size))
        machine.write(PACKET, packet)
        begin = time.perf_counter()
        result = machine.call(program, ax=function << 8, bx=0x55aa,
                              dl=number, ds=PACKET >> 4, si=0, edi=calls,
                              ebp=count)
        seconds = time.perf_counter() - begin
        if result.carry and retries:
            return once(calls, retries - 1)
        check(not result.carry, "a call failed")
        check(function == CHECK or machine.read(tail, size)
              == image.read(last - size // 512, size // 512),
              "a call moved wrong data")
        return seconds / calls

    most = DATA_SECTORS // count
    once(1)
    calls = max(1, min(most, int(TRIAL_SECONDS / once(min(most, 20)))))
    calls = max(1, min(most, int(TRIAL_SECONDS / once(calls))))
    return lambda: once(calls)


class Bench:
    """Images and guests, which last until close()."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.guests = contextlib.ExitStack()
        self.names = (directory / f"{i}.img" for i in itertools.count())
        self.data = pattern("bench", DATA_SECTORS * 512)

    def close(self) -> None:
        self.guests.close()
        for path in self.directory.glob("*.img"):
            path.unlink()

    def image(self, filled: bool = True) -> Any:
        image = Image(next(self.names), 64 * MIB, tag=USER_TAG)
        if filled:
            image.write(DATA, self.data)
        return image

    def start(self, firmware: Firmware, *arguments: object) -> Any:
        return self.guests.enter_context(Machine(
            firmware.arguments, arguments, rom=firmware.rom,
            machine=firmware.machine))

    def calls(self, firmware: Firmware, bus: str, function: int,
              count: int) -> Trial:
        """One call that moves `count` sectors; more than 127 by long form."""
        image = self.image()
        machine = self.start(firmware, attach(image, bus)).booted()
        # Now and then a call of upstream's fails on UHCI.  Ours may not.
        return repeater(machine, image, 0x80, DATA, function, count,
                        retries=3 * (firmware.rom != default_rom()))

    def service_and_disk(self, firmware: Firmware, bus: str,
                         count: int) -> list[Trial]:
        """A read of the same sectors through drives 00h and 80h."""
        image = self.image()
        image.protect(DATA - 1, [Entry("S", DATA - 1, DATA_SECTORS + 1)])
        machine = self.start(firmware, attach(image, bus), "-fw_cfg",
                             "name=opt/parties/boot,string=S").booted()
        return [repeater(machine, image, number, first, READ, count)
                for number, first in ((0, 1), (0x80, DATA))]

    def ceiling(self, count: int, write: bool = False) -> Trial:
        """The same request, from QEMU's block layer with no guest."""
        image = self.image()
        requests = min(DATA_SECTORS // count, 2000)

        def once() -> float:
            output = run("qemu-img", "bench", "-fraw", "-d1", "-tunsafe",
                         f"-c{requests}", f"-s{count * 512}",
                         f"-o{DATA * 512}", *["-w"] * write, image.path)
            return float(re.findall(r"in ([\d.]+) s", output)[0]) / requests
        return once

    def grub(self, firmware: Firmware, bus: str) -> Trial:
        """GRUB reads 48 MiB each time that a line comes to its terminal."""
        image, blocks = self.image(), f"(hd0){DATA}+{DATA_SECTORS}"
        sample = f"(hd0){DATA + DATA_SECTORS - 1}+1"
        core = next(self.names)
        run("scripts/demo-disk-grub", core, "1M", "/dev/stdin", "serial",
            "testspeed", "read", "true", "hexdump", input=(
                "serial\nterminal_output serial\necho ready\n"
                f"while true; do read; testspeed {blocks}\n"
                f"hexdump -n 8 {sample}; echo done; done\n"))
        image.write(0, core.read_bytes())
        machine = self.start(firmware, attach(image, bus))
        machine.wait_for_serial("ready")
        rounds = itertools.count(1)

        def once() -> float:
            wanted = next(rounds)
            machine.press("ret").wait_until(
                lambda: machine.serial().count("done") == wanted, "GRUB")
            output = machine.serial()
            check(output.count(self.data[-512:-504].hex(" ")) == wanted,
                  f"GRUB read wrong data from {bus}")
            return float(re.findall(r"Elapsed time: ([\d.]+)", output)[-1])
        return once

    def system(self, firmware: Firmware, bus: str,
               shares: list[tuple[float, int]]) -> Trial:
        """From power-on until GRUB has loaded the installer's kernel and
        initrd from ext4.  Each run notes the firmware's share, and its calls.
        """
        media, files = rescue_media(), self.directory / "boot"
        files.mkdir(exist_ok=True)
        for name in "vmlinuz", "initrd.gz":
            shutil.copy(media / name, files)
        image = Image(next(self.names), 256 * MIB)
        run("scripts/demo-disk-grub", image.path, "256M", "/dev/stdin", "ext2",
            "linux", "serial", input=(
                "serial\nterminal_output serial\nset root=(hd0,1)\n"
                "linux /vmlinuz\ninitrd /initrd.gz\necho loaded\n"))
        image.partition((0x83, MIB, 255 * MIB))
        run("mke2fs", "-qF", "-text4", "-b4096", "-d", files, "-E",
            f"offset={MIB * 512},nodiscard", image.path, "255M")
        stopwatch = Image(next(self.names), 2880)
        stopwatch.write(0, assemble(Path(__file__).with_name("stopwatch.S")))

        def once() -> float:
            with Machine("-S", attach(image, bus), floppy(stopwatch), "-boot",
                         "order=ac", rom=firmware.rom,
                         memory="512M") as machine:
                begin = time.perf_counter()
                machine.qmp("cont")
                while "loaded" not in machine.serial():
                    check(time.perf_counter() < begin + 120, "GRUB hung")
                    time.sleep(0.002)
                seconds = time.perf_counter() - begin
                check("error" not in machine.serial(), "GRUB failed")
                spent, last, calls = machine.unpack(
                    "<8xQQI", machine.vector(0x13)[1] * 16)
            shares.append((spent / last, calls))
            return seconds
        return once

    def boot(self, firmware: Firmware, bus: str = "ide", disks: int = 1,
             entries: Optional[int] = None) -> Trial:
        """From a reset to the boot sector."""
        images = [self.image(filled=False) for _ in range(disks)]
        if entries:
            images[0].protect(DATA, [Entry(f"S{i}", DATA + i, 1)
                                     for i in range(entries)])
        machine = self.start(firmware,
                             [attach(image, bus) for image in images])
        machine.booted()

        def once() -> float:
            begin = time.perf_counter()
            machine.reset().booted()
            return time.perf_counter() - begin
        return once

    def kernel(self, firmware: Firmware, bus: Optional[str]) -> Trial:
        """From starting QEMU to the first words of the installer's kernel, as
        a service on that bus or else by -kernel."""
        media, image = rescue_media(), self.image(filled=False)
        kernel, initrd = media / "vmlinuz", media / "initrd.gz"
        words = "earlyprintk=ttyS0 debug"
        image.partition((0x83, MIB, MIB))
        run(OUT / "beertool", "add", image.path, kernel, "--name", "S",
            "--initrd", initrd, "--append", words, "--partition")
        arguments = ["-fw_cfg", "name=opt/parties/boot,string=S"] if bus else [
            "-kernel", kernel, "-initrd", initrd, "-append", words]

        def once() -> float:
            begin = time.perf_counter()
            with Machine(attach(image, bus or "ide"), arguments,
                         rom=firmware.rom,
                         memory="512M") as machine:
                while "early console" not in machine.serial():
                    check(time.perf_counter() < begin + 60,
                          "no kernel started")
                    time.sleep(0.002)
                return time.perf_counter() - begin
        return once

    def power_on(self, firmware: Firmware, table: bool = False,
                 disks: int = 1, state: bool = False) -> Trial:
        """From a new guest's first instruction to the boot sector.  The flush
        of a boot state reaches the host's disk."""
        image = self.image(filled=False)
        drive = attach(image)
        if state:
            enrol(image, tries=255)
            run("sync", image.path)
            drive[1] = drive[1].replace("unsafe", "writeback")
        if table:
            gpt(image, (LINUX, MIB, MIB))
        others = [attach(self.image(filled=False), "virtio-blk")
                  for _ in range(disks - 1)]

        def once() -> float:
            with Machine("-S", drive, others, rom=firmware.rom) as machine:
                begin = time.perf_counter()
                machine.qmp("cont")
                machine.booted()
                return time.perf_counter() - begin
        return once

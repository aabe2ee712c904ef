"""Compare this ROM with its peers, and print a Markdown table."""

import argparse
import collections
import contextlib
import functools
import re
import statistics
import tempfile
from pathlib import Path
from typing import Callable, Iterator, NamedTuple, Optional

from support import buses
from support.build import default_rom, upstream_rom

from work import CHECK, MIB, READ, WRITE, Bench, Firmware, Trial


class Peer(NamedTuple):
    name: str
    trial: Trial
    target: Optional[float] = None  # the least that its time over ours may be
    units: float = 1                # of its work, in one of ours


class Row(NamedTuple):
    name: str
    ours: Callable[[], Trial]
    peers: Callable[[], list[Peer]]
    remark: Callable[[], str] = str  # on the runs, once they are made


def rows(bench: Bench, rom: Path) -> Iterator[Row]:
    ours = Firmware("this ROM", rom)
    pio = ours._replace(name="this ROM without DMA", arguments=(
        "-fw_cfg", "name=opt/edd/dma,string=off"))
    debian = Firmware("Debian's SeaBIOS",
                      Path("/usr/share/seabios/bios-256k.bin"))
    dma = Firmware("upstream with ATA_DMA", upstream_rom("ATA_DMA=y"))
    bochs = Firmware("Bochs BIOS", Path("/usr/share/bochs/BIOS-bochs-legacy"),
                     "isapc")

    def calls(name: str, bus: str, function: int, count: int,
              peers: dict[Firmware, Optional[float]],
              ceiling: bool = False) -> Row:
        """A peer moves more than 127 sectors in calls of 127."""
        size = min(count, 127)
        first = functools.partial(bench.calls, ours, bus, function, count)
        return Row(name, first, lambda: [
            *(Peer(peer.name, bench.calls(peer, bus, function, size), target,
                   count / size) for peer, target in peers.items()),
            *(Peer("qemu-img bench", bench.ceiling(count, function == WRITE))
              for _ in range(ceiling))])

    def pair(name: str, other: str, target: float, first: Callable[[], Trial],
             second: Callable[[], Trial]) -> Row:
        return Row(name, first, lambda: [Peer(other, second(), target)])

    yield calls("41h", "ide", CHECK, 1, {debian: None, bochs: None})
    yield calls("ide, read 127", "ide", READ, 127,
                {debian: 35, dma: 1, bochs: None, pio: None}, True)
    # The Bochs BIOS does not wait for QEMU's drive to finish a write.
    yield calls("ide, write 127", "ide", WRITE, 127,
                {debian: 35, dma: 1}, True)
    yield calls("ide, read 1", "ide", READ, 1,
                {debian: 2, dma: None, bochs: None, pio: None}, True)
    yield calls("ide, write 1", "ide", WRITE, 1, {debian: 1, pio: None})
    for bus in "ide", "ahci", "virtio-blk", "nvme":
        yield calls(f"{bus}, read 8 MiB", bus, READ, 8 * MIB,
                    {dma if bus == "ide" else debian: 3}, bus == "ide")
    yield pair("GRUB reads 48 MiB from ide", "the same from ahci", 1 / 1.2,
               lambda: bench.grub(ours, "ide"),
               lambda: bench.grub(ours, "ahci"))

    def system(bus: str) -> Row:
        shares: list[tuple[float, int]] = []
        return Row(
            f"power-on until GRUB has read Linux from {bus}",
            lambda: bench.system(ours, bus, shares),
            lambda: [Peer(debian.name, bench.system(debian, bus, []), 1)],
            lambda: f" ({statistics.median_low(shares)[0]:.0%} in the"
                    f" firmware, {shares[0][1]:,} calls)")
    yield from map(system, ["ide", "ahci", "virtio-blk", "nvme"])

    def beside_ide(bus: str) -> Row:
        return pair(f"beside ide: {bus}, read 1", "the same on ide", 1 / 1.5,
                    lambda: bench.calls(ours, bus, READ, 1),
                    lambda: bench.calls(ours, "ide", READ, 1))
    yield from map(beside_ide, ["ahci", "virtio-blk", "nvme"])
    for bus in buses.ALL[1:]:
        for verb, function, count in (("read", READ, 1), ("read", READ, 127),
                                      ("write", WRITE, 127)):
            yield calls(f"{bus}, {verb} {count}", bus, function, count,
                        {debian: 1})

    def beside_ahci(bus: str, verb: str, function: int, count: int) -> Row:
        size = "8 MiB" if count > 127 else count
        write = function == WRITE
        # QEMU's stick has a buffer of so many sectors, and its NVMe that MDTS.
        piece = {"usb-xhci": 256, "nvme": 1024}.get(bus, count)
        first = functools.partial(bench.calls, ours, bus, function, count)
        return Row(f"beside ahci: {bus}, {verb} {size}", first, lambda: [
            Peer("the same on ahci",
                 bench.calls(ours, "ahci", function, count), 1 / 1.5),
            Peer("qemu-img bench", bench.ceiling(count, write)),
            *(Peer(f"qemu-img bench, {piece // 2} KiB at a time",
                   bench.ceiling(piece, write), None, count / piece)
              for _ in range(count > piece))])
    yield from (beside_ahci(bus, verb, function, count)
                for bus in ("virtio-blk", "virtio-scsi", "nvme", "usb-xhci")
                for verb, function in (("read", READ), ("write", WRITE))
                for count in (1, 127, 8 * MIB))

    for bus in "ide", "virtio-blk":
        yield pair(f"power-on to the installer's kernel on {bus}",
                   "QEMU's -kernel", 1 / 3,
                   functools.partial(bench.kernel, ours, bus),
                   functools.partial(bench.kernel, debian, None))

    def service(bus: str, count: int) -> Row:
        both: dict[int, Trial] = {}     # in one guest

        def take(i: int) -> Trial:
            if i not in both:
                both.update(enumerate(
                    bench.service_and_disk(ours, bus, count)))
            return both.pop(i)
        return pair(f"service drive on {bus}, read {count}", "its disk",
                    1 / 1.05, lambda: take(0), lambda: take(1))
    yield from (service(bus, count) for bus in ("ide", "virtio-blk")
                for count in (1, 127))

    yield pair("power-on to boot sector", debian.name, 1 / 1.05,
               lambda: bench.power_on(ours), lambda: bench.power_on(debian))
    yield pair("power-on with a GPT", debian.name, 1 / 1.05,
               lambda: bench.power_on(ours, True),
               lambda: bench.power_on(debian, True))
    yield pair("power-on with a boot state", debian.name, 0.95,
               lambda: bench.power_on(ours, state=True),
               lambda: bench.power_on(debian, state=True))
    yield pair("power-on with ten disks", debian.name, 1 / 1.05,
               lambda: bench.power_on(ours, disks=10),
               lambda: bench.power_on(debian, disks=10))
    yield pair("reset to boot sector", debian.name, 1 / 1.05,
               lambda: bench.boot(ours), lambda: bench.boot(debian))
    yield pair("10 times the sectors: 10 MiB", "1 MiB", 0.1,
               lambda: bench.calls(ours, "ide", READ, 10 * MIB),
               lambda: bench.calls(ours, "ide", READ, MIB))
    yield pair("10 times the disks: boot with 10", "with 1", 0.1,
               lambda: bench.boot(ours, "virtio-blk", disks=10),
               lambda: bench.boot(ours, "virtio-blk"))
    yield pair("10 times the entries: boot with 1,000", "with 100", 0.1,
               lambda: bench.boot(ours, entries=1000),
               lambda: bench.boot(ours, entries=100))


def describe(times: list[float]) -> str:
    """The median, and half of the range between the quartiles."""
    low, median, high = statistics.quantiles(times)
    scale, unit = (1e3, "ms") if median >= 1e-3 else (1e6, "us")
    return (f"{float(f'{median * scale:.3g}'):,g} {unit} "
            f"±{(high - low) / 2 / median:.0%}")


def measure(bench: Bench, row: Row, guests: int, rounds: int) -> None:
    """Each QEMU has its own luck with the scheduler, so use several.  Order
    matters by some percent, so every other guest has all of it reversed."""
    times: dict[int, list[float]] = collections.defaultdict(list)
    for guest in range(guests):
        with contextlib.closing(bench):
            early = row.peers() if guest % 2 else []
            peers = [Peer("", row.ours()), *(early or row.peers())]
            for turn in range(rounds):
                step = -1 if (guest + turn) % 2 else 1
                for i, peer in list(enumerate(peers))[::step]:
                    times[i].append(peer.trial() * peer.units)
    start = f"| {row.name}{row.remark()} | {describe(times[0])}"
    for i, peer in enumerate(peers[1:], 1):
        theirs = times[i]
        ratio = statistics.median(a / b for a, b in zip(theirs, times[0]))
        verdict = ("" if peer.target is None else f"{peer.target:.2g}"
                   + ", missed" * (ratio < peer.target))
        print(f"{start} | {peer.name} | {describe(theirs)} | {ratio:.2f} "
              f"| {verdict} |", flush=True)
        start = "| |"


def against(row: Row, earlier: Row) -> Row:
    return row._replace(
        peers=lambda: [Peer("the baseline", earlier.ours(), 0.95)])


def main() -> None:
    parser = argparse.ArgumentParser("bench", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="",
                        help="measure only the rows whose names match")
    parser.add_argument("--guests", type=int, default=6,
                        help="how often to start each peer afresh (6)")
    parser.add_argument("--rounds", type=int, default=4,
                        help="how often to time each guest (4)")
    parser.add_argument("--baseline", type=Path, metavar="ROM",
                        help="compare with an earlier build, not the peers")
    options = parser.parse_args()
    if options.baseline and not options.baseline.is_file():
        parser.error(f"there is no ROM {options.baseline}")
    if options.guests < 1 or options.rounds < 2:
        parser.error("a spread needs at least 1 guest and 2 rounds")

    print("| Work | This ROM | Peer | Its time | Ratio | Target |")
    print("|---|--:|---|--:|--:|---|")
    with tempfile.TemporaryDirectory() as directory:
        bench = Bench(Path(directory))
        chosen = rows(bench, default_rom())
        if options.baseline:
            chosen = map(against, chosen, rows(bench, options.baseline))
        for row in chosen:
            if re.search(options.pattern, row.name):
                measure(bench, row, options.guests, options.rounds)


if __name__ == "__main__":
    main()

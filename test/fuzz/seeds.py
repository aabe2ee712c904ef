"""Write the first inputs of one fuzzing target: seeds.py TARGET DIRECTORY

Each function below yields the inputs of the target of its name, laid out as
that target takes them.  They are also the tests of faults that fuzzing found.
"""

import gzip
import itertools
import lzma
import pathlib
import struct
import subprocess
import sys
import tempfile

from beertool.backups import backup_file
from support import homes, states
from support.images import Image
from support.records import ENTRY, HEADER, Entry, pack


def made_by(*command, sectors=8192, size=512, stdin=""):
    """The bytes of an image, after a program has worked on it."""
    with tempfile.TemporaryDirectory() as work:
        image = Image(pathlib.Path(work, "image"), sectors, size)
        subprocess.run([*command, image], input=stdin.encode(), check=True,
                       capture_output=True)
        return image.path.read_bytes()


def sparse_disk(data, size=512):
    pieces = ((at, data[at:at + 512].rstrip(b"\0"))
              for at in range(0, len(data), 512))
    return struct.pack("<BBQQ", 1, size.bit_length() - 10, len(data) // size,
                       0) + b"".join(struct.pack("<QH", at, len(piece)) + piece
                                     for at, piece in pieces if piece)


def records():
    """For a disk of 8192 sectors."""
    for capabilities, count in (0x1e, 2), (0x1e, 15), (0x2a, 0):
        yield pack(HEADER, 128, dict(
            signature=0xbeef, size=128, capabilities=capabilities, count=count,
            entry_size=64, hpa_start=4096, rabca=4100, cylinders=4, heads=16,
            sectors=63)) + b"".join(pack(ENTRY, 64, dict(
                flags=1, start=4096 + 8 * i, size=8, load_sectors=1,
                load_address=0x7c00, name=b"Service")) for i in range(count))


def record():
    for data in records():
        yield struct.pack("<BBQ", 1, 0, 8192) + data


def backup():
    for data in records():
        yield struct.pack("<BBQQ", 1, 0, 100, 5000) + backup_file(
            data, 8192, [(0, 0, b"boot"), (0, 1000, b"more")])


def partitions():
    for script in ("label: gpt\n2048,100\n4096,\n",
                   f"label: gpt\n2048,100,{homes.SERVICE}\n4096,\n",
                   "2048,100,da\n4096,100,da\n",
                   "2048,100\n2200,,5\n2300,100\n2500,100\n"):
        yield sparse_disk(made_by("sfdisk", stdin=script))
    yield sparse_disk(made_by("fdisk", "-b", "4096", size=4096,
                              stdin="g\nn\n\n\n\nw\n"), 4096)
    yield sparse_disk(made_by("mkfs.fat"))


def layout():
    yield from partitions()
    yield sparse_disk(made_by("mke2fs", "-qF")[:2048])
    yield sparse_disk(made_by("mkswap"))
    for at, magic in [(0, b"XFSB"), (0, b"hsqs"), (3, b"NTFS    "),
                      (3, b"EXFAT   "), (512, b"LABELONE"),
                      (1024, b"\x10\x20\xf5\xf2"), (1024, b"\xe2\xe1\xf5\xe0"),
                      (4096, b"\xfc\x4e\x2b\xa9\1\0\0\0"), (32768, b"\1CD001"),
                      (32768, b"JFS1"), (65600, b"_BHRfS_M")]:
        block = bytes(at) + magic + b"\2" * 256
        yield sparse_disk(block.ljust(1 << 17, b"\0"))
    for magic in b"QFI\xfb\0\0\0\3", b"KDMV", b"QED\0":
        yield sparse_disk(magic.ljust(512, b"\0"))


def files():
    """After the bytes to cut off the end."""
    cpio = b"070701%048x%08x%032x%08x%08xa\0data" % (0, 4, 0, 2, 0)
    for data in (cpio + gzip.compress(cpio), lzma.compress(cpio),
                 b"\x28\xb5\x2f\xfd\x20\1\x09\0\0a",
                 b"\x02\x21\x4c\x18\2\0\0\0\x10a",
                 bytes(32768) + b"\1CD001".ljust(156, b"\0")
                 + struct.pack("<BxI4xI", 34, 17, 2048).ljust(1892, b"\0")
                 + b"\x28".ljust(32, b"\0") + b"\6casper",
                 made_by("mkfs.fat", sectors=256)):
        yield b"\0" + sparse_disk(data + bytes(-len(data) % 512))


def enrolled():
    with tempfile.TemporaryDirectory() as work:
        image = Image(pathlib.Path(work, "image"), 16384)
        return states.enrol(image).image.path.read_bytes()


def plans():
    """Each command, with no option and with all, on disks of each kind."""
    dos = made_by("sfdisk", stdin="2048,1000\n")
    record = bytearray(next(records()).ljust(512, b"\0"))
    record[18:30] = struct.pack("<IQ", 512, 8192)
    inner = pack(HEADER, 128, dict(
        signature=0xbeef, size=128, capabilities=4, reported_total=2048,
        reported_sector_size=512, hpa_start=8, count=1, entry_size=64)
    ) + pack(ENTRY, 64, dict(start=8, size=8, name=b"A"))
    shared = made_by("sfdisk", stdin=f"label: gpt\n2048,2048,{homes.SERVICE}"
                     "\n4096,\n")
    disks = [dos, dos[:-512] + record, dos[:-512] + record + bytes(1 << 20),
             shared[:4095 * 512] + inner.ljust(512, b"\0")
             + shared[4096 * 512:], made_by("mke2fs", "-qF")[:2048].ljust(
                 1 << 22, b"\0"), enrolled()]
    for command, options, disk in itertools.product(range(11), (0, -1), disks):
        yield (struct.pack("<BqH", command, options, 8191) + b"\0\0\1"
               + sparse_disk(disk))


def details():
    entry = Entry("Service", 8, 100)
    rows = [homes.row(entry, b"code"),
            homes.row(entry, b"", kind=homes.KERNEL, arguments=b"quiet")]
    yield b"\1\0" + bytes(entry) + homes.details(rows)[:400]


def boot_state():
    for count, second in (1, b""), (2, states.State(sequence=2, once="A")):
        yield (bytes([1, 0, count]) + bytes(states.State())
               + bytes(second).ljust(128, b"\0") + b"\0"
               + bytes(Entry(states.CLAIM, 8, 16, 6, 0, 0)) + b"\0"
               + bytes(Entry("Service", 24, 100)))


def kinds():
    first = b"\1\xef".ljust(30, b"\0") + b"\x55\xaa"
    entry = struct.pack("<BBHxxHI20x", 0x88, 0, 0, 4, 30)
    yield b"\0" + first + entry + b"\x91\0\1".ljust(32, b"\0") + entry
    yield struct.pack("<BI", 1, 9000) + homes.kernel_file()[:1024]
    yield b"\2quiet vga=0x317 vga=ask mem=512M -- mem=010k"
    yield struct.pack("<BQ", 3, 8192) + made_by("sfdisk",
                                                stdin="2048,\n")[:512]


def health():
    for code, parameter in (0x2f, 0), (0x0d, 0), (0x11, 1), (0x15, 0), (3, 6):
        yield struct.pack(">BxBxHHBB", 40, code, 12, parameter, 3,
                          8) + b"12345678"
    yield b"\0\1\0\0\x09\0\0\0\0\x10\x27"
    yield b"\0\2\4\x43\1"


def ccm():
    yield struct.pack("<BBQ256xHQHIHQHH", 1, 0, 1 << 24, 0x55aa, 1 << 24, 16,
                      16383, 63, 1 << 24, 1, 512)


def bpb():
    for sectors in 2880, 65536:
        yield struct.pack("<Q", sectors) + made_by("mkfs.fat",
                                                   sectors=sectors)[:512]


def packets():
    yield struct.pack("<xBxHHHQ", 16, 1, 0x7c00, 0, 5)
    yield struct.pack("<xBxHiQQ", 24, 1, -1, 5, 1 << 32)
    yield struct.pack("<xBxHiQQQ", 32, 255, 0, 5, 1 << 32, 1000)
    yield struct.pack("<xHBBIHIHH", 18, 0x40, 12, 0x600, 36, 0x700, 1000, 10)
    yield struct.pack("<xHBBIQIHH", 24, 0x80, 12, 0x600, 36, 0x700, 1000, 10)


def settings():
    for encoding in "ascii", "utf-8-sig", "utf-16":
        yield struct.pack("<xQ", 131072) + " Freeze\r\n".encode(encoding)
    for text in (b"1.5 GiB", b"0x7c00", b"1024/255/63", b"1,440 KB", b"7C00h",
                 b"Caf\xc3\xa9", b"10m"):
        yield bytes(9) + text


if __name__ == "__main__":
    target, directory = sys.argv[1:]
    for number, seed in enumerate(globals()[target]()):
        pathlib.Path(directory, f"seed-{number}").write_bytes(seed)

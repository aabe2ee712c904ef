"""Volumes of many kinds, made by their own programs where a file will do."""

import os
import random
import struct
import tempfile
import zlib

from beertool.judges import run

MIB = 1 << 20


def command(line):
    return lambda path: run(*line.split(), path)


def packer(line):
    """A read-only volume is as large as what it holds."""
    def make(path):
        size = path.stat().st_size
        with tempfile.TemporaryDirectory() as tree:
            with open(f"{tree}/file", "wb") as file:
                file.write(b"data" * ((size - MIB // 2) // 4))
            path.unlink()
            run(*line.format(tree=tree, path=path).split())
        os.truncate(path, size)
    return make


def put(path, offset, data):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(data)


def lvm(path):
    """The label of a physical volume; pvcreate wants a block device."""
    rest = struct.pack("<I8s32sQQQ", 32, b"LVM2 001", b"u" * 32,
                       path.stat().st_size, MIB, 0).ljust(492, b"\0")
    crc = zlib.crc32(rest, 0xf597a6cf ^ 0xffffffff) ^ 0xffffffff
    put(path, 512, struct.pack("<8sQI", b"LABELONE", 1, crc) + rest)


def raid_superblock(lba, data_start, data_sectors):
    """Linux RAID version 1; mdadm wants the kernel's driver."""
    block = bytearray(256)
    struct.pack_into("<II", block, 0, 0xa92b4efc, 1)
    struct.pack_into("<QQQ", block, 128, data_start, data_sectors, lba)
    total = sum(struct.unpack("<64I", block))
    struct.pack_into("<I", block, 216, (total + (total >> 32)) % (1 << 32))
    return block


def raid(path):
    sectors = path.stat().st_size // 512
    put(path, 4096, raid_superblock(8, 2048, sectors - 2048))


def raid_at_end(disk):
    """Version 1.0 keeps its superblock 8 KiB from the end."""
    lba = disk.sectors - 16
    disk.write(lba, raid_superblock(lba, 0, lba))
    return disk


def luks(path):
    run("cryptsetup", "luksFormat", "--batch-mode", "--type", "luks1",
        "--pbkdf-force-iterations", "1000", "--key-file", "-", path,
        stdin="key")


# By the name that libblkid gives them.
MEASURED = dict(
    ext4=command("mke2fs -qF -t ext4 -O ^has_journal"),
    vfat=command("mkfs.fat"),
    exfat=command("mkfs.exfat"),
    ntfs=command("mkntfs -qFf"),
    xfs=command("mkfs.xfs -q --unsupported"),  # under 300 MB, that is
    btrfs=command("mkfs.btrfs -q --mixed"),
    f2fs=command("mkfs.f2fs -q"),
    jfs=command("mkfs.jfs -q"),
    swap=command("mkswap"),
    iso9660=packer("xorrisofs -quiet -o {path} {tree}"),
    squashfs=packer("mksquashfs {tree} {path} -quiet -noD -noF"),
    erofs=packer("mkfs.erofs --quiet {path} {tree}"),
    LVM2_member=lvm,
    linux_raid_member=raid)
UNMEASURED = dict(crypto_LUKS=luks, minix=command("mkfs.minix"))


def put_volume(disk, kind, size, offset=0):
    """Write a volume of so many bytes onto a disk.  Its holes are left out."""
    path = disk.path.with_suffix(".volume")
    path.touch()
    os.truncate(path, size)
    (MEASURED | UNMEASURED)[kind](path)
    assert run("blkid", "-p", "-ovalue", "-sTYPE", path) == kind + "\n"
    run("dd", f"if={path}", f"of={disk.path}", "bs=64K", f"seek={offset}",
        "oflag=seek_bytes", "conv=sparse,notrunc")
    path.unlink()
    return disk


def scribble(disk, lba, count=1):
    """Data of the user's, as an encrypted volume would write it."""
    disk.write(lba, random.Random(lba).randbytes(count * disk.sector_size))
    return disk

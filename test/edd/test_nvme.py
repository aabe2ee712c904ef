"""NVMe namespaces whose blocks carry metadata."""

import pytest

from support.buses import attach
from support.images import pattern
from support.int13 import Drive


@pytest.mark.parametrize("size, form", [
    (512, "ms=8,mset=1"), (512, "ms=8"), (512, "ms=16,mset=1,pi=1"),
    (512, "ms=8,pi=1"), (4096, "ms=64,mset=1"), (4096, "ms=64")])
def test_42h_and_43h_keep_metadata_out_of_the_buffer(disk, boot, size, form):
    image = disk(8192, sector_size=size)
    drive = Drive(boot(
        attach(disk(), "ide", "bootindex=0"),
        "-drive", f"if=none,id=n,format=raw,file={image.path}",
        "-device", "nvme,serial=n,mdts=3", "-device",
        f"nvme-ns,drive=n,logical_block_size={size},"
        f"physical_block_size={size},{form}"), 0x81, size)
    assert drive.parameters().sector_size == size
    count = 0xe000 // size
    data = pattern("new", count * size)
    assert drive.write(7, data) == 0
    assert image.read(7, count) == data
    assert drive.read(7, count) == data
    assert drive.read(8, 1, 0x20003) == data[size:2 * size]
    assert drive.read_long(7, count, 0x200ffc) == data

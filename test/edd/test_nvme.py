"""NVMe: blocks that carry metadata, and queues that wrap."""

import pytest

from support.build import distribution_rom, hpa_qemu
from support.buses import attach
from support.images import pattern
from support.int13 import Drive
from support.memory import RAM, memory_map


@pytest.fixture
def namespace(disk, boot):
    """Boot from IDE; return the drive that is a namespace of this form."""
    def start(size, form, limit=7, sectors=8192, **options):
        image = disk(sectors, sector_size=size)
        drive = Drive(boot(
            attach(disk(), "ide", "bootindex=0"),
            "-drive", f"if=none,id=n,format=raw,file={image.path}",
            "-device", f"nvme,serial=n,mdts={limit}", "-device",
            f"nvme-ns,drive=n,logical_block_size={size},"
            f"physical_block_size={size},{form}", **options), 0x81, size)
        drive.image = image
        return drive
    return start


@pytest.mark.parametrize("limit", [3, 7])
@pytest.mark.parametrize("size, metadata, form", [
    (512, 8, "mset=1"), (512, 8, "mset=0"), (512, 16, "mset=1,pi=1"),
    (512, 8, "pi=1"), (4096, 64, "mset=1"), (4096, 64, "mset=0")])
def test_42h_and_43h_keep_metadata_out_of_memory(namespace, size, metadata,
                                                 form, limit):
    drive = namespace(size, f"ms={metadata},{form}", limit)
    image, found = drive.image, drive.parameters()
    vectors = drive.machine.read(0, 0x400)
    assert found.sector_size == size
    count = 0xe000 // size
    data = pattern("new", count * size)
    assert drive.write(7, data) == 0
    assert image.read(7, count) == data
    assert drive.read(7, count) == data
    assert drive.read(8, 1, 0x20003) == data[size:2 * size]
    assert drive.read_long(7, 4 * count, 0x200ffc).startswith(data)
    assert drive.machine.read(0, 0x400) == vectors
    # QEMU keeps all metadata behind the last block.
    stored = image.read(found.sectors, 8)[7 * metadata:][:count * metadata]
    assert set(stored) == {0xff}


def test_08h_leaves_out_a_namespace_with_too_much_metadata(namespace):
    assert not namespace(512, "ms=32768,mset=1").exists()


def test_42h_goes_on_when_the_queues_wrap(on_bus):
    drive = on_bus("nvme")
    data = drive.image.fill(1, 600)
    for i in range(600):
        assert drive.read(1 + i) == data[i * 512:][:512]


@pytest.mark.parametrize("limit", [1, 3, 7])
@pytest.mark.parametrize("address", [0x200000, 0x200ffc])
def test_42h_and_43h_share_a_request_among_commands(namespace, limit, address):
    drive, count = namespace(512, "ms=0", limit), 4999
    data = drive.image.fill(3, count)
    assert drive.read_long(3, count, address) == data
    assert drive.transfer_long(0x43, 3000, count, address) == (0, count)
    assert drive.image.read(3000, count) == data


def pages_of_lists(machine, megabytes):
    """How many of the firmware's pages start with addresses a page apart."""
    top = max(start + size for start, size, kind in memory_map(machine)
              if kind == RAM)
    starts = (machine.unpack("<QQ", page)
              for page in range(top, megabytes << 20, 4096))
    return sum(second - first == 4096 for first, second in starts)


@pytest.mark.parametrize("size, limit, megabytes, pages", [
    (512, 7, 64, 8), (4096, 0, 64, 8), (512, 5, 64, 8), (512, 7, 24, 1)])
def test_42h_and_43h_move_more_than_the_list_of_pages_holds(
        namespace, size, limit, megabytes, pages):
    count, address = (17 << 20) // size + 1, 0x200ffc
    # QEMU 10 has no controller without a limit.
    options = {} if limit else {"qemu": hpa_qemu()}
    drive = namespace(size, "ms=0", limit, 3 * count, memory=f"{megabytes}M",
                      **options)
    data = drive.image.fill(3, count)
    assert drive.transfer_long(0x42, 3, count, address) == (0, count)
    assert drive.machine.read(address, len(data)) == data
    assert drive.transfer_long(0x43, 2 * count, count, address) == (0, count)
    assert drive.image.read(2 * count, count) == data
    assert pages_of_lists(drive.machine, megabytes) == pages


def test_nvme_costs_a_small_machine_no_more_ram_than_upstreams(disk, boot):
    def ram(rom, bus):
        with boot(attach(disk(), bus), memory="33M", rom=rom) as machine:
            return sum(size for _, size, kind in memory_map(machine)
                       if kind == RAM)
    ours, theirs = (ram(rom, "ide") - ram(rom, "nvme")
                    for rom in (None, distribution_rom()))
    assert 0 < ours <= theirs


def test_42h_notices_that_one_of_several_commands_failed(disk, boot):
    drive = Drive(boot(attach(disk(), "nvme", bad=[1500])), 0x80)
    status, count = drive.transfer_long(0x42, 100, 4096, 0x200000)
    assert status and count == 1400

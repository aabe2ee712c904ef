"""virtio-blk disks that limit the size and the number of their segments."""

import contextlib

import pytest

from support.build import distribution_rom
from support.images import pattern
from support.int13 import Drive
from support.vhostblk import VhostDisk

KIB = 1024
HIGH = 0x200000
LEGACY = "disable-modern=on"
# size_max and seg_max; None is not stated
LIMITS = [(64 * KIB, None), (64 * KIB, 4), (256 * KIB, 128), (4 * KIB, 1),
          (4 * KIB, 1000), (512, 2), (5000, 3), (None, 1), (0, 0),
          (0xffffffff, 0xffffffff)]


@pytest.fixture
def serve(disk, boot):
    """Boot from a new disk; return its drive, and the back end."""
    with contextlib.ExitStack() as back_ends:
        def start(sector_size=512, **limits):
            back_end = back_ends.enter_context(VhostDisk(
                disk(16384, sector_size=sector_size), **limits))
            machine = boot(back_end.arguments, memory=back_end.memory)
            return Drive(machine, 0x80, sector_size), back_end
        yield start


def assert_moves_512_kib(drive, back_end):
    image, count = back_end.image, 512 * KIB // drive.sector_size
    data = image.fill(100, count)
    assert drive.read_long(100, count, HIGH) == data
    assert drive.transfer_long(0x43, 5000, count, HIGH, al=2) == (0, count)
    assert image.read(5000, count) == data
    assert not any(request.failed for request in back_end.requests)


@pytest.mark.parametrize("size_max, seg_max", LIMITS)
def test_42h_and_43h_keep_to_the_limits_of_virtio(serve, size_max, seg_max):
    drive, back_end = serve(size_max=size_max, seg_max=seg_max)
    assert_moves_512_kib(drive, back_end)
    data = pattern("new", 127 * 512)
    assert drive.write(9000, data) == 0
    assert drive.read(9000, 127) == back_end.image.read(9000, 127) == data


@pytest.mark.parametrize("size_max, seg_max", [(4 * KIB, 2), (256 * KIB, 128)])
def test_42h_and_43h_keep_to_the_limits_of_legacy_virtio(disk, power_on,
                                                         size_max, seg_max):
    """QEMU 10.0.13 gives every queue 1,024 entries, which is too many for any
    SeaBIOS, and the legacy interface cannot ask for fewer."""
    limits = {"size_max": size_max, "seg_max": seg_max}
    with (VhostDisk(disk(), LEGACY) as plain,
          VhostDisk(disk(16384), LEGACY, **limits) as limited):
        usable = power_on(plain.arguments, rom=distribution_rom()).boots()
        machine = power_on(limited.arguments)
        assert machine.boots() == usable
        if usable:
            assert_moves_512_kib(Drive(machine, 0x80), limited)


@pytest.mark.parametrize("size_max", [4 * KIB, 10 * KIB, 64 * KIB])
def test_42h_and_43h_keep_large_sectors_whole_within_limits(serve, size_max):
    assert_moves_512_kib(*serve(sector_size=4096, size_max=size_max,
                                seg_max=2))


def test_42h_makes_requests_as_large_as_virtio_allows(serve):
    drive, back_end = serve(size_max=64 * KIB, seg_max=1)
    back_end.requests.clear()
    drive.read_long(0, 1024, HIGH)
    assert [request.segments for request in back_end.requests] == [
        [64 * KIB]] * 8


@pytest.mark.parametrize("count, requests", [(128, 2), (1000, 1)])
def test_42h_splits_as_upstream_where_virtio_states_no_limit(serve, count,
                                                             requests):
    drive, back_end = serve(size_max=None, seg_max=None)
    back_end.requests.clear()
    drive.read_long(0, count, HIGH)
    assert len(back_end.requests) == requests

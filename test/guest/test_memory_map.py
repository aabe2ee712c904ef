"""The E820 map, which a hibernated Linux must find as it left it."""

import pytest

from support.build import default_rom, distribution_rom
from support.buses import attach
from support.homes import LINUX, SERVICE, gpt, lodge
from support.linux import Guest, steps
from support.memory import memory_map
from support.records import BOOTABLE, READ_ONLY, Entry
from support.scenes import HPA, area


def with_services(image, count, alone):
    """A partition for each, and one of the user's unless they are `alone`."""
    starts = range(2048, 2048 + 200 * count, 200)
    gpt(image, *((SERVICE, start, 200) for start in starts),
        *[(LINUX, 100000, 100)] * (not alone))
    for start in starts:
        lodge(image, start, 200, [Entry(f"Tool {start}", 8, 100,
                                        BOOTABLE | READ_ONLY)])
    return image


@pytest.mark.parametrize("bus, order", [
    ("ide", "off"), ("virtio-blk", "off"), ("virtio-blk", "on"),
    ("virtio-scsi", "on"), ("nvme", "on")])
def test_map_is_the_same_whatever_the_services(disk, boot, bus, order):
    images = [disk(), *(with_services(disk(), count, alone) for count, alone
                        in ((1, True), (6, True), (100, True), (6, False))),
              disk().protect(HPA, [area(i, size=8) for i in range(3)])]

    def maps(rom):
        for image in images:
            with boot(attach(disk(), "ide", "bootindex=0"), attach(image, bus),
                      "-boot", f"strict={order}", rom=rom) as machine:
                yield tuple(memory_map(machine))
    assert len(set(maps(distribution_rom()))) == 1
    assert len(set(maps(None))) == 1


def test_map_is_the_same_with_and_without_an_hpa(disk, boot_hpa):
    entries = [Entry(f"Tool {i}", HPA + i, 1, BOOTABLE | READ_ONLY)
               for i in range(1000)]
    assert memory_map(boot_hpa(disk())) == memory_map(
        boot_hpa(disk().protect(HPA, entries), policy="lock"))


def test_map_of_a_small_guest_is_the_same_with_more_services_than_it_keeps(
        disk, boot):
    entries = [Entry(f"Tool {i}", HPA + i, 1) for i in range(1000)]
    crowded = boot(attach(disk().protect(HPA, entries)), memory="16M",
                   service="Tool 999")
    assert crowded.entry.tag == 1000
    assert memory_map(crowded) == memory_map(boot(attach(disk()),
                                                  memory="16M"))


HIBERNATE = """
wait_for /dev/vda
mkswap /dev/vda && swapon /dev/vda
echo shutdown >/sys/power/disk
cat /sys/block/vda/dev >/sys/power/resume
echo disk >/sys/power/state
step awake echo yes
"""
RESUME = "wait_for /dev/vda; cat /sys/block/vda/dev >/sys/power/resume"


@pytest.mark.slow
def test_linux_wakes_after_one_service_has_become_six(disk, tmp_path):
    swap = attach(disk(400000), "virtio-blk")

    def guest(script, services):
        return Guest(tmp_path, script,
                     [swap, attach(with_services(disk(), services, True),
                                   "virtio-blk", readonly=True)],
                     bios=default_rom(), append="hibernate=nocompress",
                     modules=("virtio_pci", "virtio_blk"), timeout=200)
    with guest(HIBERNATE, 1) as first:
        while first.serial.recv(4096):
            pass
        assert first.process.wait() == 0
    with guest(RESUME, 6) as second:
        assert steps(second.finish()) == {"awake": "yes"}

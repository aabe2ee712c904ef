"""More disks, partitions and services than the firmware has room for."""

import pytest

from support.buses import attach
from support.images import USER_TAG
from support.int13 import Drive
from support.records import Entry
from support.scenes import HPA


@pytest.mark.slow
def test_a_machine_boots_with_more_disks_than_the_low_zone_holds(disk, boot):
    image = disk()
    crowd = [["-blockdev", f"null-co,node-name=n{i},read-zeroes=on", "-device",
              f"scsi-hd,drive=n{i},scsi-id={i // 128},lun={i % 128}"]
             for i in range(600)]
    machine = boot(attach(image, "ide", "bootindex=0"), "-device",
                   "virtio-scsi-pci", crowd)
    assert image.fill(9) == Drive(machine, 0x80).read(9)
    for number in range(0x81, 0x90):
        assert Drive(machine, number).read(9) == bytes(512)


def test_a_chosen_service_starts_past_all_that_are_kept(disk, boot):
    images = [disk().protect(HPA, [Entry(f"{name}{i}", HPA + i, 1)
                                   for i in range(600)]) for name in "AB"]
    machine = boot([attach(image) for image in images], service="B599")
    assert machine.entry.tag == 600
    assert machine.leave(0x19).entry.tag == USER_TAG


def test_a_disk_of_one_sector_is_passed_over(disk, boot):
    machine = boot(attach(disk(1), "virtio-blk"))
    assert machine.entry.tag == USER_TAG and "PARTIES" not in machine.screen()

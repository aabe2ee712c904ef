"""A record belongs to its medium, which a removable drive can lose."""

import pytest

from guest.drives import change_medium
from support.buses import attach
from support.images import agent, pattern
from support.int13 import Drive
from support.records import DRIVE_B, READ_ONLY, record
from support.scenes import HPA, SECTORS, area, rescue, visible_sectors

ENTRIES = [rescue(), area(1, flags=DRIVE_B)]
CHANGED, NO_MEDIUM = 0x06, 0x31


@pytest.fixture
def boot_removable(boot):
    return lambda image, *also, bus="virtio-scsi", **options: boot(
        attach(image, bus, "removable=on", name="disk"), also, **options)


@pytest.mark.parametrize("bus", ["virtio-scsi", "lsi", "uas"])
@pytest.mark.parametrize("number, service", [(1, None), (0, "Rescue")])
def test_service_drive_ends_with_its_medium(disk, boot_removable, bus, number,
                                            service):
    machine = boot_removable(disk().protect(HPA, ENTRIES), bus=bus,
                             service=service)
    new = disk()
    before = new.digest()
    change_medium(machine, "disk", new)
    assert [Drive(machine, number).write(5, pattern("no"))
            for _ in range(3)] == [CHANGED, NO_MEDIUM, NO_MEDIUM]
    assert new.digest() == before


def test_b_ends_when_the_disks_own_number_got_the_news(disk, boot_removable):
    machine = boot_removable(disk().protect(HPA, ENTRIES))
    change_medium(machine, "disk", disk())
    assert Drive(machine, 0x80).call(0x49).status == CHANGED
    assert Drive(machine, 1).write(5, pattern("no")) == NO_MEDIUM


@pytest.mark.parametrize("sectors, start, visible", [
    (SECTORS, HPA, HPA), (SECTORS, None, SECTORS), (SECTORS, HPA + 8, SECTORS),
    (2 * SECTORS, None, 2 * SECTORS)], ids=["same", "none", "other", "larger"])
def test_new_medium_is_protected_only_if_it_has_the_same_area(
        disk, boot_removable, sectors, start, visible):
    machine = boot_removable(disk().protect(HPA, ENTRIES))
    new = disk(sectors)
    change_medium(machine, "disk", new.protect(start) if start else new)
    assert visible_sectors(machine) == visible
    assert Drive(machine, 1).transfer(0x42, 0) == (NO_MEDIUM, 0)


def test_medium_whose_record_cannot_be_read_stays_protected(disk,
                                                            boot_removable):
    image = disk().protect(HPA, ENTRIES)
    machine = boot_removable(image)
    change_medium(machine, "disk", disk().protect(HPA), bad=SECTORS - 1)
    assert visible_sectors(machine) == HPA


@pytest.mark.parametrize("sectors, visible", [(SECTORS, HPA),
                                              (SECTORS + 8, SECTORS + 8)])
def test_generated_record_holds_for_any_medium_of_its_size(
        disk, boot_removable, setting, sectors, visible):
    machine = boot_removable(
        disk(), setting("parties/record/0", record(SECTORS, HPA, ENTRIES)))
    change_medium(machine, "disk", disk(sectors))
    assert visible_sectors(machine) == visible


def test_rabca_of_a_medium_that_has_left_is_not_started(disk, boot_removable):
    images = [disk().protect(HPA, rabca=HPA) for _ in range(2)]
    for image in images:
        image.write(HPA, agent(7))
    machine = boot_removable(images[0])
    change_medium(machine, "disk", images[1])
    assert visible_sectors(machine) == HPA
    machine.start(machine.vector(0x18))
    machine.wait_for("No bootable device")
    assert "PARTIES disk 0: the medium was changed" in machine.screen()


def test_b_ends_when_a_door_lock_swallowed_the_news(disk, boot_removable):
    machine = boot_removable(disk().protect(HPA, ENTRIES))
    new = disk()
    before = new.digest()
    change_medium(machine, "disk", new)
    assert Drive(machine, 0x80).call(0x45, al=0).status == 0
    assert Drive(machine, 1).write(5, pattern("no")) == CHANGED
    assert new.digest() == before


def test_read_only_areas_leave_with_their_medium(disk, boot_removable):
    machine = boot_removable(disk().protect(HPA, [rescue(flags=READ_ONLY)]),
                             policy="open")
    drive = Drive(machine, 0x80)
    assert drive.write(HPA, pattern("no")) == 0x03
    change_medium(machine, "disk", disk())
    assert drive.call(0x49).status == CHANGED
    assert drive.write(HPA, pattern("yes")) == 0

"""Service partitions on a disk whose sector 0 is gone, but not its GPT."""

import pytest

from support.buses import attach
from support.homes import LINUX, gpt
from support.images import agent
from support.int13 import Drive
from support.scenes import HPA, messages
from support.states import FIRST, RESCUE, enrol


def lose(store, sectors=2048):
    store.image.write(0, bytes(sectors * store.image.sector_size))
    return store.image


@pytest.mark.parametrize("sectors", [1, 2, 2048])
@pytest.mark.parametrize("size", [512, 4096])
def test_rescue_starts_and_nothing_is_written(disk, boot, sectors, size):
    machine = boot(attach(lose(enrol(disk(sector_size=size)), sectors),
                          "virtio-blk"))
    assert machine.entry.tag == RESCUE
    assert "not protected (sector 0 is lost)" in "".join(messages(machine))
    assert Drive(machine, 0).transfer_chs(0x03, (0, 0, 2))[0] == 0x03
    assert machine.disk_counters()["wr_operations"] == 0


def test_backup_below_an_area_is_found(disk, boot):
    store = enrol(disk().protect(HPA, []), end=HPA)
    assert boot(attach(lose(store))).entry.tag == RESCUE


def test_installer_may_write_where_the_partitions_were(disk, boot):
    machine = boot(attach(disk()), attach(lose(enrol(disk()))))
    assert Drive(machine, 0x81).transfer(0x43, FIRST + 8) == (0, 1)


def test_new_table_outranks_an_old_backup(disk, boot):
    image = lose(enrol(disk()))
    image.write(0, agent())
    image.partition((0x83, 2048, 100000))
    machine = boot(attach(image))
    assert messages(machine) == []
    assert machine.disk_counters()["wr_operations"] == 0


def test_backup_without_service_partitions_changes_nothing(disk, power_on):
    image = gpt(disk(), (LINUX, 2048, 100))
    image.write(0, bytes(1024))
    assert messages(power_on(attach(image)).wait_for("No bootable")) == []

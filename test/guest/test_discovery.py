"""A record is found, and its area hidden, on every kind of disk."""

import pytest

from support import buses
from support.build import hpa_qemu, upstream_rom
from support.buses import attach
from support.images import USER_TAG, agent, pattern
from support.int13 import BUFFER, Drive
from support.records import BOOTABLE, DRIVE_B, EMPTY, HIDDEN, Entry
from support.scenes import (HPA, SECTORS, area, messages, rescue,
                            visible_sectors)

LINE = "PARTIES disk 0: 1 service, 8 MiB protected by INT 13h only"


@pytest.mark.parametrize("bus", buses.ALL)
def test_normal_boot_cannot_reach_the_area(disk, boot, bus):
    image = disk().protect(HPA, [rescue()])
    last = image.fill(HPA - 1)
    before = image.digest()
    machine = boot(attach(image, bus))
    drive = Drive(machine, 0x80)

    assert machine.entry.tag == USER_TAG
    assert messages(machine) == [LINE]
    assert drive.parameters().sectors == HPA
    assert drive.read(HPA - 1) == last
    machine.write(BUFFER, pattern("untouched", 1024))
    for function in 0x42, 0x43, 0x44:
        for lba, count in ((HPA, 1), (SECTORS - 1, 1), (2**64 - 1, 2),
                           (2**32 + 1, 1)):
            assert drive.transfer(function, lba, count) == (0x01, 0)
    assert drive.transfer(0x43, HPA - 1, 2) == (0x01, 0)
    assert drive.transfer(0x47, HPA)[0] == 0x01
    cylinders, heads, track = drive.geometry()
    assert cylinders * heads * track <= HPA
    first = HPA // track // heads, HPA // track % heads, HPA % track + 1
    for function in 0x02, 0x03, 0x04:
        assert drive.transfer_chs(function, first)[0] == 0x01
    assert machine.read(BUFFER, 1024) == pattern("untouched", 1024)
    assert drive.transfer(0x42, HPA - 1, 2) == (0x01, 1)
    assert machine.read(BUFFER, 1024) == (
        last + pattern("untouched", 1024)[512:])
    assert image.digest() == before


@pytest.mark.parametrize("bus", buses.ALL)
def test_service_runs_from_its_area(disk, boot, bus):
    image = disk().protect(HPA, [area(0), area(1)])
    start = area(1).start
    data = image.fill(start + 100, 128)
    machine = boot(attach(image, bus), service="Tool 1")
    drive = Drive(machine, 0)

    assert machine.entry.tag == 2
    assert machine.entry[:3] == (0x7c00, 0, 0)
    assert drive.read(100, 128) == data
    assert drive.read(100, 9, buffer=BUFFER + 1) == data[:9 * 512]
    assert drive.write(7, pattern("new", 1536)) == 0
    assert image.read(start + 7, 3) == pattern("new", 1536)


@pytest.mark.parametrize("bus", buses.PAST_2TIB)
def test_record_is_found_past_2_tib(disk, boot, bus):
    sectors = 3 << 31
    start = sectors - 4096
    image = disk(sectors).protect(start, [Entry("Far", start, 2880)])
    marker = image.fill(2**32 + 1)
    machine = boot(attach(image, bus), service="Far")

    assert machine.entry.tag == 1
    assert Drive(machine, 0x80).read(2**32 + 1) == marker
    assert Drive(machine, 0).write(1, pattern("far")) == 0
    assert image.read(start + 1) == pattern("far")
    assert visible_sectors(machine.leave(0x19)) == start


@pytest.mark.parametrize("bus", buses.LARGE_SECTORS)
def test_service_drive_has_small_sectors_on_a_4k_disk(disk, boot, bus):
    entries = [Entry(f"Tool {i}", 8000 + i, 1) for i in range(70)]
    entries.append(Entry("Wide", 9000, 360, load_sectors=2))
    image = disk(16384, sector_size=4096).protect(8000, entries)
    data = image.fill(9001, 20)
    machine = boot(attach(image, bus), service="Wide")
    drive = Drive(machine, 0)

    assert machine.entry.tag == 71
    assert machine.read(0x7c00 + 4096, 4097) == data[:4096] + b"\0"
    assert drive.geometry() == (80, 2, 18)
    assert drive.parameters()[5:7] == (2880, 512)
    for lba, count in (8, 8), (9, 1), (11, 30), (8, 127), (15, 2):
        assert drive.read(lba, count) == data[(lba - 8) * 512:][:count * 512]
    new = pattern("new", 20 * 512)
    assert drive.write(13, new) == 0
    assert image.read(9001, 20) == data[:2560] + new + data[2560 + len(new):]
    assert Drive(machine, 0x80).parameters()[5:7] == (8000, 4096)


def test_each_of_several_disks_has_its_own_area(disk, boot):
    images = [disk().protect(HPA, [area(0)]), disk(),
              disk().protect(HPA - 2048, [area(1), area(2)])]
    machine = boot(
        [attach(image, bus, f"bootindex={i}") for i, (image, bus)
         in enumerate(zip(images, ("nvme", "ide", "virtio-scsi")))],
        service="Tool 2")

    assert messages(machine) == [
        LINE, "PARTIES disk 2: 2 services, 9 MiB protected by INT 13h only"]
    assert machine.entry.tag == 2
    # The service is trusted with its own disk, and no other.
    assert Drive(machine, 0x82).read(SECTORS - 1)[:2] == b"\xef\xbe"
    assert visible_sectors(machine, 0x80) == HPA
    assert visible_sectors(machine, 0x81) == SECTORS


@pytest.mark.parametrize("count", [6, 7, 14, 15, 1024])
def test_directory_spills_down_from_the_last_sector(disk, boot, count):
    entries = [Entry(f"Tool {i}", HPA + i, 1) for i in range(count)]
    machine = boot(attach(disk().protect(HPA, entries)),
                   service=f"Tool {count - 1}")
    assert machine.entry.tag == count
    assert messages(machine) == [LINE.replace("1 service",
                                              f"{count} services")]


def test_only_usable_entries_count_as_services(disk, boot):
    flags = [BOOTABLE, DRIVE_B, 0, BOOTABLE | HIDDEN, BOOTABLE | EMPTY]
    entries = [area(i, flags=value) for i, value in enumerate(flags)]
    machine = boot(attach(disk().protect(HPA, entries)))
    assert messages(machine) == [LINE.replace("1 service", "2 services")]


@pytest.mark.parametrize("bus", ["ide", "ahci", "virtio-blk", "nvme", "lsi"])
def test_disk_without_record_costs_its_first_and_last_sector(disk, boot, bus):
    """EDD reads one more, in search of a CCM sector."""
    ours, theirs = (boot(attach(disk(), bus), rom=rom, qemu=hpa_qemu())
                    for rom in (None, upstream_rom()))
    extra = ours.disk_counters() - theirs.disk_counters()
    assert (extra["rd_operations"], extra["rd_bytes"]) == (2 + 1, 3 * 512)
    assert ours.disk_counters()["wr_operations"] == 0
    assert messages(ours) == []


def test_policy_off_reads_and_hides_nothing(disk, boot):
    ours = boot(attach(disk().protect(HPA, [rescue()])), policy="off",
                service="Rescue")
    theirs = boot(attach(disk()), rom=upstream_rom())
    assert (ours.disk_counters()["rd_bytes"]
            == theirs.disk_counters()["rd_bytes"] + 512)  # CCM
    assert messages(ours) == [
        "opt/parties/boot: ignored, because the policy is off"]
    assert visible_sectors(ours) == SECTORS


def test_policy_open_offers_services_and_hides_nothing(disk, boot):
    machine = boot(attach(disk().protect(HPA, [rescue()])), policy="open",
                   service="Rescue")
    assert machine.entry.tag == 1
    assert messages(machine) == [
        "PARTIES disk 0: 1 service, 8 MiB not protected (policy open)"]
    drive = Drive(machine, 0x80)
    assert drive.parameters().sectors == HPA
    assert drive.geometry() == (HPA // 1008, 16, 63)
    assert visible_sectors(machine.leave(0x19)) == SECTORS
    assert drive.read(HPA) == agent(1)


def test_record_stranded_by_a_copy_to_a_larger_disk_is_not_found(disk, boot):
    large = disk(2 * SECTORS)
    large.write(HPA, disk().protect(HPA, [rescue()]).read(HPA, SECTORS - HPA))
    machine = boot(attach(large))
    assert messages(machine) == []
    assert visible_sectors(machine) == 2 * SECTORS


@pytest.mark.parametrize("service", [None, "Rescue"])
def test_conventional_memory_is_as_large_as_upstream(disk, boot, service):
    def memory(rom):
        drives = [attach(disk().protect(HPA, [rescue(), area(1, flags=128)]),
                         bus) for bus in buses.MAIN]
        return boot(drives, rom=rom, service=service).interrupt(0x12).ax
    assert memory(None) == memory(upstream_rom())


@pytest.mark.parametrize("machine_type", ["q35", "pc,smm=off"])
def test_service_starts_on_other_machines(disk, boot, machine_type):
    machine = boot(attach(disk().protect(HPA, [rescue()])),
                   machine=machine_type, service="Rescue")
    assert machine.entry.tag == 1
    assert visible_sectors(machine.leave(0x19)) == HPA


def test_disk_of_no_sectors_is_passed_over_in_silence(disk, boot):
    assert messages(boot(attach(disk(), "ide", "bootindex=0"),
                         attach(disk(0), "virtio-blk"))) == []


def test_no_other_sector_stands_in_for_a_last_one_that_is_bad(disk, boot):
    image = disk()
    image.write(0, image.protect(HPA, [rescue()]).read(SECTORS - 1))
    machine = boot(attach(disk(), "ide", "bootindex=0"),
                   attach(image, "virtio-blk", bad=[SECTORS - 1]))
    assert messages(machine) == [
        "PARTIES disk 1: cannot read the last sector (status 04h)"]


def test_only_hard_disks_are_counted(disk, boot, setting):
    machine = boot("-drive", "if=floppy", attach(disk().protect(HPA)),
                   attach(None, "ide", "bootindex=0", kind="cd"),
                   setting("parties/record/1", b"none"))
    assert messages(machine) == [
        "PARTIES disk 0: 0 services, 8 MiB protected by INT 13h only",
        "opt/parties/record/1: ignored, because there is no such disk"]
    assert "Drive B:" not in machine.screen()


def test_post_reads_the_partition_table_once(disk, power_on, modelled):
    image = disk().protect(HPA, [rescue()])
    image.partition((0x83, 2048, 1000))
    model = modelled(image, "vhost-scsi")
    power_on(model.arguments, service="Rescue").booted()
    assert model.touches(0) == 1

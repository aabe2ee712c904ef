"""A damaged or stale record gets one line, and harms nothing."""

import random

import pytest

from support.build import run
from support.buses import attach
from support.images import USER_TAG, pattern
from support.int13 import Drive
from support.records import (BOOTABLE, DIRECTORY, EMPTY, READ_ONLY,
                             RECORD_READ_ONLY, Entry, record)
from support.scenes import (HPA, SECTORS, area, messages, rescue,
                            visible_sectors)


def summary(services, size="8 MiB", how="protected by INT 13h only"):
    plural = "" if services == 1 else "s"
    return f"PARTIES disk 0: {services} service{plural}, {size} {how}"


@pytest.fixture
def harmless(boot):
    """Boot, and check that the user's system ran and no byte changed."""
    def check(image, **options):
        before = image.digest()
        machine = boot(attach(image, **options))
        assert machine.entry.tag == USER_TAG
        assert image.digest() == before
        return machine
    return check


@pytest.mark.parametrize("start, fields, why", [
    (HPA, {"checksum_error": 1}, "wrong checksum"),
    (HPA, {"size": 130}, "header size is not 128"),
    (0, {}, "protected area starts at 0 or past the end"),
    (SECTORS, {}, "protected area starts at 0 or past the end"),
    (2**64 - 1, {}, "protected area starts at 0 or past the end"),
])
def test_bad_header_counts_as_no_record(disk, harmless, start, fields, why):
    image = disk()
    image.write_record(record(SECTORS, start, [rescue()], **fields))
    machine = harmless(image)
    assert messages(machine) == [f"PARTIES disk 0: record ignored: {why}"]
    assert visible_sectors(machine) == SECTORS


@pytest.mark.parametrize("last", [
    b"The end of a large file.\n" * 20,
    record(1953525168, 65134, checksum_error=0x100)], ids=["text", "damaged"])
def test_terabyte_disk_is_not_cut_by_what_ends_it(disk, harmless, last):
    image = disk(1953525168)
    image.write_record(last)
    assert visible_sectors(harmless(image)) == 1953525168


@pytest.mark.parametrize("fields, line, services", [
    ({"entry_size": 32}, "1 of 1 entries not read: entry length is not 64", 0),
    ({"geometry": (100, 0, 63)},
     "impossible formatted geometry 100/0/63 ignored", 1),
    ({"geometry": (10, 16, 64)},
     "impossible formatted geometry 10/16/64 ignored", 1),
    ({"geometry": (1024, 255, 63)},
     "impossible formatted geometry 1024/255/63 ignored", 1),
    ({"rabca": HPA - 1},
     "boot code address is outside the protected area; ignored", 0),
    ({"rabca": SECTORS - 1},
     "boot code address is outside the protected area; ignored", 0),
])
def test_bad_part_is_dropped_and_the_area_stays_hidden(
        disk, harmless, fields, line, services):
    machine = harmless(disk().protect(HPA, [rescue()], **fields))
    assert messages(machine) == ["PARTIES disk 0: " + line, summary(services)]
    assert visible_sectors(machine) == HPA
    assert Drive(machine, 0x80).geometry()[1:] == (16, 63)


@pytest.mark.parametrize("entry, why", [
    (area(1, "Bad", checksum_error=1), "wrong checksum"),
    (Entry("Bad", HPA - 1, 1), "outside the protected area"),
    (Entry("Bad", SECTORS - 8, 9), "outside the protected area"),
    (Entry("Bad", HPA + 9000, 2**64 - 100), "outside the protected area"),
    (Entry("Bad", 2**64 - 1, 2), "outside the protected area"),
    (Entry("Bad", SECTORS - 8, 8), "overlaps the directory"),
    (Entry("Bad", HPA + 2879, 2), "overlaps another area"),
    (area(1, "Bad", size=0), "area has no sectors"),
])
def test_bad_entry_alone_is_dropped(disk, boot, entry, why):
    image = disk().protect(HPA, [rescue(), entry, area(2)])
    before = image.digest()
    machine = boot(attach(image), service="Bad")
    assert machine.entry.tag == USER_TAG
    assert messages(machine) == [
        f"PARTIES disk 0: entry 2 ignored: {why}", summary(2),
        'opt/parties/boot: no bootable service is named "Bad"']
    assert image.digest() == before


@pytest.mark.parametrize("step", [1, -1], ids=["before", "after"])
def test_empty_entry_yields_to_a_service_on_its_sectors(disk, boot, step):
    entries = [area(0, flags=EMPTY | READ_ONLY), rescue()][::step]
    machine = boot(attach(disk().protect(HPA, entries)), service="Rescue")
    assert messages(machine) == [summary(1)]
    assert Drive(machine, 0x80).write(HPA + 1, pattern("its own")) == 0


def test_many_bad_entries_share_one_line(disk, harmless):
    entries = [rescue()] * 1000
    assert messages(harmless(disk().protect(HPA, entries))) == [
        "PARTIES disk 0: entry 2 ignored: overlaps another area"
        " (and 998 more)", summary(1)]


def test_entries_past_1024_are_reported_and_not_read(disk, harmless):
    entries = [Entry(f"Tool {i}", HPA + i, 1) for i in range(1030)]
    machine = harmless(disk().protect(HPA, entries, count=65535))
    assert messages(machine) == [
        "PARTIES disk 0: 64511 of 65535 entries not read:"
        " more than 1024 entries", summary(1024)]
    assert machine.disk_counters()["rd_bytes"] < 128 * 1024


def test_directory_is_not_followed_into_the_user_area(disk, harmless):
    lines = messages(harmless(disk().protect(SECTORS - 1, count=9)))
    assert lines[0] == ("PARTIES disk 0: 3 of 9 entries not read:"
                        " directory outgrows the area")


def test_unreadable_last_sector_is_reported(disk, harmless):
    machine = harmless(disk(), bad=[SECTORS - 1])
    [line] = messages(machine)
    assert line.startswith("PARTIES disk 0: cannot read the last sector")


def test_unreadable_directory_sector_loses_only_what_follows(disk, harmless):
    entries = [Entry(f"Tool {i}", HPA + i, 1) for i in range(30)]
    machine = harmless(disk().protect(HPA, entries), bad=[SECTORS - 3])
    assert messages(machine) == [
        "PARTIES disk 0: 16 of 30 entries not read: read error", summary(14)]


@pytest.mark.parametrize("seed", range(12))
def test_random_record_with_good_checksums_is_harmless(disk, harmless, seed):
    rng = random.Random(seed)

    def number(bits):
        return rng.choice([0, 1, HPA, SECTORS - 1, SECTORS, 2**bits - 1,
                           rng.randrange(HPA, SECTORS), rng.randrange(64),
                           rng.getrandbits(bits)])

    entries = [bytes(Entry(
        rng.randbytes(32).decode("latin-1"), number(64), number(64),
        rng.getrandbits(8), number(32), number(32)))
        for _ in range(rng.randrange(1100))]
    image = disk()
    image.write_record(record(
        SECTORS, HPA, entries, capabilities=rng.getrandbits(16) | DIRECTORY,
        geometry=[number(32) for _ in range(3)], rabca=number(64)))
    machine = harmless(image)
    assert visible_sectors(machine) == HPA
    assert len(messages(machine)) <= 4


def primary(image):
    image.partition((0x83, 2048, 120001 - 2048))


def logical(image):
    image.partition((0x05, 2048, 50000))
    image.partition((0x83, 1, 100), (0x05, 1000, 1), lba=2048)
    image.partition((0x83, 1, 120000 - 3048), lba=3048)


def gpt(image, end=120000):
    run("sgdisk", "-g", "-a1", f"-n1:2048:{end}", image.path)


# Readers reject a GPT whose disk ends before its backup.
@pytest.mark.parametrize("table, end", [(primary, 120001), (logical, 120001),
                                        (gpt, SECTORS)])
def test_partition_in_the_area_keeps_its_sectors(disk, boot, table, end):
    image = disk()
    table(image)
    entries = [Entry("Under", 110000, 2880), Entry("Clear", 125000, 2880),
               Entry("Sealed", 115000, 100, flags=READ_ONLY)]
    image.protect(100000, entries, geometry=(99, 16, 63),
                  flags=RECORD_READ_ONLY)
    last = image.fill(120000)
    before = image.digest()
    machine = boot(attach(image), service="Under")

    assert messages(machine) == [
        "PARTIES disk 0: stale record: a partition ends at 120000,"
        " past 100000",
        summary(2, "5535 KiB")]
    assert machine.entry.tag == 1
    assert Drive(machine, 0).write(1, pattern("no")) == 0x03
    assert visible_sectors(machine.leave(0x19)) == end
    drive = Drive(machine, 0x80)
    assert drive.read(120000) == last == drive.read_chs((119, 0, 49))
    assert drive.geometry() == (end // 1008, 16, 63)
    assert image.digest() == before
    assert drive.write(115000, pattern("the user's")) == 0
    machine.close()

    assert Drive(boot(attach(image), service="Clear"), 0).write(
        1, pattern("yes")) == 0


def mbr(image, end):
    image.partition((0x83, 2048, end + 1 - 2048))


@pytest.mark.parametrize("table, refusal", [(mbr, 0x01), (gpt, 0x03)])
def test_partition_takes_only_the_sectors_that_it_claims(disk, boot, table,
                                                         refusal):
    image = disk()
    table(image, end=HPA)
    sealed_entry = Entry("Sealed", HPA + 1000, 100, BOOTABLE | READ_ONLY)
    image.protect(HPA, [sealed_entry], flags=RECORD_READ_ONLY)
    before = image.digest()
    drive = Drive(boot(attach(image), service="Sealed"), 0x80)
    for lba in HPA + 1000, SECTORS - 1:
        assert drive.write(lba, pattern("no")) == 0x03
    drive.machine.leave(0x19)
    for lba in HPA + 1, HPA + 1000, SECTORS - 1:
        assert drive.write(lba, pattern("no")) == refusal
    assert image.digest() == before
    assert drive.write(HPA, pattern("the user's")) == 0


def test_partition_over_all_of_the_area_leaves_none_protected(disk, harmless):
    image = disk().protect(HPA, [rescue()])
    mbr(image, SECTORS - 1)
    machine = harmless(image)
    assert messages(machine)[1] == summary(
        1, how="not protected (stale record)")
    assert Drive(machine, 0x80).write(SECTORS - 1, pattern("yes")) == 0


def test_protective_entry_is_no_partition(disk, harmless):
    image = disk()
    gpt(image, end=HPA - 1)
    machine = harmless(image.protect(HPA, [rescue()]))
    assert messages(machine) == [summary(1)]


def test_gpt_disk_partitioned_to_its_end_is_left_alone(disk, harmless):
    image = disk()
    gpt(image, end=0)
    machine = harmless(image)
    assert messages(machine) == []
    assert visible_sectors(machine) == SECTORS


def test_chain_of_logical_partitions_that_loops_ends(disk, harmless):
    image = disk().protect(HPA, [rescue()])
    image.partition((0x05, 2048, 50000))
    image.partition((0x83, 1, 100), (0x05, 0, 1), lba=2048)
    assert messages(harmless(image)) == [summary(1)]


def test_scattered_logical_partitions_cost_a_sector_each(disk, boot):
    """USB 1 reads about 250 KB a second."""
    image = disk().protect(HPA, [rescue()])
    image.partition((0x05, 100, 100000))
    for i in range(200):
        image.partition((0x83, 1, 1), (0x05, (i + 1) * 400, 10),
                        lba=100 + i * 400)
    assert boot(attach(image)).disk_counters()["rd_bytes"] < 140 * 512

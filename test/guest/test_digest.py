"""A service's first code is checked against its digest before it runs."""

import pytest

from support.buses import attach
from support.homes import (COPY, DISK, LINUX, SERVICE, claim, gpt, lodge, row,
                           serve)
from support.images import USER_TAG, agent
from support.records import BOOTABLE, READ_ONLY, Entry, record
from support.scenes import HPA, rescue

QUESTION = "Press Y within 10 seconds"
MISMATCH = "Service Rescue does not match its digest."


@pytest.fixture
def home(disk):
    """A disk, and where its service of two sectors and its table start."""
    def make(where, flags=BOOTABLE, size=512, **options):
        image = disk(sector_size=size)
        if where == "end":
            entry, first = rescue(flags=flags, load_sectors=2), 0
            image.protect(HPA, [entry])
        else:
            entry, first = Entry("Rescue", 8, 100, flags, 2), 2048
            gpt(image, (SERVICE, first, 2048), (LINUX, 8192, 100))
            lodge(image, first, 2048, [entry])
        start = first + entry.start
        rows = [row(entry, image.read(start, 2), size)]
        table = claim(image, first, entry.start + entry.size, rows, **options)
        if where == "end":
            image.write_record(record(image.sectors, HPA, [entry, table]))
        else:
            lodge(image, first, 2048, [entry, table], tag=None)
        return image, start, first + table.start
    return make


def change(image, start):
    image.write(start + 1, b"!", offset=image.sector_size - 1)


@pytest.mark.parametrize("where, size", [
    ("end", 512), ("partition", 512), ("partition", 4096)])
def test_a_service_that_matches_starts_in_silence(home, boot, where, size):
    image, start, _ = home(where, BOOTABLE | READ_ONLY, size)
    image.fill(start + 2)
    machine = boot(attach(image, "virtio-blk"), service="Rescue")
    assert machine.entry.tag == 1 and "digest" not in machine.screen()


@pytest.mark.parametrize("key, tag", [("n", USER_TAG), ("y", 1)])
@pytest.mark.parametrize("where, flags, size", [
    ("end", BOOTABLE | READ_ONLY, 512), ("partition", BOOTABLE, 4096)])
def test_a_changed_service_starts_only_on_y(home, power_on, where, flags, size,
                                            key, tag):
    image, start, _ = home(where, flags, size)
    change(image, start)
    machine = power_on(attach(image, "nvme"), service="Rescue")
    assert MISMATCH in machine.wait_for(QUESTION).screen()
    assert machine.press(key).booted().entry.tag == tag


def test_with_no_answer_the_system_boots(home, boot):
    image, start, _ = home("partition")
    change(image, start)
    # The guest's clock runs with its instructions, and skips its waits.
    machine = boot(attach(image), "-icount", "shift=0,sleep=off",
                   service="Rescue")
    assert machine.entry.tag == USER_TAG and MISMATCH in machine.screen()


def test_a_writable_floppy_at_the_end_may_have_rewritten_itself(home, boot):
    image, start, _ = home("end")
    change(image, start)
    machine = boot(attach(image), service="Rescue")
    assert machine.entry.tag == 1 and MISMATCH in machine.screen()


def test_a_users_file_is_not_started_as_the_service(home, power_on):
    image, start, _ = home("end")
    image.partition((0x83, 2048, image.sectors - 2048 - 8))
    change(image, start)
    machine = power_on(attach(image), service="Rescue").wait_for(QUESTION)
    assert machine.press("ret").booted().entry.tag == USER_TAG


@pytest.mark.parametrize("copy", [0, 1])
def test_one_sound_copy_of_the_table_is_enough(home, power_on, copy):
    image, start, table = home("partition")
    image.write(table, b"\xff", offset=copy * COPY + 30)
    change(image, start)
    power_on(attach(image), service="Rescue").wait_for(MISMATCH)


@pytest.mark.parametrize("version, words", [
    (1, "its digest is damaged"), (2, "its digest is in a newer format")])
def test_a_table_that_cannot_be_read_is_named(home, power_on, version, words):
    image, _, table = home("partition", version=version)
    for copy in range(2 * (version == 1)):
        image.write(table, b"\xff", offset=copy * COPY + 30)
    machine = power_on(attach(image), service="Rescue").wait_for(QUESTION)
    assert words in machine.screen()
    assert machine.press("n").booted().entry.tag == USER_TAG


def test_a_damaged_table_is_not_asked_how_to_start(disk, boot):
    image = serve(disk(), "end", DISK, agent(1))
    for copy in range(2):
        image.write(image.sectors - 32, b"\xff", offset=copy * COPY + 20)
    machine = boot(attach(image), service="Rescue")
    assert "how to start it cannot be read" in machine.screen()
    assert machine.entry.tag == USER_TAG

"""Service partitions that their table has lost."""

import pytest

from beertool.judges import run
from beertool.systems import MIB, ours


@pytest.fixture
def wiped(tool, system, payload):
    """A disk whose GPT is gone, the partition that it had, and its service."""
    disk, file = system("gpt"), payload(8192)
    tool("add", disk, file, "--name", "A", "--at-end")
    part, = ours(disk).values()
    run("sgdisk", "-Z", disk)
    return disk.resize(disk.sectors + 64 * MIB), part, file.read_bytes()


def last(part):
    return part["start"] + part["size"] - 1


@pytest.mark.parametrize("force", [[], ["--force"]])
def test_move_does_not_take_a_partitions_record_for_the_disks(tool, wiped,
                                                              force):
    disk, part, _ = wiped
    tool.refuses("a service partition", "move", disk, "--from", last(part),
                 *force)

"""Give a guest a drive that QEMU would not start with, by a migration."""

import struct

import pytest

from support.buses import attach

IDE_DATA, IDE_DEVICE, IDE_COMMAND, IDENTIFY = 0x1f0, 0x1f6, 0x1f7, 0xec


def migrate(machine, power_on, path, edit=lambda stream: stream):
    """End a guest, and have it go on in power_on(more arguments)."""
    machine.qmp("stop")
    machine.qmp("migrate", uri=f"exec:cat >{path}.part; mv {path}.part {path}")
    machine.wait_until(lambda: path.exists() and machine.qmp(
        "query-migrate")["status"] == "completed", "migration")
    machine.close()
    path.write_bytes(edit(path.read_bytes()))
    machine = power_on(["-S", "-incoming", f"exec:cat {path}"])
    machine.wait_until(lambda: machine.qmp("query-status")["status"]
                       != "inmigrate", "migration")
    path.unlink()
    machine.qmp("cont")
    return machine


def with_identify(power_on, path, changes):
    """Power on with {word: value} in the first IDE disk's IDENTIFY data,
    which QEMU makes once and keeps."""
    machine = power_on(["-S"])
    machine.port(IDE_DEVICE, 0xa0)
    machine.port(IDE_COMMAND, IDENTIFY)
    words = [int(word, 0) for word in machine.batch([f"inw {IDE_DATA}"] * 256)]
    assert any(words), "there is no such disk"

    def edit(stream):
        data = bytearray(stream)
        at = data.index(struct.pack("<56H", *words[:56]))
        for word, value in changes.items():
            struct.pack_into("<H", data, at + 2 * word, value)
        return data
    return migrate(machine, power_on, path, edit)


@pytest.fixture(name="identified")
def identified_fixture(power_on, tmp_path):
    """Boot from an IDE disk that says these words of itself."""
    def start(image, changes, *properties, **options):
        drive = attach(image, "ide", "bus=ide.0", *properties)
        return with_identify(
            lambda more: power_on(drive, more, trace=True, machine="pc",
                                  **options),
            tmp_path / "state", changes).booted()
    return start

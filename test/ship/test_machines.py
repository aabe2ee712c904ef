"""-kernel and reboots, on both of QEMU's machines."""

import pytest

from support.build import hpa_qemu
from support.buses import attach
from support.images import USER_TAG
from support.scenes import HPA, SECTORS, rescue

KERNEL = "-kernel", "/boot/memtest86+x64.bin"


@pytest.fixture(params=["pc", "q35"])
def start(request, disk, power_on):
    """Start a machine whose own controller has a drive that gets locked."""
    return lambda *arguments, **options: power_on(
        attach(disk().protect(HPA, [rescue()]), "ide", "hpa=on", name="disk"),
        arguments, qemu=hpa_qemu(), machine=request.param, policy="lock",
        **options)


def drive(machine):
    return (machine.device("disk", "hpa-current-sectors"),
            machine.device("disk", "hpa-state"))


def test_kernel_starts_with_the_area_locked(start):
    assert drive(start(KERNEL).wait_for("Memtest86+ v")) == (HPA, "locked")


def test_service_starts_ahead_of_the_kernel(start):
    machine = start(KERNEL, service="Rescue").booted()
    assert (machine.entry.tag, drive(machine)[0]) == (1, SECTORS)
    machine.start(machine.vector(0x19))
    assert drive(machine.wait_for("Memtest86+ v")) == (HPA, "locked")


def control_alt_delete(machine):
    machine.qmp("send-key", keys=[{"type": "qcode", "data": key}
                                  for key in ("ctrl", "alt", "delete")])


REBOOTS = {
    "monitor": lambda machine: machine.reset(),
    "keyboard controller": lambda machine: machine.port(0x64, 0xfe),
    "reset register": lambda machine: machine.port(0xcf9, 0x06),
    "jump to FFFF:0": lambda machine: machine.start((0, 0xffff)),
    "Ctrl-Alt-Del": control_alt_delete}


def test_each_kind_of_reboot_opens_the_area_and_locks_it_again(start):
    machine = start(service="Rescue").booted()
    for kind, reboot in REBOOTS.items():
        assert machine.leave(0x19).entry.tag == USER_TAG, kind
        assert drive(machine) == (HPA, "locked"), kind
        reboot(machine)
        assert (machine.booted().entry.tag, drive(machine)[0]) == (
            1, SECTORS), kind

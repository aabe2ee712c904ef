"""What Debian's Linux can and cannot do to an area, under each policy."""

import pytest

from support.build import default_rom, hpa_qemu
from support.buses import attach
from support.linux import ATA_MODULES, Guest, steps
from support.scenes import HPA, SECTORS, rescue

LOOK = """
wait_for /dev/sda
step log sh -c 'dmesg | grep HPA'
step size cat /sys/block/sda/size
"""


@pytest.fixture
def linux(board, tmp_path, disk, setting):
    """Run a script in Linux: with IDE on pc, and AHCI on q35."""
    image = disk().protect(HPA, [rescue()])

    def start(policy, script, *properties, **options):
        return Guest(
            tmp_path, LOOK + script,
            attach(image, "ide", "hpa=on", *properties, name="disk")
            + setting("parties/policy", policy), qemu=hpa_qemu(),
            bios=default_rom(), machine=board, modules=ATA_MODULES,
            **options)
    start.image = image
    return start


@pytest.mark.parametrize("board, policy, size", [
    ("q35", "hide", SECTORS), ("pc", "lock", HPA), ("q35", "freeze", HPA)])
def test_ignore_hpa_reopens_only_a_hidden_area(linux, policy, size):
    with linux(policy, "", append="libata.ignore_hpa=1") as guest:
        seen = steps(guest.finish())
    assert seen["size"] == str(size)


@pytest.mark.parametrize("board, policy, size, state", [
    ("q35", "open", SECTORS, "inactive"), ("pc", "hide", HPA, "inactive"),
    ("q35", "lock", HPA, "locked"), ("pc", "freeze", HPA, "frozen")])
def test_suspend_keeps_size_seal_and_disk(linux, policy, size, state):
    script = """
        echo sleeping; suspend
        step data sh -c 'dd if=/dev/sda skip=5 count=1 2>&- | head -c 5'
        step after cat /sys/block/sda/size
        step hdparm hdparm -N /dev/sda
        echo awake; read"""
    linux.image.write(5, b"intact")
    with linux(policy, script, f"hpa-sectors={HPA}", sleeps=True) as guest:
        guest.wait_for("sleeping")
        guest.wake()
        seen = steps(guest.wait_for("awake"))
        assert guest.qmp.get("disk", "hpa-state") == state
    assert seen["size"] == seen["after"] == str(size)
    assert seen["data"] == "intac"
    assert f"= {size}/{SECTORS}" in seen["hdparm"]
    if policy != "open":
        assert f"HPA detected: current {HPA}, native {SECTORS}" in seen["log"]


@pytest.mark.parametrize("board", ["pc", "q35"])
def test_service_survives_zeros_over_the_whole_disk(linux, boot):
    linux.image.fill(HPA - 1)
    with linux("hide", "dd if=/dev/zero of=/dev/sda bs=1M; sync") as guest:
        guest.finish()
    assert linux.image.read(0) == linux.image.read(HPA - 1) == bytes(512)
    machine = boot(attach(linux.image, "ide", "hpa=on", f"hpa-sectors={HPA}"),
                   qemu=hpa_qemu(), service="Rescue")
    assert machine.entry.tag == 1

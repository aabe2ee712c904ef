"""A seal holds through resets, sleep and what other software does."""

import pytest

from guest.drives import (HIDDEN, PASSWORD_CMOS, Ports, cmos, size, state,
                          stored, suspend_and_wake)
from support.build import hpa_qemu
from support.buses import attach
from support.images import USER_TAG, agent, ccm, pattern
from support.int13 import BUFFER, Drive
from support.records import DRIVE_B, Entry, record
from support.scenes import (HPA, SECTORS, area, messages, open_menu, rescue,
                            visible_sectors)

OWNER = b"the owner's"
SEALS = [("lock", "locked"), ("freeze", "frozen")]
on_ide = pytest.mark.parametrize("ata_bus", ["ide"])


@pytest.fixture
def image(disk):
    return disk().protect(HPA, [rescue()])


@pytest.fixture
def boot_two(disk, image, boot_hpa):
    """Boot with a second drive, "other", on the second IDE channel."""
    def start(also=(), **options):
        other = disk().protect(HPA, [area(0, "Other")])
        return boot_hpa(image, **options, also=[also, attach(
            other, "ide", "bus=ide.1,hpa=on", name="other")])
    return start


@pytest.mark.parametrize("policy", ["lock", "freeze"])
def test_generated_record_is_still_hidden_after_a_reset(
        disk, boot_hpa, setting, policy):
    machine = boot_hpa(disk(), policy=policy, also=setting(
        "parties/record/0", record(SECTORS, HPA, [rescue()])))
    for _ in range(2):
        machine.reset().booted()
        assert (size(machine), state(machine)) == (HPA, "locked")
    assert stored(machine) == SECTORS
    assert messages(machine)[:-1] == (policy == "freeze") * [
        "PARTIES disk 0: not frozen, because a reset would undo its size"]


def test_generated_record_is_frozen_on_a_drive_that_keeps_its_size(
        disk, boot_hpa, setting):
    machine = boot_hpa(disk(), HIDDEN, policy="freeze", also=setting(
        "parties/record/0", record(SECTORS, HPA, [rescue()])))
    machine.reset().booted()
    assert (size(machine), state(machine)) == (HPA, "frozen")


def test_drive_frozen_by_an_earlier_boot_is_frozen_again_after_s3(
        image, boot_hpa):
    machine = boot_hpa(image, policy="freeze").reset().booted()
    suspend_and_wake(machine)
    assert (size(machine), state(machine)) == (HPA, "frozen")


@on_ide
def test_service_keeps_its_trust_through_s3_and_no_longer(image, boot_hpa):
    machine = boot_hpa(image, "x-security=on", policy="freeze",
                       service="Rescue")
    assert not machine.device("disk", "x-security-frozen")
    drive = Drive(suspend_and_wake(machine), 0x80)
    assert drive.read(HPA) == agent(1)
    assert visible_sectors(machine.leave(0x19)) == HPA
    assert (size(machine), state(machine)) == (HPA, "frozen")


def test_area_is_closed_after_a_service_though_nothing_boots(image, boot_hpa):
    image.write(0, bytes(512))
    machine = boot_hpa(image, service="Rescue")
    machine.start(machine.vector(0x19))
    assert size(machine.wait_for("No bootable device")) == HPA


def test_drive_frozen_by_an_earlier_boot_takes_no_raw_command(image, boot_hpa):
    machine = boot_hpa(image, "x-buffer-commands=on", policy="freeze")
    machine.reset().booted()
    machine.write(BUFFER, (512).to_bytes(8, "little"))
    result = Drive(machine, 0x80).call(0x51, al=0, dh=0xf0, cx=0,
                                       es=BUFFER >> 4, bx=0)
    assert result.status == 0x01 and 0x5e not in machine.ata_commands()


@on_ide
@pytest.mark.parametrize("policy, sealed", [("hide", "inactive"), *SEALS])
def test_drive_opened_while_the_menu_waits_is_closed_before_the_boot(
        image, power_on_hpa, policy, sealed):
    machine = power_on_hpa(image, menu=True, policy=policy)
    open_menu(machine)
    assert Ports(machine).resize(SECTORS)
    machine.press("1").booted()
    assert (size(machine), state(machine)) == (HPA, sealed)


@on_ide
def test_lock_taken_off_with_our_password_is_back_at_the_next_jump(
        image, boot_hpa, setting):
    machine = boot_hpa(image, policy="lock",
                       also=setting("parties/password", OWNER))
    assert Ports(machine).unlock(OWNER) and Ports(machine).resize(SECTORS)
    machine.leave(0x19)
    assert (size(machine), state(machine)) == (HPA, "locked")


@on_ide
@pytest.mark.parametrize("policy, sealed", SEALS)
def test_other_disks_are_sealed_while_a_service_runs(boot_two, policy, sealed):
    machine = boot_two(policy=policy, service="Rescue")
    assert (size(machine), state(machine)) == (SECTORS, "inactive")
    assert (size(machine, "other"), state(machine, "other")) == (HPA, sealed)


@on_ide
@pytest.mark.parametrize("password", [None, "ours"])
def test_owners_lock_costs_one_try_however_many_boots_follow(
        boot_two, setting, password):
    machine = boot_two(policy="lock", service="Rescue", also=(
        setting("parties/password", password) if password else ()))
    owner = Ports(machine)
    assert owner.resize(HPA) and owner.lock(OWNER)
    for _ in range(6):
        assert machine.reset().booted().entry.tag == USER_TAG
        assert messages(machine)[1].endswith("by the drive (locked)")
    for _ in range(3):
        assert not owner.unlock(b"a slip")
    assert owner.unlock(OWNER)

    # With that lock gone, the drive is like any other again.
    for _ in range(2):
        assert machine.reset().booted().entry.tag == 1
        assert state(machine.leave(0x19)) == "locked"


@on_ide
def test_lock_replaced_under_b_costs_one_try(disk, boot_hpa):
    machine = boot_hpa(disk().protect(HPA, [area(0, flags=DRIVE_B)]),
                       policy="lock")
    owner = Ports(machine)
    assert owner.unlock(bytes(cmos(machine, i) for i in PASSWORD_CMOS[1:9]))
    assert owner.lock(OWNER)
    for _ in range(6):
        assert Drive(machine, 1).transfer(0x42, 0) == (0x20, 0)
    machine.reset().booted()
    for _ in range(3):
        assert not owner.unlock(b"a slip")
    assert owner.unlock(OWNER)


@on_ide
def test_owners_lock_on_a_drive_with_no_record_is_put_back(
        disk, boot_hpa, setting):
    machine = boot_hpa(disk(), HIDDEN, also=setting("parties/password", OWNER))
    assert Ports(machine).lock(OWNER)
    machine.reset().booted()
    assert (size(machine), state(machine)) == (HPA, "locked")
    assert Ports(machine).unlock(OWNER)


@on_ide
@pytest.mark.parametrize("policy", ["lock", "freeze"])
def test_only_freeze_forbids_a_security_erase(image, boot_hpa, policy):
    machine = boot_hpa(image, "x-security=on", policy=policy)
    forbidden = policy == "freeze"
    assert Ports(machine).erase() != forbidden
    assert image.read(HPA) == (agent(1) if forbidden else bytes(512))


def test_freeze_leaves_the_security_of_a_drive_that_hides_nothing(image,
                                                                  boot_hpa):
    image.partition((0x83, 2048, SECTORS - 2048))
    machine = boot_hpa(image, "x-security=on", policy="freeze")
    assert size(machine) == SECTORS
    assert not machine.device("disk", "x-security-frozen")


def test_security_freeze_that_is_refused_is_reported(image, boot_hpa):
    machine = boot_hpa(image, "x-security=on,x-hpa-abort-command=0xf5",
                       policy="freeze")
    assert state(machine) == "frozen"
    assert ("SECURITY FREEZE LOCK was refused; the drive can still be erased"
            in machine.screen().replace("\n", ""))


@pytest.mark.parametrize("start", [500, 5000])
def test_ccm_does_not_move_the_end_of_a_drive_without_lba(disk, boot, start):
    image = disk(10 * 16 * 63).protect(start, [Entry("Rescue", start, 100)])
    image.write(2, ccm(10, 16, 63))
    machine = boot(attach(image, "ide", "hpa=on,x-chs-only=on",
                          "cyls=10,heads=16,secs=63"), qemu=hpa_qemu())
    assert visible_sectors(machine) == start
    assert Drive(machine, 0x80).write(start, pattern("no")) == 0x01


def test_ccm_geometry_outlasts_a_warm_boot_on_a_frozen_drive(image, boot_hpa):
    image.write(2, ccm(SECTORS // 256, 8, 32))
    machine = boot_hpa(image, policy="freeze")
    assert Drive(machine, 0x80).geometry() == (HPA // 256, 8, 32)
    machine.reset().booted()
    assert Drive(machine, 0x80).geometry() == (HPA // 256, 8, 32)

"""The drive itself hides, locks and freezes the area."""

import pytest

from guest.drives import HIDDEN, cmos, size, state, stored
from support.build import run
from support.buses import attach
from support.images import USER_TAG, agent, pattern
from support.int13 import Drive, HPA as HPA_ACTIVE
from support.machine import FAST_CLOCK
from support.records import BOOTABLE, DRIVE_B, Entry, record
from support.scenes import (HPA, SECTORS, area, messages, rescue,
                            visible_sectors)

HPA_COMMANDS = {0x27, 0x37, 0xf8, 0xf9, 0x78}


def summary(how):
    return f"PARTIES disk 0: 1 service, 8 MiB {how}"


@pytest.fixture
def image(disk):
    return disk().protect(HPA, [rescue()])


@pytest.mark.parametrize("width", ["hpa-lba48=on", "hpa-lba48=off"])
@pytest.mark.parametrize("found", [SECTORS, HPA, HPA + 99, HPA - 99])
def test_drive_is_brought_to_the_records_size_for_good(
        image, boot_hpa, width, found):
    machine = boot_hpa(image, width, f"hpa-sectors={found}")
    assert messages(machine) == [summary("protected by the drive (hidden)")]
    assert (size(machine), stored(machine)) == (HPA, HPA)
    assert visible_sectors(machine) == HPA
    assert state(machine) == "inactive"


def test_drive_past_28_bits_is_hidden(disk, boot_hpa):
    start = (3 << 31) - 4096
    image = disk(3 << 31).protect(start, [Entry("Far", start, 8)])
    machine = boot_hpa(image, f"hpa-sectors={start}", service="Far")
    assert machine.entry.tag == 1
    assert size(machine.leave(0x19)) == start


@pytest.mark.parametrize("policy, sealed, how", [
    ("hide", "inactive", "hidden"), ("lock", "locked", "locked"),
    ("freeze", "frozen", "frozen")])
@pytest.mark.parametrize("way_out", [0x18, 0x19])
def test_area_is_open_for_the_service_and_sealed_after_it(
        image, boot_hpa, policy, sealed, how, way_out):
    machine = boot_hpa(image, HIDDEN, service="Rescue", policy=policy)
    assert messages(machine) == [summary(f"protected by the drive ({how})")]
    assert (machine.entry.tag, size(machine)) == (1, SECTORS)
    assert (stored(machine), state(machine)) == (HPA, "inactive")
    assert Drive(machine, 0x80).read(SECTORS - 1) == image.read(SECTORS - 1)

    machine.leave(way_out)
    assert (size(machine), state(machine)) == (HPA, sealed)


def test_area_is_closed_after_a_service_that_cannot_be_read(image, boot_hpa):
    machine = boot_hpa(image, service="Rescue", bad=[HPA])
    assert (machine.entry.tag, size(machine)) == (USER_TAG, HPA)


def test_area_is_closed_while_the_menu_waits(image, power_on_hpa):
    machine = power_on_hpa(image, menu=True, policy="lock")
    machine.wait_for("Press ESC")
    assert (size(machine), state(machine)) == (HPA, "inactive")


def test_policy_open_shows_all_of_a_hidden_drive_for_this_boot(
        image, boot_hpa):
    machine = boot_hpa(image, HIDDEN, policy="open")
    assert (visible_sectors(machine), stored(machine)) == (SECTORS, HPA)
    assert Drive(machine, 0x80).geometry() == (SECTORS // 1008 - 1, 16, 63)


def test_policy_off_sends_no_hpa_command(image, boot_hpa):
    machine = boot_hpa(image, HIDDEN, policy="off")
    assert not HPA_COMMANDS & set(machine.ata_commands())
    assert visible_sectors(machine) == HPA


def test_drive_without_the_feature_set_gets_no_hpa_command(
        image, boot, ata_bus):
    machine = boot(attach(image, ata_bus), policy="freeze", trace=True,
                   service="Rescue").leave(0x19)
    assert not HPA_COMMANDS & set(machine.ata_commands())
    assert messages(machine) == [summary("protected by INT 13h only")]


@pytest.mark.parametrize("last", [
    b"text " * 100, record(1953525168, 65134, checksum_error=1)],
    ids=["text", "damaged"])
def test_terabyte_drive_with_no_valid_record_gets_no_set_max(
        disk, boot_hpa, last):
    image = disk(1953525168)
    image.write_record(last)
    machine = boot_hpa(image, policy="freeze")
    assert not {0x37, 0xf9} & set(machine.ata_commands())
    assert visible_sectors(machine) == size(machine) == 1953525168


def test_hpa_without_a_record_is_left_as_found(disk, boot_hpa):
    image = disk()
    marker = image.fill(HPA - 1)
    machine = boot_hpa(image, HIDDEN, policy="lock")
    for _ in range(2):
        assert (size(machine), stored(machine)) == (HPA, HPA)
        assert (state(machine), messages(machine)) == ("inactive", [])
        assert visible_sectors(machine) == HPA
        assert Drive(machine, 0x80).read(HPA - 1) == marker
        machine.reset().booted()


def test_generated_record_changes_the_size_only_until_power_off(
        disk, boot_hpa, setting):
    machine = boot_hpa(disk(), also=setting(
        "parties/record/0", record(SECTORS, HPA, [rescue()])))
    assert (size(machine), stored(machine)) == (HPA, SECTORS)


@pytest.mark.parametrize("end, sealed", [(HPA + 2048, "frozen"),
                                         (SECTORS, "inactive")])
def test_stale_record_does_not_shrink_a_drive_over_a_partition(
        image, boot_hpa, end, sealed):
    image.partition((0x83, 2048, end - 2048))
    machine = boot_hpa(image, policy="freeze")
    assert (size(machine), state(machine)) == (end, sealed)


def test_new_partition_table_does_not_open_a_hidden_drive(image, boot_hpa):
    image.partition((0x83, 2048, HPA))
    machine = boot_hpa(image, HIDDEN, policy="freeze", service="Rescue")
    assert "stale record" in messages(machine)[0]
    assert Drive(machine, 0).write(1, pattern("no")) == 0x03
    machine.leave(0x19)
    assert (size(machine), state(machine)) == (HPA, "frozen")
    assert visible_sectors(machine) == HPA


def make_ext4(image):
    run("mkfs.ext4", "-qF", image.path)


def make_fat(image):
    run("mkfs.fat", "-I", image.path)


def make_raid(image):
    image.write(8, bytes.fromhex("fc4e2ba9"))


@pytest.mark.parametrize("make, name", [
    (make_ext4, "ext"), (make_fat, "FAT"), (make_raid, "RAID")])
def test_volume_that_may_fill_the_drive_gets_no_set_max(
        disk, power_on_hpa, make, name):
    image = disk()
    make(image)
    machine = power_on_hpa(image.protect(HPA, [rescue()]), policy="lock")
    machine.wait_for("Booting from")
    assert messages(machine) == [
        f"PARTIES disk 0: no SET MAX: the {name} volume may fill the disk",
        summary("protected by INT 13h only")]
    assert not {0x37, 0xf9} & set(machine.ata_commands())


def test_service_starts_after_a_warm_boot_with_the_drive_locked(
        image, boot_hpa):
    machine = boot_hpa(image, policy="lock", service="Rescue")
    passwords = set()
    for _ in range(7):
        assert machine.entry.tag == 1
        assert state(machine.leave(0x19)) == "locked"
        passwords.add(bytes(cmos(machine, 0x61 + i) for i in range(16)))
        machine.reset().booted()
    assert len(passwords) == 7


def test_password_is_random_with_rdrand_too(image, boot_hpa):
    machine = boot_hpa(image, policy="lock", also=["-cpu", "max"])
    first = [cmos(machine, 0x61 + i) for i in range(16)]
    machine.reset().booted()
    assert first != [cmos(machine, 0x61 + i) for i in range(16)]
    assert state(machine) == "locked"


@pytest.mark.parametrize("ata_bus", ["ide"])
def test_password_comes_from_rdrand_where_there_is_one(image, boot_hpa):
    """QEMU's gives the same numbers for the same seed."""
    def password(seed):
        with boot_hpa(image, policy="lock",
                      also=["-cpu", "max", "-seed", seed]) as machine:
            return [cmos(machine, 0x61 + i) for i in range(8)]
    assert password(1) == password(1) != password(2)


def test_password_setting_needs_no_cmos(image, boot_hpa, setting):
    machine = boot_hpa(image, policy="lock", service="Rescue",
                       also=setting("parties/password", " Secret\r\n"))
    assert state(machine.leave(0x19)) == "locked"
    assert not any(cmos(machine, 0x60 + i) for i in range(18))
    assert machine.reset().booted().entry.tag == 1


def test_password_that_failed_is_not_tried_again(image, boot_hpa):
    machine = boot_hpa(image, policy="lock", service="Rescue").leave(0x19)
    right = [cmos(machine, 0x60 + i) for i in range(18)]
    cmos(machine, 0x61, (right[1] + 1) % 256)
    cmos(machine, 0x62, (right[2] - 1) % 256)
    for _ in range(6):
        assert machine.reset().booted().entry.tag == USER_TAG
        assert "need a power cycle" in messages(machine)[0]
    # Had each boot spent a try, the drive would now refuse this too.
    for i, value in enumerate(right):
        cmos(machine, 0x60 + i, value)
    assert machine.reset().booted().entry.tag == 1


def test_warm_boot_on_a_frozen_drive_asks_for_a_power_cycle(image, boot_hpa):
    machine = boot_hpa(image, policy="freeze", service="Rescue").leave(0x19)
    machine.reset().booted()
    assert (machine.entry.tag, visible_sectors(machine)) == (USER_TAG, HPA)
    assert messages(machine) == [
        "PARTIES disk 0: SET MAX was refused; services need a power cycle",
        'opt/parties/boot: "Rescue" needs a power cycle, if it exists']


def test_power_cycle_thaws_the_drive(image, boot_hpa):
    machine = boot_hpa(image, "hpa-reset=power", policy="freeze",
                       service="Rescue").leave(0x19)
    assert machine.reset().booted().entry.tag == 1


@pytest.mark.parametrize("policy, sealed", [("hide", "inactive"),
                                            ("lock", "locked")])
def test_b_is_served_from_a_closed_drive(disk, boot_hpa, policy, sealed):
    image = disk().protect(HPA, [area(0, flags=DRIVE_B)])
    machine = boot_hpa(image, policy=policy, bad=[HPA + 50])
    drive = Drive(machine, 1)
    for _ in range(6):
        assert drive.read_chs((0, 0, 1)) == agent(1)
    assert drive.write(3, pattern("b", 4096)) == 0
    assert image.read(HPA + 3, 8) == pattern("b", 4096)
    assert drive.transfer(0x42, 48, 4)[1] == 2
    assert (size(machine), state(machine)) == (HPA, sealed)


def test_b_is_not_offered_on_a_frozen_drive(disk, boot_hpa):
    machine = boot_hpa(disk().protect(HPA, [area(0, flags=DRIVE_B)]),
                       policy="freeze")
    assert not Drive(machine, 1).exists()
    assert "Drive B: is not available on a frozen drive" in machine.screen()


@pytest.fixture
def with_rabca(disk):
    image = disk().protect(HPA, rabca=HPA)
    image.write(HPA, agent(7))
    return image


def test_rabca_starts_from_a_locked_drive(with_rabca, boot_hpa):
    machine = boot_hpa(with_rabca, policy="lock")
    assert machine.leave(0x18).entry.tag == 7
    assert state(machine.leave(0x19)) == "locked"


def test_rabca_on_a_frozen_drive_asks_for_a_power_cycle(with_rabca, boot_hpa):
    machine = boot_hpa(with_rabca, policy="freeze")
    machine.start(machine.vector(0x18))
    machine.wait_for("No bootable device")
    assert "the drive is frozen; services need a power" in machine.screen()
    assert "integrity" not in machine.screen()


def test_drive_is_not_frozen_until_something_boots(with_rabca, boot_hpa):
    with_rabca.write(0, bytes(512))
    assert boot_hpa(with_rabca, policy="freeze").entry.tag == 7


@pytest.mark.parametrize("found", [SECTORS, HPA])
def test_record_is_found_below_a_native_max_that_is_too_high(
        image, boot_hpa, found):
    machine = boot_hpa(image, "x-hpa-native-off-by-one=on",
                       f"hpa-sectors={found}", service="Rescue")
    assert messages(machine) == [summary("protected by the drive (hidden)")]
    assert machine.entry.tag == 1
    assert size(machine.leave(0x19)) == HPA


def test_miscounting_drive_with_no_record_keeps_its_size(disk, boot_hpa):
    machine = boot_hpa(disk(), "x-hpa-native-off-by-one=on")
    assert size(machine) == visible_sectors(machine) == SECTORS


def test_28_bit_commands_serve_where_48_bit_ones_abort(image, boot_hpa):
    machine = boot_hpa(image, "x-hpa-abort-ext=on", HIDDEN, service="Rescue")
    assert machine.entry.tag == 1
    assert size(machine.leave(0x19)) == HPA


@pytest.mark.parametrize("fault, line", [
    ("x-hpa-abort-native=on",
     "READ NATIVE MAX was refused; the drive's HPA is not used"),
    ("x-hpa-amac-only=on", None),
    ("x-hpa-ignore-set=on",
     "SET MAX had no effect; the drive is not hiding the area"),
    ("x-hpa-abort-ext=on,x-hpa-abort-command=0xf9",
     "SET MAX was refused; the drive is not hiding the area"),
    ("x-hpa-abort-ext=on,x-hpa-hang-command=0xf9",
     "SET MAX timed out; the drive is not hiding the area"),
    ("hpa-lba48=off,x-hpa-hang-command=0xf8",
     "READ NATIVE MAX timed out; the drive's HPA is not used"),
])
def test_drive_that_will_not_hide_is_protected_by_int_13h(
        image, boot_hpa, fault, line):
    machine = boot_hpa(image, fault, policy="freeze", service="Rescue",
                       also=FAST_CLOCK if "hang" in fault else ())
    assert messages(machine) == (["PARTIES disk 0: " + line] if line else []) \
        + [summary("protected by INT 13h only")]
    assert machine.entry.tag == 1
    assert visible_sectors(machine.leave(0x19)) == HPA
    assert size(machine) == SECTORS
    assert 0x78 not in machine.ata_commands()


# F9h is UNLOCK too, and a wrong password would cost the owner a try.
@pytest.mark.parametrize("fault, opcode, count", [
    ("x-hpa-abort-native=on,hpa-lba48=off", 0xf8, 2),
    ("x-hpa-ignore-set=on,x-hpa-no-security=on", 0xf9, 0),
    ("x-hpa-abort-ext=on,x-hpa-hang-command=0xf9", 0xf9, 1)])
def test_drive_that_will_not_hide_is_sent_nothing_in_vain(
        image, boot_hpa, setting, fault, opcode, count):
    machine = boot_hpa(image, fault, also=[setting("parties/password", "any"),
                                           FAST_CLOCK * ("hang" in fault)])
    assert machine.ata_commands().count(opcode) == count


@pytest.mark.parametrize("policy, opcode", [("lock", 0xf9), ("freeze", 0xf5)])
def test_seal_that_hangs_is_not_tried_again(image, boot_hpa, policy, opcode):
    machine = boot_hpa(image, f"x-security=on,x-hpa-hang-command={opcode}",
                       policy=policy, also=FAST_CLOCK)
    assert "timed out" in messages(machine)[1]
    assert machine.ata_commands().count(opcode) == 1


def test_logical_partition_that_only_the_open_drive_shows_is_found(
        image, boot_hpa):
    image.partition((0x05, 100, 1000))
    image.partition((0x83, 1, 1), (0x05, HPA + 900, 10), lba=100)
    image.partition((0x83, 1, 9), lba=HPA + 1000)
    machine = boot_hpa(image, f"hpa-sectors={HPA}")
    assert f"stale record: a partition ends at {HPA + 1009}" in (
        machine.screen())


def test_drive_closes_when_a_service_leaves_and_nothing_boots(image, boot_hpa):
    image.write(0, bytes(512))
    machine = boot_hpa(image, service="Rescue")
    assert size(machine) == SECTORS
    machine.start(machine.vector(0x18))
    assert size(machine.wait_for("No bootable")) == HPA


def test_drive_that_cannot_lock_is_only_hidden(disk, boot_hpa):
    machine = boot_hpa(disk().protect(HPA, [rescue(flags=BOOTABLE)]),
                       "x-hpa-no-security=on", policy="lock")
    assert messages(machine) == [
        "PARTIES disk 0: the drive has no SET MAX LOCK or FREEZE LOCK",
        summary("protected by the drive (hidden)")]


def test_drive_that_cannot_lock_is_no_news_under_hide(image, boot_hpa):
    assert messages(boot_hpa(image, "x-hpa-no-security=on")) == [
        summary("protected by the drive (hidden)")]


@pytest.mark.parametrize("policy, commands", [
    ("lock", ["SET MAX LOCK"]),
    ("freeze", ["SET MAX FREEZE LOCK", "SECURITY FREEZE LOCK"])])
def test_seal_that_has_no_effect_is_reported(image, boot_hpa, policy,
                                             commands):
    machine = boot_hpa(image, "x-security=on,x-hpa-ignore-seal=on",
                       policy=policy)
    assert [line.partition(" had no effect")[0]
            for line in messages(machine)[1:]] == [
        f"PARTIES disk 0: {command}" for command in commands]
    assert size(machine) == HPA


def test_lock_that_is_refused_is_reported(image, boot_hpa):
    machine = boot_hpa(image, "x-hpa-abort-command=0xf9", policy="lock")
    assert messages(machine)[-1] == ("PARTIES disk 0: SET MAX SET PASSWORD"
                                     " was refused; the area is only hidden")
    assert size(machine) == HPA


def test_drive_without_the_security_set_is_sent_no_security_freeze(
        image, boot_hpa):
    assert 0xf5 not in boot_hpa(image, policy="freeze").ata_commands()


def test_large_drive_is_not_measured_with_28_bits(disk, boot_hpa):
    machine = boot_hpa(disk(3 << 28), "x-hpa-abort-ext=on", HIDDEN)
    assert messages(machine) == ["PARTIES disk 0: READ NATIVE MAX EXT was"
                                 " refused; the drive's HPA is not used"]


def test_miscounting_drive_that_refuses_set_max_has_its_services(
        image, boot_hpa):
    machine = boot_hpa(image, "x-hpa-native-off-by-one=on,x-hpa-abort-ext=on",
                       "x-hpa-abort-command=0xf9", service="Rescue")
    assert machine.entry.tag == 1


@pytest.mark.parametrize("found, bad", [(SECTORS, [SECTORS - 1]),
                                        (HPA, [SECTORS - 1, SECTORS - 2])])
def test_bad_last_sector_is_not_taken_for_a_miscount(disk, boot_hpa, found,
                                                     bad):
    image = disk()
    image.write(SECTORS - 2, record(SECTORS - 1, HPA))
    [line] = messages(boot_hpa(image, f"hpa-sectors={found}", bad=bad))
    assert "cannot read the last sector" in line


def test_signature_beside_a_partition_table_is_no_volume(image, boot_hpa):
    make_raid(image)
    image.partition((0x83, 2048, 1000))
    assert size(boot_hpa(image)) == HPA


@pytest.mark.parametrize("ata_bus", ["ide"])
def test_dpte_says_whether_the_drive_is_hiding_anything(image, boot_hpa):
    drive = Drive(boot_hpa(image, service="Rescue"), 0x80)
    assert not drive.dpte().options & HPA_ACTIVE
    drive.machine.leave(0x19)
    assert drive.dpte().options & HPA_ACTIVE

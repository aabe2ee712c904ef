"""What a boot makes of the bytes that an earlier one left in CMOS."""

import pytest

from guest.drives import PASSWORD_CMOS, Ports, cmos, size, state
from support.build import variant_rom
from support.images import USER_TAG
from support.scenes import HPA, messages, rescue

pytestmark = pytest.mark.parametrize("ata_bus", ["ide"])

SECRET = b"0123456789abcdef"


@pytest.fixture
def image(disk):
    return disk().protect(HPA, [rescue()])


@pytest.fixture
def boot_with_setting(image, boot_hpa, setting):
    return lambda password=SECRET, **options: boot_hpa(
        image, service="Rescue", also=setting("parties/password", password),
        **options).leave(0x19)


def retain(machine, data):
    for offset, value in zip(PASSWORD_CMOS, [*data, -sum(data) % 256]):
        cmos(machine, offset, value)


def starts_service(machine):
    return machine.reset().booted().entry.tag != USER_TAG


def test_bytes_with_a_wrong_sum_are_no_password(image, boot_hpa):
    machine = boot_hpa(image, policy="lock", service="Rescue").leave(0x19)
    cmos(machine, PASSWORD_CMOS[-1], cmos(machine, PASSWORD_CMOS[-1]) ^ 1)
    assert not starts_service(machine)


def test_password_of_16_bytes_from_earlier_firmware_opens_the_drive(
        image, boot_hpa):
    machine = boot_hpa(image, service="Rescue").leave(0x19)
    assert Ports(machine).lock(SECRET)
    retain(machine, b"R" + SECRET)
    assert starts_service(machine)


def test_refusals_of_another_setting_do_not_count(boot_with_setting):
    machine = boot_with_setting(policy="lock")
    retain(machine, b"s" + bytes(8) + b"\xff" * 8)
    assert starts_service(machine)


def test_refusal_is_forgotten_once_the_drive_opens(boot_with_setting):
    machine = boot_with_setting()
    owner = Ports(machine)
    assert owner.lock(b"another") and not starts_service(machine)
    assert owner.unlock(b"another") and starts_service(machine)
    machine.leave(0x19)
    assert owner.lock(SECRET) and starts_service(machine)


def test_setting_that_is_too_long_yields_to_a_random_password(
        boot_with_setting):
    machine = boot_with_setting(b"x" * 33, policy="lock")
    assert "longer than 32 bytes" in messages(machine)[0]
    assert not Ports(machine).unlock(b"x" * 32)
    assert starts_service(machine)


def test_our_lock_goes_with_the_record(image, boot_hpa):
    machine = boot_hpa(image, policy="lock")
    image.write_record(bytes(512))
    machine.reset().booted()
    assert (size(machine), state(machine)) == (HPA, "unlocked")


def test_password_is_kept_where_the_build_says(image, boot_hpa):
    machine = boot_hpa(image, policy="lock", service="Rescue",
                       rom=variant_rom()).leave(0x19)
    assert not any(cmos(machine, offset) for offset in range(0x60, 0x6e))
    assert any(cmos(machine, offset) for offset in range(0x6e, 0x80))
    assert machine.reset().booted().entry.tag == 1

"""What IDENTIFY DEVICE says of the feature set and the size."""

import pytest

from qemu.drive import (ABRT, AMAC, NATIVE, NATIVE_MAX, NATIVE_MAX_EXT, OK,
                        SET_MAX, USER, VERIFY_EXT)
from qemu.hosts import SECTOR, Ahci
from support.qemu import QmpError


def test_the_feature_set_is_advertised(plug, adapter):
    identity = plug().identify()
    for word, bit in (82, 10), (85, 10), (83, 8), (84, 1), (87, 1):
        assert identity.bit(word, bit), (word, bit)
    assert not identity.bit(86, 8)
    assert not identity.bit(119, 8)
    assert identity.bit(78, 6) == identity.bit(79, 6) == (adapter is Ahci)
    assert identity.sectors28 == identity.sectors48 == NATIVE


def test_the_checksum_follows_every_change(plug):
    drive = plug()
    seen = [drive.identify().data]
    for change in (lambda: drive.resize(USER), drive.set_password,
                   lambda: drive.run(0xef, count=0x22, features=3).error):
        assert change() == OK
        seen.append(drive.identify().data)
    assert len(set(seen)) == 4
    assert all(data[510] == 0xa5 and sum(data) % 256 == 0 for data in seen)


def test_the_write_cache_switch_keeps_the_hpa_bit(plug):
    drive = plug()
    assert drive.run(0xef, features=0x02).error == OK
    assert drive.identify().bit(85, 10)


def test_every_size_follows_the_limit(plug):
    identity = plug(f"hpa-sectors={USER}").identify()
    words = identity.words
    assert identity.sectors28 == identity.sectors48 == USER
    assert (words[1], words[3], words[6]) == (99, 16, 63)
    assert words[54:57] == (99, 16, 63)
    assert words[57] | words[58] << 16 == 99 * 16 * 63


def test_the_28_bit_size_is_capped(plug):
    drive = plug(sectors=1 << 33)
    for sectors, sectors28 in (1 << 32, 0x0fffffff), (USER, USER):
        assert drive.resize(sectors) == OK
        identity = drive.identify()
        assert (identity.sectors48, identity.sectors28) == (sectors, sectors28)


def test_a_28_bit_drive_has_no_48_bit_commands(plug):
    drive = plug("hpa-lba48=off")
    identity = drive.identify()
    assert not identity.bit(83, 10) and not identity.bit(86, 10)
    assert not identity.bit(76, 8)
    assert (identity.sectors28, identity.sectors48) == (NATIVE, 0)
    for opcode in NATIVE_MAX_EXT, VERIFY_EXT, 0xea:
        assert drive.run(opcode, count=1).error == ABRT
    for opcode in 0x24, 0x25, 0x29:
        assert drive.run(opcode, 0, 1, receive=SECTOR).error == ABRT
    assert drive.resize(USER, ext=False) == OK
    assert drive.size() == USER


def test_without_the_property_the_drive_has_none_of_it(plug):
    drive = plug(hpa=False, bad=5)
    identity = drive.identify()
    assert [identity.words[w] for w in (78, 82, 83, 84, 86, 255)] == [
        0, 0x4021, 0x7400, 0x4000, 0x3400, 0]
    assert drive.run(NATIVE_MAX).lba == NATIVE - 1
    refusal = drive.run(SET_MAX, USER - 1)
    assert (refusal.status, refusal.error) == (0x41, ABRT)
    assert drive.resize(USER) == ABRT
    assert drive.run(AMAC).error == ABRT
    assert drive.smart(0xd4, 0x81).error == ABRT
    assert drive.run(VERIFY_EXT, 5, 1).error == OK
    assert drive.read(NATIVE).error == ABRT
    with pytest.raises(QmpError, match="does not have hpa=on"):
        drive.state()

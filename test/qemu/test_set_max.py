"""READ NATIVE MAX ADDRESS and SET MAX ADDRESS."""

import pytest

from qemu.drive import (ABRT, IDNF, NATIVE, NATIVE_MAX, NATIVE_MAX_EXT, OK,
                        SET_MAX, SET_MAX_EXT, USER)
from qemu.hosts import SECTOR, Ahci

both_widths = pytest.mark.parametrize("ext", [False, True], ids=["28", "48"])
BIG = 0x0123456789


@both_widths
def test_the_limit_moves_and_the_native_size_stays(plug, ext):
    drive = plug()
    for sectors in USER, 1, NATIVE - 1, NATIVE:
        assert drive.resize(sectors, ext=ext) == OK
        assert drive.size() == drive.property("hpa-current-sectors") == sectors
        assert drive.property("hpa-stored-sectors") == NATIVE
        assert drive.run(NATIVE_MAX).lba == NATIVE - 1
        assert drive.run(NATIVE_MAX_EXT).lba == NATIVE - 1


@both_widths
def test_a_size_above_the_native_one_is_aborted(plug, ext):
    drive = plug(f"hpa-sectors={USER}")
    assert drive.resize(NATIVE + 1, ext=ext) == ABRT
    assert drive.size() == USER


@pytest.mark.parametrize("read, set_max, other", [
    (NATIVE_MAX, SET_MAX, NATIVE_MAX_EXT),
    (NATIVE_MAX_EXT, SET_MAX_EXT, NATIVE_MAX)], ids=["28", "48"])
def test_set_max_must_come_straight_after_its_read(plug, adapter, read,
                                                   set_max, other):
    drive = plug()
    assert drive.run(set_max, USER - 1).error == ABRT
    between = [drive.identify, drive.host.soft_reset, drive.host.recover,
               drive.system_reset, lambda: drive.run(other),
               lambda: drive.run(0xff), lambda: drive.run(set_max, NATIVE - 1)]
    if adapter is Ahci:
        between.append(lambda: drive.run(0x60, 0, 1, receive=SECTOR))
    for step in between:
        assert drive.run(read).error == OK
        step()
        assert drive.run(set_max, USER - 1).error == ABRT
    assert drive.size() == NATIVE


@both_widths
def test_only_one_non_volatile_set_is_allowed(plug, ext):
    drive = plug()
    assert drive.resize(NATIVE + 1, keep=True, ext=ext) == ABRT
    assert drive.resize(USER, keep=True, ext=ext) == OK
    assert drive.resize(USER + 1, keep=True, ext=ext) == IDNF
    assert drive.size() == USER
    assert drive.resize(USER + 2, ext=ext) == OK
    assert drive.size() == USER + 2
    assert drive.property("hpa-stored-sectors") == USER


@both_widths
def test_an_area_belongs_to_the_width_that_made_it(plug, ext):
    drive = plug()
    assert drive.resize(USER, keep=True, ext=ext) == OK
    assert drive.resize(NATIVE, ext=not ext) == ABRT
    drive.system_reset()
    assert drive.resize(NATIVE, ext=not ext) == ABRT
    assert drive.resize(NATIVE, ext=ext) == OK
    assert drive.resize(USER, ext=not ext) == OK


@both_widths
def test_either_width_opens_the_area_given_at_power_on(plug, ext):
    drive = plug(f"hpa-sectors={USER}")
    assert drive.property("hpa-stored-sectors") == USER
    assert drive.resize(NATIVE, ext=ext) == OK
    assert drive.size() == NATIVE


def test_addresses_past_32_bits_use_the_high_registers(plug):
    drive = plug(sectors=BIG)
    assert drive.run(NATIVE_MAX_EXT).lba == BIG - 1
    assert drive.resize(BIG - 1000) == OK
    assert drive.size() == BIG - 1000
    assert drive.read(BIG - 1001).error == OK
    assert drive.read(BIG - 1000).error == IDNF


def test_the_clamped_28_bit_answer_stands_for_the_whole_drive(plug):
    drive = plug(f"hpa-sectors={USER}", sectors=BIG)
    assert drive.run(NATIVE_MAX).lba == 0x0ffffffe
    assert drive.run(SET_MAX, 0x0ffffffe).error == OK
    assert drive.size() == BIG


def test_only_the_28_bit_commands_take_chs(plug):
    def chs(cylinder, head, sector):
        return head << 24 | cylinder << 8 | sector

    drive = plug()
    assert drive.run(NATIVE_MAX_EXT, mode=0).error == ABRT
    assert drive.run(NATIVE_MAX, mode=0).lba == chs(129, 15, 63)
    assert drive.run(SET_MAX, chs(49, 15, 63), mode=0).error == OK
    assert drive.size() == 50 * 16 * 63


def test_a_geometry_without_sectors_is_refused_not_divided_by(plug):
    drive = plug()
    assert drive.run(0x91, count=0, mode=0).error == OK
    assert drive.run(NATIVE_MAX, mode=0).error == ABRT
    assert drive.run(0x40, 1, 2, mode=0).error == IDNF


def test_a_limit_outlasts_the_growth_of_the_image(plug):
    drive = plug()
    drive.machine.qmp("block_resize", device="medium",
                      size=2 * NATIVE * SECTOR)
    assert drive.size() == 2 * NATIVE
    assert drive.resize(USER) == OK
    drive.machine.qmp("block_resize", device="medium",
                      size=3 * NATIVE * SECTOR)
    assert drive.size() == USER
    assert drive.run(NATIVE_MAX_EXT).lba == 3 * NATIVE - 1

"""The SET MAX security extension."""

import pytest

from qemu.drive import (ABRT, NATIVE, NATIVE_MAX, OK, PASSWORD, SET_MAX, USER,
                        password_block)

WRONG = PASSWORD[:31] + b"x"

# The state that each command leads to.  All the others are aborted.
TRANSITIONS = {
    "inactive": {"set_password": "unlocked"},
    "unlocked": {"set_password": "unlocked", "lock": "locked",
                 "freeze": "frozen"},
    "locked": {"unlock": "unlocked", "freeze": "frozen"},
    "frozen": {},
}


@pytest.mark.parametrize("state", TRANSITIONS)
def test_each_state_takes_only_its_own_commands(plug, state):
    drive = plug("hpa-reset=power")
    for command in "set_password", "lock", "unlock", "freeze":
        drive.enter(state)
        assert drive.identify().bit(86, 8) == (state != "inactive")
        target = TRANSITIONS[state].get(command)
        assert getattr(drive, command)() == (OK if target else ABRT), command
        assert drive.state() == (target or state)
        drive.system_reset()


@pytest.mark.parametrize("state, moves", [
    ("unlocked", True), ("locked", False), ("frozen", False)])
def test_lock_and_freeze_fix_the_limit(plug, state, moves):
    drive = plug(f"hpa-sectors={USER}")
    drive.enter(state)
    for ext in False, True:
        assert drive.resize(NATIVE, ext=ext) == (OK if moves else ABRT)
    assert drive.size() == (NATIVE if moves else USER)


@pytest.mark.parametrize("misses, answer", [(4, OK), (5, ABRT)])
def test_unlock_has_five_tries(plug, misses, answer):
    drive = plug()
    drive.enter("locked")
    for _ in range(misses):
        assert drive.unlock(WRONG) == ABRT
    assert drive.unlock() == answer
    assert drive.resize(USER) == answer


def test_locking_again_restores_the_tries(plug):
    drive = plug()
    drive.enter("unlocked")
    for _ in range(2):
        assert drive.lock() == OK
        assert [drive.unlock(WRONG) for _ in range(4)] == [ABRT] * 4
        assert drive.unlock() == OK


def test_a_new_password_replaces_the_old(plug):
    drive = plug()
    drive.enter("unlocked")
    assert drive.set_password(WRONG) == drive.lock() == OK
    assert drive.unlock() == ABRT
    assert drive.unlock(WRONG) == OK


def test_the_password_is_bytes_2_to_33(plug):
    drive = plug()
    drive.enter("locked")
    assert drive.unlock(b"x" + PASSWORD[1:]) == ABRT
    block = b"xx" + password_block(PASSWORD)[2:34] + b"x" * 478
    assert drive.run(SET_MAX, 0, 1, 3, block).error == OK


def test_straight_after_f8h_a_subcommand_sets_the_size(plug):
    drive = plug()
    drive.enter("unlocked")
    assert drive.run(NATIVE_MAX).error == OK
    assert drive.run(SET_MAX, USER - 1, features=2).error == OK
    assert (drive.size(), drive.state()) == (USER, "unlocked")


def test_other_subcommands_are_aborted(plug):
    drive = plug()
    drive.enter("unlocked")
    for features in 0, 5, 6, 0xff:
        assert drive.run(SET_MAX, features=features).error == ABRT

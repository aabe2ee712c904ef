"""The drive's state survives migration and snapshots."""

import pytest

from qemu.drive import (ABRT, IDNF, NATIVE, NATIVE_MAX_EXT, OK, PASSWORD,
                        SECURITY_FREEZE, SET_MAX, SET_MAX_EXT, UNC, USER,
                        VERIFY_EXT, password_block, smart_command)
from qemu.hosts import SECTOR, Command, Ide, wait_while

VOLATILE = USER + 500


@pytest.fixture
def migrate(plug, tmp_path):
    def move(source, *properties, **options):
        def unfinished():
            status = source.machine.qmp("query-migrate")["status"]
            assert status != "failed"
            return status != "completed"

        target = plug(*properties, incoming=True, **options)
        address = f"exec:cat >{tmp_path}/state"
        source.machine.qmp("migrate", uri=address)
        wait_while(unfinished)
        source.machine.close()
        target.machine.qmp("migrate-incoming", uri=address.replace(">", "<"))
        return target

    return move


def arrived(drive):
    drive.machine.qmp.wait_event("RESUME")
    return drive


def use(drive):
    assert drive.resize(USER, keep=True) == drive.resize(VOLATILE) == OK
    drive.enter("locked")
    assert [drive.unlock(bytes(32)) for _ in range(4)] == [ABRT] * 4


def check_used(drive):
    assert (drive.size(), drive.state()) == (VOLATILE, "locked")
    assert drive.read(VOLATILE).error == IDNF
    assert drive.unlock() == OK
    assert drive.resize(NATIVE, ext=False) == ABRT
    assert drive.resize(NATIVE, keep=True) == IDNF
    drive.host.recover()
    assert drive.size() == VOLATILE
    drive.system_reset()
    assert drive.size() == USER


def test_migration_carries_the_limits_and_the_lock(plug, migrate):
    source = plug()
    use(source)
    check_used(arrived(migrate(source)))


def test_migration_gives_no_fresh_tries(plug, migrate):
    source = plug()
    use(source)
    target = arrived(migrate(source))
    assert target.unlock(bytes(32)) == target.unlock() == ABRT


def test_migration_keeps_the_security_set_frozen(plug, migrate):
    source = plug("x-security=on")
    assert source.run(SECURITY_FREEZE).error == OK
    target = arrived(migrate(source, "x-security=on"))
    assert target.property("x-security-frozen") is True


def test_a_snapshot_brings_back_the_limits_and_the_lock(plug):
    drive = plug(qcow2=True)
    use(drive)
    drive.machine.monitor("savevm used")
    drive.suspend_and_wake()
    assert drive.resize(NATIVE, keep=True) == OK
    drive.machine.monitor("loadvm used")
    check_used(drive)


def test_a_snapshot_undoes_a_later_freeze(plug):
    drive = plug(qcow2=True)
    drive.machine.monitor("savevm fresh")
    assert drive.resize(USER, keep=True) == OK
    drive.enter("frozen")
    drive.machine.monitor("loadvm fresh")
    assert (drive.size(), drive.state()) == (NATIVE, "inactive")


def test_set_max_may_follow_its_read_on_the_other_machine(plug, migrate):
    source = plug()
    assert source.run(NATIVE_MAX_EXT).error == OK
    assert arrived(migrate(source)).run(SET_MAX_EXT, USER - 1).error == OK


@pytest.mark.parametrize("adapter", [Ide], ids=["ide"])
def test_a_password_may_follow_its_command(plug, migrate):
    source = plug()
    source.enter("locked")
    unlock = Command(SET_MAX, 0, 1, 3, password_block(PASSWORD))
    source.host.issue(unlock)
    target = arrived(migrate(source))
    assert target.host.finish(unlock).error == OK
    assert target.state() == "unlocked"


def test_a_captive_self_test_ends_on_the_other_machine(plug, migrate):
    source = plug()
    test = smart_command(0xd4, 0x81)
    source.host.issue(test)
    target = arrived(migrate(source))
    assert target.host.busy()
    target.machine.advance(999)
    assert target.host.finish(test).error == OK
    assert target.smart(0xd5, 6, SECTOR).data[2:4] == b"\x81\x00"


def test_a_verify_ends_on_the_other_machine(plug, migrate):
    source = plug(slow=True)
    verify = Command(VERIFY_EXT, 0, 0)
    source.host.issue(verify)
    target = arrived(migrate(source, bad=65535))
    target.machine.advance(1)
    result = target.host.finish(verify)
    assert (result.error, result.lba) == (UNC, 65535)


def test_a_drive_without_the_feature_set_refuses_the_state(plug, migrate):
    target = migrate(plug(), hpa=False)
    assert target.machine.process.wait() == 1
    assert "the saved drive has hpa=on" in target.machine.log("errors")

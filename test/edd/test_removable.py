"""Functions 45h, 46h, 49h and 20h, judged by QEMU's own view of the tray."""

import pytest

from support import buses
from support.int13 import Drive
from support.usbstick import Stick

LOCK, UNLOCK, QUERY = range(3)
CHANGED, NO_MEDIUM = 0x06, 0x31
NOT_LOCKED, LOCKED, NOT_REMOVABLE, IN_USE, TOO_MANY, FAILED = range(0xb0, 0xb6)


@pytest.fixture(params=[*(f"{bus}/cd" for bus in buses.CD),
                        "virtio-scsi/hd", "usb-xhci/hd"])
def drive(request, second, disc, disk):
    bus, kind = request.param.split("/")
    make = (lambda: disk(8000)) if kind == "hd" else lambda: disc(
        name=str(len(media)), sectors=4000 + len(media))
    media = []
    media.append(make())
    media.append(make())
    drive = second(media[0], bus, *["removable=on"] * (kind == "hd"),
                   kind=kind)
    drive.spare = media[1]
    return drive


def state(drive):
    """Whether the medium is locked, and whether the tray is open."""
    block, = (block for block in drive.machine.qmp("query-block")
              if block["device"] == "second-medium")
    return block["locked"], block["tray_open"]


def lock(drive, what):
    result = drive.call(0x45, al=what)
    return result.status, result.al


def insert_spare(drive):
    drive.machine.qmp("blockdev-change-medium", device="second-medium",
                      filename=str(drive.spare.path), format="raw")


def test_45h_locks_until_the_last_unlock(drive):
    assert lock(drive, QUERY) == (0, 0)
    assert lock(drive, LOCK) == lock(drive, LOCK) == (0, 1)
    assert lock(drive, UNLOCK) == lock(drive, QUERY) == (0, 1)
    assert state(drive) == (True, False)
    assert lock(drive, UNLOCK) == (0, 0)
    assert state(drive) == (False, False)
    assert lock(drive, UNLOCK)[0] == NOT_LOCKED


@pytest.fixture
def cd(second, disc):
    return second(disc(), "ide", "bus=ide.1", kind="cd")


@pytest.mark.core
def test_45h_counts_255_locks(cd):
    assert [lock(cd, LOCK)[0] for _ in range(256)] == [0] * 255 + [TOO_MANY]
    assert [lock(cd, UNLOCK)[1] for _ in range(255)] == [1] * 254 + [0]


def test_45h_locks_an_empty_drive(second):
    assert lock(second(None, "ide", kind="cd"), LOCK) == (0, 1)


def test_45h_refuses_other_subfunctions(cd):
    assert lock(cd, 3)[0] == lock(cd, 0xff)[0] == 0x01


def test_45h_locks_end_with_a_reset(cd):
    lock(cd, LOCK)
    cd.machine.reset().booted()
    assert lock(cd, QUERY) == (0, 0) and not state(cd)[0]


def test_45h_succeeds_on_a_fixed_disk(on_bus):
    drive = on_bus()
    assert [lock(drive, what) for what in range(3)] == [(0, 0)] * 3


def test_46h_ejects_unless_locked_or_empty(drive):
    lock(drive, LOCK)
    assert drive.call(0x46, al=0).status == LOCKED
    lock(drive, UNLOCK)
    assert state(drive) == (False, False)
    assert drive.call(0x46, al=0).status == 0
    assert state(drive) == (False, True)
    assert drive.call(0x46, al=0).status == NO_MEDIUM
    assert drive.transfer(0x42, 0) == (NO_MEDIUM, 0)


def test_46h_refuses_a_fixed_disk(on_bus):
    assert on_bus().call(0x46, al=0).status == NOT_REMOVABLE


@pytest.mark.parametrize("answer", [LOCKED, IN_USE])
def test_46h_obeys_int_15h(cd, answer):
    # mov %ax,0x500; mov %dl,0x502 (both by SS=0x9000); mov $answer,%ah; stc
    code = bytes.fromhex(f"36a30005 3688160205 b4{answer:x} f9 ca0200")
    offset, segment = cd.machine.load(code)
    cd.machine.write(0x15 * 4, (segment << 16 | offset).to_bytes(4, "little"))
    assert cd.call(0x46, al=0).status == answer
    assert cd.machine.read(0x90501, 2) == b"\x52\xe0"
    assert state(cd) == (False, False)


def test_46h_reports_an_eject_that_the_drive_refuses(cd):
    """Another program has locked the door, behind the BIOS's back."""
    machine = cd.machine
    machine.port(0x176, 0xa0)
    machine.port(0x177, 0xa0)
    for word in 0x1e, 0, 1, 0, 0, 0:
        machine.qtest(f"outw 0x170 {word}")
    assert cd.call(0x46, al=0).status == FAILED


def test_49h_reports_a_change_once(drive):
    drive.call(0x49)
    assert drive.call(0x49).status == 0
    data = drive.spare.fill(drive.spare.sectors - 1)
    insert_spare(drive)
    assert [drive.call(0x49).status for _ in range(2)] == [CHANGED, 0]
    assert drive.parameters().sectors == drive.spare.sectors
    assert drive.read(drive.spare.sectors - 1) == data


def test_49h_keeps_a_change_that_a_read_saw_first(drive):
    drive.call(0x49)
    insert_spare(drive)
    assert drive.transfer(0x42, 0) == (CHANGED, 0)
    assert drive.read(0) == drive.spare.read(0)
    assert drive.call(0x49).status == CHANGED


def test_49h_succeeds_on_a_fixed_disk(on_bus):
    assert on_bus().call(0x49).status == 0


def test_20h_says_whether_a_removable_drive_has_a_medium(cd):
    result = cd.call(0x20)
    assert (result.status, result.al) == (0, 0x10)
    cd.machine.qmp("eject", id="second")
    assert cd.call(0x20).status == NO_MEDIUM


@pytest.fixture
def floppy(on_bus, disk):
    def start(sectors):
        drive = on_bus(also=["-boot", "order=c", buses.floppy(disk(sectors))])
        drive.number = 0
        return drive
    return start


@pytest.mark.parametrize("sectors, media", [(2880, 4), (5760, 6), (1440, 3),
                                            (2400, 0x0d)])
def test_20h_names_the_floppy_in_the_drive(floppy, sectors, media):
    result = floppy(sectors).call(0x20)
    assert (result.status, result.al) == (0, media)


def test_18h_gives_a_table_for_the_format_of_the_drive(floppy):
    drive = floppy(2880)
    result = drive.call(0x18, ch=79, cl=18)
    assert result.status == 0
    assert drive.machine.read(result.es * 16 + result.di + 3, 2) == b"\2\x12"
    assert drive.call(0x18, ch=79, cl=21).status == 0x0c


def test_49h_counts_an_empty_drive_as_changed_each_time(second):
    cd = second(None, "ide", kind="cd")
    assert [cd.call(0x49).status for _ in range(3)] == [0x06] * 3


def test_20h_refuses_a_fixed_disk(on_bus):
    assert on_bus("virtio-scsi").call(0x20).status == 0x01


def test_20h_says_that_a_floppy_drive_is_empty(on_bus):
    drive = on_bus(also=["-boot", "order=c", "-drive", "if=floppy"])
    assert Drive(drive.machine, 0).call(0x20).status == NO_MEDIUM


def test_45h_tells_the_drive_only_of_the_first_lock(disk, boot):
    with Stick(disk(), "usb-xhci") as stick:
        drive = Drive(boot(stick.arguments), 0x80)
        for what in 0, 0, 1, 1:
            assert lock(drive, what)[0] == 0
        assert [command.cdb[4] for command in stick.commands
                if command.opcode == 0x1e] == [1, 0]


def test_48h_keeps_the_size_of_a_medium_that_cannot_be_measured(disk, boot):
    with Stick(disk(), "usb-xhci") as stick:
        drive = Drive(boot(stick.arguments), 0x80)
        assert drive.call(0x46).status == 0
        stick.unknown.add(0x25)
        assert drive.parameters().sectors == stick.image.sectors

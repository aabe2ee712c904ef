"""USB sticks that stall, hang and miscount, as real ones do."""

import contextlib

import pytest

from support.build import distribution_rom
from support.buses import attach
from support.images import USER_TAG, pattern
from support.int13 import BUFFER, FILL, Drive
from support.scsidisk import READS, SYNCHRONIZE_CACHE, Quirk, covers
from support.uas import Bridge
from support.usbredir import Stall
from support.usbstick import BUSES, Stick

BAD = 117
UNREADABLE = 0x04, 0x10
READ_PROTECTED, WRITE_FAULT = 0xb6, 0xcc
RESET_RECOVERY = ["reset", "clear in", "clear out"]
# With FAST_CLOCK, time-outs would run out before the mock could answer.
BRISK_CLOCK = "-icount", "shift=7"
DATA = pattern("new", 40 * 512)

every_controller = pytest.mark.parametrize("bus", BUSES)


@pytest.fixture
def plug(disk, boot):
    """Boot from a new stick; return its drive, and the stick."""
    with contextlib.ExitStack() as sticks:
        def start(bus, *arguments, **options):
            stick = sticks.enter_context(Stick(disk(), bus, **options))
            stick.image.fill(100, 40)
            return Drive(boot(stick.arguments, arguments), 0x80), stick
        yield start


def assert_works(drive, stick):
    data = pattern(len(stick.commands), 3 * 512)
    assert drive.read(BAD + 1, 3) == stick.image.read(BAD + 1, 3)
    assert drive.write(5000, data) == 0
    assert stick.image.read(5000, 3) == data


def read_meets(fault, drive, stick):
    """Whatever a read counts as good is right; return its result."""
    stick.faults[BAD] = fault
    drive.machine.write(BUFFER, FILL * len(DATA))
    status, count = drive.transfer(0x42, 100, 40)
    assert not stick.faults and (status == 0) == (count == 40)
    assert drive.machine.read(BUFFER, len(DATA)).startswith(
        stick.image.read(100, count))
    return status


def write_meets(fault, drive, stick):
    stick.faults[BAD] = fault
    drive.machine.write(BUFFER, DATA)
    status, count = drive.transfer(0x43, 100, 40)
    assert not stick.faults and (status == 0) == (count == 40)
    assert DATA.startswith(stick.image.read(100, count))
    assert not any(stick.image.read(99) + stick.image.read(140))
    return status


@every_controller
def test_42h_and_43h_move_many_sectors_of_a_stick(plug, bus):
    drive, stick = plug(bus)
    assert drive.read(100, 40) == stick.image.read(100, 40)
    assert drive.write(200, DATA) == 0
    assert stick.image.read(200, 41) == DATA + bytes(512)
    assert stick.recoveries() == []


@every_controller
def test_42h_outlives_a_stick_that_claims_a_sector_too_many(plug, bus):
    drive, stick = plug(bus, extra=1)
    last = stick.image.sectors - 1
    data = stick.image.fill(last)
    for function in 0x42, 0x43, 0x44:
        status, count = drive.transfer(function, last + 1)
        assert status != 0 and count == 0
        assert drive.read(last) == data
    assert_works(drive, stick)


@every_controller
def test_42h_fails_on_the_bad_sector_of_a_stick_alone(plug, bus):
    drive, stick = plug(bus, bad={BAD})
    for function in 0x42, 0x44:
        status, count = drive.transfer(function, 100, 40)
        assert status in UNREADABLE and count == 17
    assert drive.machine.read(BUFFER, 17 * 512) == stick.image.read(100, 17)
    assert_works(drive, stick)
    # A stalled data phase is no cause for a reset.
    assert set(stick.recoveries()) == {"clear in"}


@every_controller
def test_43h_fails_on_the_bad_sector_of_a_stick_alone(plug, bus):
    drive, stick = plug(bus, bad={BAD})
    drive.machine.write(BUFFER, DATA)
    assert drive.transfer(0x43, 100, 40) == (WRITE_FAULT, 17)
    assert stick.image.read(100, 17) == DATA[:17 * 512]
    assert_works(drive, stick)
    assert set(stick.recoveries()) == {"clear out"}


@every_controller
def test_42h_and_43h_ask_again_for_a_stalled_status(plug, bus):
    drive, stick = plug(bus)
    for meets in read_meets, write_meets:
        assert meets("stalled csw", drive, stick) == 0
    assert stick.recoveries() == ["clear in"] * 2


@every_controller
def test_42h_and_43h_reset_a_stick_after_a_phase_error(plug, bus):
    drive, stick = plug(bus)
    for meets in read_meets, write_meets:
        stick.requests.clear()
        meets("phase error", drive, stick)
        assert_works(drive, stick)
        assert stick.recoveries() == RESET_RECOVERY


@every_controller
@pytest.mark.parametrize("fault", ["short", "short success"])
def test_42h_and_43h_count_only_what_a_stick_moved(plug, bus, fault):
    drive, stick = plug(bus)
    for meets in read_meets, write_meets:
        meets(fault, drive, stick)
        assert_works(drive, stick)


@every_controller
def test_44h_reads_a_stick_that_has_no_verify_command(plug, bus):
    drive, stick = plug(bus, bad={BAD}, unknown={0x2f, 0x8f})
    assert drive.transfer(0x44, BAD + 1, 10) == (0, 10)
    status, count = drive.transfer(0x44, BAD - 2, 4)
    assert status in UNREADABLE and count == 2


def test_42h_and_43h_send_a_small_stick_no_command_of_16_bytes(plug):
    """Many sticks have none, and some hang on one."""
    drive, stick = plug("usb-ehci")
    assert_works(drive, stick)
    assert drive.transfer(0x44, 100, 4) == (0, 4)
    assert max(command.opcode for command in stick.commands) < 0x80


# On OHCI and xHCI, even this clock takes half a minute to a time-out.
@pytest.mark.parametrize("bus, meets", [("usb-uhci", read_meets),
                                        ("usb-ehci", write_meets)])
def test_42h_and_43h_reset_a_stick_that_hangs(plug, bus, meets):
    drive, stick = plug(bus, BRISK_CLOCK)
    assert meets("hang", drive, stick) in (0, 0x80)
    assert_works(drive, stick)
    assert stick.recoveries() == RESET_RECOVERY


def test_42h_resets_the_port_of_a_hung_stick_that_refuses_a_reset(plug):
    drive, stick = plug("usb-ehci", BRISK_CLOCK, busy=1)
    assert read_meets("hang", drive, stick) == 0x80
    assert_works(drive, stick)
    assert stick.recoveries() == RESET_RECOVERY


def wedges_at(sector):
    return lambda command: Quirk(wedge=covers(command, sector))


@pytest.mark.parametrize("bus, hub", [
    *((bus, False) for bus in BUSES),
    ("usb-uhci", True), ("usb-ohci", True), ("usb-xhci", True)])
def test_42h_resets_the_port_of_a_stick_that_is_wedged(plug, tmp_path, bus,
                                                       hub):
    # On QEMU's OHCI, the threads that poll a hub's other ports spoil a
    # transfer that is still under way, for the distribution's ROM too.
    (off := tmp_path / "off").write_bytes(b"\0")
    no_threads = ["-fw_cfg", f"name=etc/threads,file={off}"]
    drive, stick = plug(bus, no_threads * (hub and bus == "usb-ohci"), hub=hub,
                        quirk=wedges_at(BAD))
    assert drive.transfer(0x42, BAD) == (0x20, 0)
    assert not stick.wedged
    assert_works(drive, stick)


@every_controller
def test_stick_that_wedges_on_the_sector_that_it_lacks_boots(disk, boot, bus):
    for rom in distribution_rom(), None:
        image = disk()
        with Stick(image, bus, extra=1,
                   quirk=wedges_at(image.sectors)) as stick, \
                boot(stick.arguments, rom=rom) as machine:
            assert machine.entry.tag == USER_TAG
            assert bool(stick.touches(image.sectors)) == (rom is None)


@pytest.mark.parametrize("bus", ["usb-ehci", "usb-xhci"])
@pytest.mark.parametrize("lies", [lambda command: True,
                                  lambda command: command.count],
                         ids=["always", "on-sectors"])
def test_43h_ignores_a_residue_that_means_nothing(disk, boot, bus, lies):
    for rom in distribution_rom(), None:
        with Stick(disk(), bus, quirk=lambda command: Quirk(
                residue=13 * bool(lies(command)))) as stick, \
                boot(stick.arguments, rom=rom) as machine:
            assert_works(Drive(machine, 0x80), stick)


@every_controller
def test_42h_does_not_take_padding_for_data(plug, bus):
    def pad(command):
        if command.opcode in READS and covers(command, BAD):
            return Quirk(padded=command.lba + command.count - BAD)
    drive, stick = plug(bus, quirk=pad)
    assert drive.transfer(0x42, 100, 40) == (0x04, 17)
    assert drive.machine.read(BUFFER, 17 * 512) == stick.image.read(100, 17)
    assert stick.touches(BAD) <= 4
    assert_works(drive, stick)


def tamper(stick, change):
    """Have `change` called after each command that the stick has taken."""
    start = stick._start

    def started(cbw):
        start(cbw)
        change(stick.commands[-1])
    stick._start = started


@pytest.mark.parametrize("sense, status, tries", [
    ((2, 0x04), 0xaa, 1), ((4, 0x44), 0x20, 1), ((4, 0x11), 0x10, 1),
    ((6, 0x29), 0xaa, 3), ((5, 0x24), 0x01, 1), ((0, 0x01), 0x04, 2),
    ((7, 0x20), READ_PROTECTED, 1)])
def test_42h_names_the_sense_key(plug, sense, status, tries):
    drive, stick = plug("usb-ehci", bad=[BAD], read_error=sense)
    assert drive.transfer(0x42, BAD) == (status, 0)
    assert stick.touches(BAD) == tries


def test_42h_gives_up_on_a_stick_that_has_no_sense_data(plug):
    drive, stick = plug("usb-ehci", bad=[BAD], unknown=[0x03])
    assert drive.transfer(0x42, BAD) == (0x20, 0)
    assert_works(drive, stick)


@pytest.mark.parametrize("spoilt, status", [
    ([0], 0), ([4], 0), ([8], 0x04), ([0, 4], 0x20)],
    ids=["signature", "tag", "residue", "signature-and-tag"])
def test_42h_takes_a_status_with_one_wrong_field(plug, spoilt, status):
    """But a residue counts, from a stick that has told the truth so far."""
    def spoil(_):
        stick._csw = bytes(byte ^ 0x80 * (at in spoilt)
                           for at, byte in enumerate(stick._csw))
    drive, stick = plug("usb-ehci")
    tamper(stick, spoil)
    assert drive.transfer(0x42, 100, 2)[0] == status


@every_controller
def test_42h_finds_a_status_that_comes_in_place_of_the_data(plug, bus):
    def skip_data(command):
        if command.lba == BAD:
            stick._to_host = None
    drive, stick = plug(bus, bad=[BAD])
    tamper(stick, skip_data)
    assert drive.transfer(0x42, BAD) == (0x10, 0)
    assert stick.recoveries() == []


def test_42h_resets_a_stick_that_refuses_the_command(plug):
    drive, stick = plug("usb-ehci")
    stick._demand_reset()
    assert_works(drive, stick)
    assert stick.recoveries() == RESET_RECOVERY


def test_48h_takes_no_size_from_a_command_that_failed(disk, boot, modelled):
    def fail(command):
        if command.opcode == 0x9e:      # READ CAPACITY (16)
            stick._csw = stick._csw[:-1] + b"\1"
    stick = modelled(disk(), "usb-ehci", extra=1 << 40)
    tamper(stick, fail)
    assert Drive(boot(stick.arguments), 0x80).parameters().sectors == 1 << 32


def test_48h_gives_no_serial_number_to_a_stick_that_has_none(disk, boot,
                                                             modelled):
    """String 0 is the list of its languages."""
    stick = modelled(disk(), "usb-ehci")
    descriptor = stick._descriptor
    stick._descriptor = lambda kind: (b"\4\3\x09\4" if kind == 3
                                      else descriptor(kind))
    data = Drive(boot(stick.arguments), 0x80).raw_parameters(74)[1]
    assert (data[40:48], data[56:72]) == (b"USB     ", bytes(16))


@pytest.mark.parametrize("answers, asked", [
    ([None], 1), ([b"\0\3"], 1), ([b"\6\3", None], 2)],
    ids=["refused", "empty", "cut"])
def test_48h_gives_no_serial_number_that_cannot_be_read(disk, boot, modelled,
                                                        answers, asked):
    def describe(kind):
        if kind != 3:
            data = descriptor(kind)
            return data[:16] + b"\1" + data[17:] if kind == 1 else data
        strings.append(answer := (answers + [b"\6\3A\0B\0"])[len(strings)])
        if answer is None:
            raise Stall
        return answer
    stick, strings = modelled(disk(), "usb-xhci"), []
    descriptor, stick._descriptor = stick._descriptor, describe
    drive = Drive(boot(attach(disk(), "ide", "bootindex=0"), stick.arguments),
                  0x81)
    assert len(strings) == asked
    assert not drive.exists() or not any(drive.raw_parameters(74)[1][56:72])


@pytest.mark.parametrize("bus", ["usb-ehci", "usb-xhci"])
def test_42h_resets_the_port_of_a_uas_bridge_that_is_wedged(disk, boot, bus):
    with Bridge(disk(), bus, quirk=wedges_at(BAD)) as bridge:
        drive = Drive(boot(bridge.arguments), 0x80)
        assert_works(drive, bridge)
        assert drive.transfer(0x42, BAD) == (0x20, 0)
        assert not bridge.wedged
        assert_works(drive, bridge)


@pytest.mark.parametrize("bus", ["usb-ehci", "usb-xhci"])
def test_42h_uses_the_sense_data_in_the_status_of_uas(disk, boot, bus):
    with Bridge(disk(), bus, bad={BAD}) as bridge:
        drive = Drive(boot(bridge.arguments), 0x80)
        assert drive.transfer(0x42, 100, 40) == (0x10, 17)
        assert bridge.touches(BAD) <= 4
        assert_works(drive, bridge)


def test_43h_verifies_on_a_bridge_that_cannot_flush(plug):
    drive, stick = plug("usb-ehci", quirk=lambda command: Quirk(
        wedge=command.opcode == SYNCHRONIZE_CACHE))
    for _ in range(2):
        assert drive.transfer(0x43, 100, 4, al=2) == (0, 4)
    assert stick.opcodes().count(SYNCHRONIZE_CACHE) == 1

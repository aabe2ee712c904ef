"""The watchdog that the boot state asks for: an i6300esb, or q35's TCO."""

import pytest

from support.build import qemu10
from support.buses import attach
from support.images import USER_TAG
from support.machine import COUNTED_CLOCK, FAST_CLOCK
from support.scenes import messages, open_menu
from support.states import COUNTING, RESCUE, WATCHED, enrol

TIME = 120
TCO_CONTROL, HALTED = 0x668, 1 << 11
DEVICES = {"i6300esb": ("pc", ["-device", "i6300esb"]),
           "tco": ("q35", ["-global", "ICH9-LPC.noreboot=off"])}


@pytest.fixture(params=DEVICES)
def device(request):
    return request.param


@pytest.fixture
def watched(power_on, device):
    """Power on a machine whose watchdog stops it, unless told otherwise."""
    board, arguments = DEVICES[device]
    return lambda *more, action="pause", **options: power_on(
        *more, arguments, FAST_CLOCK, COUNTED_CLOCK, "-action",
        f"watchdog={action}", machine=board, **options)


def is_stopped(machine):
    return machine.qmp("query-status")["status"] == "watchdog"


def bites(machine):
    """Does it, within ten minutes?  An idle guest passes those in a second."""
    end = machine.seconds() + 600
    machine.wait_until(lambda: is_stopped(machine) or machine.seconds() > end,
                       "end of the wait")
    return is_stopped(machine)


@pytest.mark.parametrize("seconds", [300, 1200])
def test_it_bites_on_time(disk, watched, seconds):
    store = enrol(disk(), watchdog=seconds)
    machine = watched(attach(store.image)).booted()
    assert store.get().flags == COUNTING | WATCHED
    machine.wait_until(lambda: is_stopped(machine), "bite")
    # The boot sector starts a moment after the watchdog.
    assert -2 <= machine.seconds() - machine.seconds_at_entry() - seconds < 15
    assert seconds <= machine.seconds()


@pytest.mark.parametrize("newer", [False, True])
def test_boots_that_hang_lead_to_the_rescue_which_stays(disk, watched, newer):
    store = enrol(disk(), tries=2, watchdog=TIME)
    machine = watched(attach(store.image), action="reset",
                      **dict(qemu=qemu10()) if newer else {})
    assert machine.next_tags(3) == [USER_TAG, USER_TAG, RESCUE]
    machine.qmp("set-action", watchdog="pause")
    assert not bites(machine)
    assert "WATCHDOG" in machine.events
    assert store.get().flags == COUNTING


@pytest.mark.parametrize("fields", [
    dict(flags=0), dict(tries=0), dict(watchdog=0), dict(once="Memtest")],
    ids=str)
def test_only_a_counted_boot_is_watched(disk, watched, fields):
    store = enrol(disk(), **dict(watchdog=TIME) | fields)
    assert not bites(watched(attach(store.image)).booted())
    assert not store.get().flags & WATCHED


def test_disk_that_cannot_be_written_is_not_watched(disk, watched):
    assert not bites(watched(attach(
        enrol(disk(), watchdog=TIME).image, "virtio-blk",
        readonly=True)).booted())


@pytest.mark.parametrize("key", ["1", "esc"])
@pytest.mark.slow
def test_menu_turns_it_off_for_that_boot(disk, power_on, device, key):
    board, arguments = DEVICES[device]
    store = enrol(disk(), watchdog=1)
    machine = power_on(attach(store.image), arguments, menu=True,
                       machine=board)
    open_menu(machine)
    machine.wait_until(lambda: machine.press(key).has_started(), "boot")
    assert (store.get().flags, store.get().failed) == (COUNTING, 1)
    machine.reset().wait_for("Press ESC").press("ret")
    machine.qmp.wait_event("WATCHDOG")


def test_it_stops_when_the_boot_gives_up(disk, watched):
    store = enrol(disk(), watchdog=TIME)
    store.image.write(0, b"\xcd\x18")
    machine = watched(attach(store.image, "virtio-blk", "bootindex=1"),
                      attach(disk(tag=7), "virtio-blk", "bootindex=2"))
    assert machine.booted().entry.tag == 7 and store.get().flags & WATCHED
    assert not bites(machine)


def test_it_stops_for_the_service_that_follows_int_19h(disk, watched):
    store = enrol(disk(), watchdog=TIME, tries=1)
    store.image.write(0, b"\xcd\x19")
    machine = watched(attach(store.image))
    assert machine.booted().entry.tag == RESCUE
    assert not bites(machine)


def test_tco_does_not_run_on_after_a_reset(disk, boot):
    """Linux's driver would let it reset the machine."""
    store = enrol(disk(), watchdog=600)
    machine = boot(attach(store.image), machine="q35")
    assert not machine.get("inw", TCO_CONTROL) & HALTED
    store.change(watchdog=0)
    assert machine.reset().booted().get("inw", TCO_CONTROL) & HALTED


def test_time_that_it_cannot_count_is_not_cut_short(disk, watched, device):
    most = dict(i6300esb=2046, tco=1227)[device]
    store = enrol(disk(), watchdog=most + 1)
    machine = watched(attach(store.image)).booted()
    assert messages(machine)[-1] == (
        "PARTIES: the watchdog is not armed, since it counts only to "
        f"{most} s")
    assert not bites(machine)


def test_i6300esb_is_not_locked(disk, boot):
    machine = boot(attach(enrol(disk(), watchdog=600).image),
                   "-device", "i6300esb,addr=9")
    machine.put("outl", 0xcf8, 1 << 31 | 9 << 11 | 0x68)
    assert machine.get("inb", 0xcfc) == 2


def test_with_no_device_boots_are_still_counted(disk, boot):
    store = enrol(disk(), watchdog=TIME)
    assert messages(boot(attach(store.image), machine="pc"))[-1] == (
        "PARTIES: there is no watchdog; boots are still counted")
    assert store.get().failed == 1

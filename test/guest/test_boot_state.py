"""The boot state: counting, boot-once, the stored fallback, and the reason."""

import pytest

from guest.drives import suspend_and_wake
from support import buses, models
from support.buses import attach
from support.discs import NO_EMULATION, Disc
from support.homes import (CD, DISK, FLOPPY, KERNEL, LINUX, SERVICE, gpt,
                           kernel_file, lodge, serve)
from support.images import USER_TAG, agent
from support.int13 import Drive
from support.memory import memory_map
from support.records import BOOTABLE, DIAGNOSTIC, EMPTY, HIDDEN, Entry
from support.scenes import HPA, SECTORS, messages, open_menu, rescue
from support.scsidisk import (BAD_OPCODE, SYNCHRONIZE_CACHE, WRITE_ERROR,
                              WRITES, Quirk)
from support.states import (COUNT, FIRST, MEMTEST, REASONS, RESCUE, START,
                            State, Store, claim, enrol)

STRICT = ["-boot", "strict=on"]


def tags(machine, boots):
    """What starts now, and after each further reset."""
    return [machine.entry.tag] + [machine.reset().booted().entry.tag
                                  for _ in range(boots - 1)]


def told(service, reason):
    return f'PARTIES: starting "{service}", reason: {reason}'


def unbootable(store):
    store.image.write(0, bytes(440))
    return store


def of_services(image, **fields):
    return enrol(image, others=(), tries=0, flags=0, **fields)


@pytest.mark.parametrize("bus, size", [(bus, 512) for bus in buses.ALL] + [
    (bus, 4096) for bus in buses.LARGE_SECTORS])
def test_tries_then_the_rescue_then_the_system_again(disk, boot, bus, size):
    store = enrol(disk(sector_size=size), tries=2)
    rest = store.digest_of_the_rest()
    machine = boot(attach(store.image, bus))
    assert store.copies() == [State(tries=2), State(tries=2, failed=1)]
    # QEMU counts nothing for a card, and no flush of NVMe's.  Its virtio-blk
    # writes through; the test of a failed flush shows both.
    counters = machine.disk_counters()
    assert counters["wr_bytes"] == size * (bus != "sd")
    assert counters["flush_operations"] == (
        bus not in ("sd", "nvme", "virtio-blk"))
    assert tags(machine, 3) == [USER_TAG, USER_TAG, RESCUE]
    assert messages(machine)[-1] == told("Rescue", "failed-boots")
    after = State(tries=2, reason=2, last="Rescue")
    assert store.get() == after
    assert machine.reset().booted().entry.tag == USER_TAG
    assert store.get() == after.but(failed=1)
    assert store.digest_of_the_rest() == rest


@pytest.mark.parametrize("scheme", ["gpt", "mbr"])
def test_once_outranks_the_count_and_leaves_it(disk, boot, scheme):
    store = enrol(disk(), scheme, once="memtest", failed=3)
    machine = boot(attach(store.image))
    assert messages(machine)[-1] == told("Memtest", "requested")
    assert store.get() == State(failed=3, reason=1, last="Memtest")
    assert tags(machine, 3) == [MEMTEST, RESCUE, USER_TAG]


@pytest.mark.parametrize("fields", [dict(flags=0), dict(tries=0)], ids=str)
def test_nothing_is_counted_before_a_good_boot_or_with_no_tries(
        disk, boot, fields):
    store = enrol(disk(), failed=200, **fields)
    machine = boot(attach(store.image))
    assert machine.entry.tag == USER_TAG
    assert machine.disk_counters()["wr_operations"] == 0
    store.change(once="Memtest")
    assert tags(machine, 3) == [USER_TAG, MEMTEST, USER_TAG]


def test_with_no_fallback_the_count_stops_at_its_top(disk, boot):
    store = enrol(disk(), fallback="", failed=254)
    assert tags(boot(attach(store.image)), 3) == [USER_TAG] * 3
    assert store.get().failed == 255


def test_only_a_jump_to_the_disk_counts(disk, boot):
    store = enrol(disk())
    machine = boot(attach(store.image, "ide", "bootindex=2"),
                   buses.floppy(disk(2880, tag=7)),
                   "-global", "isa-fdc.bootindexA=1")
    assert tags(machine, 2) == [7, 7] and store.get().failed == 0
    assert machine.leave(0x18).entry.tag == USER_TAG
    assert store.get().failed == 1


def test_state_of_a_disk_that_does_not_boot_does_nothing(disk, boot):
    store = enrol(disk(tag=7), once="Memtest", failed=3)
    machine = boot(attach(disk()), attach(store.image))
    assert machine.entry.tag == USER_TAG
    assert machine.disk_counters()["wr_operations"] == 0


@pytest.mark.parametrize("name, value", [("boot-state", "off"),
                                         ("policy", "off")])
def test_settings_that_ignore_every_state(disk, boot, setting, name, value):
    store = enrol(disk(), once="Memtest")
    machine = boot(attach(store.image), setting(f"parties/{name}", value))
    assert machine.entry.tag == USER_TAG
    assert machine.disk_counters()["wr_operations"] == 0


def test_menu_and_settings_outrank_the_state(disk, boot, power_on, setting):
    store = enrol(disk(), once="Rescue", failed=3)
    with boot(attach(store.image), service="Memtest") as machine:
        assert machine.entry.tag == MEMTEST
    with power_on(attach(store.image), menu=True) as machine:
        open_menu(machine)
        assert machine.press("1").booted().entry.tag == USER_TAG
    assert store.get() == State(once="Rescue", failed=4)
    machine = boot(attach(store.image), setting("parties/fallback", "Memtest"))
    assert tags(machine, 2) == [RESCUE, MEMTEST]
    assert store.get() == State(reason=2, last="Memtest")


@pytest.mark.parametrize("home", ["end", "partition", "mbr", "services"])
@pytest.mark.parametrize("kind", [FLOPPY, CD, DISK, KERNEL])
def test_services_of_each_kind_in_each_home(disk, boot, tmp_path, home, kind):
    contents = {KERNEL: kernel_file, CD: lambda: Disc(
        tmp_path / "iso", NO_EMULATION, agent(1)).path.read_bytes()}.get(
            kind, lambda: agent(1).ljust(2880 * 512, b"\0"))()
    store = enrol(disk(), services=False, failed=3)
    machine = boot(attach(store.image), attach(
        serve(disk(tag=7), home, kind, contents), "virtio-blk"))
    assert tags(machine, 2) == [1, USER_TAG]


def test_service_in_the_area_that_the_drive_hides(disk, boot_hpa):
    store = enrol(disk().protect(HPA, [rescue()]), services=False, end=HPA,
                  tries=1)
    machine = boot_hpa(store.image)
    assert Drive(machine, 0x80).parameters().sectors == HPA
    assert tags(machine, 4) == [USER_TAG, 1, USER_TAG, 1]


@pytest.mark.parametrize("field", ["once", "fallback"])
def test_missing_service_gets_a_line_and_the_system_boots(disk, boot, field):
    store = enrol(disk(), failed=3 * (field == "fallback"),
                  **{field: "Gone\x1b"})
    machine = boot(attach(store.image))
    assert 'Boot state: no bootable service is named "Gone' in machine.screen()
    assert machine.entry.tag == USER_TAG
    assert (store.get().once, store.get().failed) == ("", 1)


def test_service_that_fails_its_digest_asks_nobody(disk, boot):
    store = enrol(disk(), services=False, failed=3)
    machine = boot(attach(store.image), attach(serve(
        disk(), "services", FLOPPY, agent(1), change=500)))
    assert "digest" in machine.screen() and "Press Y" not in machine.screen()
    assert machine.entry.tag == USER_TAG
    assert store.get() == State(failed=1)


def test_diagnostic_is_checked_first(disk, boot):
    store = enrol(disk(), services=False, fallback="diagnostic", failed=3)
    machine = boot(attach(store.image), attach(serve(
        disk(), "services", FLOPPY, agent(1), flags=BOOTABLE | DIAGNOSTIC)))
    assert "The integrity check passed" in machine.screen()
    assert (machine.entry.tag, store.get().last) == (1, "Rescue")


def test_frozen_area_gets_a_line_and_the_system_boots(disk, boot_hpa):
    store = enrol(disk().protect(HPA, [rescue()]), services=False, end=HPA,
                  tries=1)
    machine = boot_hpa(store.image, policy="freeze").reset().booted()
    assert "power cycle" in machine.screen().rpartition("PARTIES disk")[2]
    assert machine.entry.tag == USER_TAG


def test_area_is_not_yet_frozen_at_power_on(disk, boot_hpa):
    store = enrol(disk().protect(HPA, [rescue()]), services=False, end=HPA,
                  once="Rescue")
    assert boot_hpa(store.image, policy="freeze").entry.tag == 1


def test_wake_from_s3_is_no_boot(disk, boot):
    store = enrol(disk())
    suspend_and_wake(boot(attach(store.image)))
    assert store.get().failed == 1


def test_service_that_returns_leads_to_the_system(disk, boot):
    store = enrol(disk(), failed=3)
    assert boot(attach(store.image)).leave(0x19).entry.tag == USER_TAG
    assert store.get().failed == 1


# No device boots

def test_stored_fallback_starts_when_no_device_boots(disk, boot):
    store = unbootable(enrol(disk(), flags=0))
    machine = boot(attach(store.image))
    assert messages(machine)[-1] == told("Rescue", "no-boot-device")
    assert store.get() == State(flags=0, reason=3, last="Rescue")


def test_first_stored_fallback_in_the_boot_order_counts(disk, boot):
    silent, late, early = (unbootable(enrol(disk(), fallback=name))
                           for name in ("", "Rescue", "Memtest"))
    machine = boot(*(attach(store.image, "virtio-blk", f"bootindex={index}")
                     for store, index in ((silent, 1), (late, 3), (early, 2))))
    assert machine.entry.tag == MEMTEST


def test_disk_of_services_stores_a_fallback_and_is_never_written(disk, boot):
    store = of_services(disk())
    machine = boot(attach(disk(tag=None)), attach(store.image, "virtio-blk"))
    assert messages(machine)[-1] == told("Rescue", "no-boot-device")
    assert machine.disk_counters()["wr_operations"] == 0


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("make", [of_services, enrol])
def test_strict_order_asks_only_disks_that_it_names(
        disk, power_on, named, make):
    machine = power_on(
        attach(disk(tag=None), "virtio-blk", "bootindex=1"), STRICT,
        attach(unbootable(make(disk())).image, "virtio-blk",
               *["bootindex=2"] * named))
    assert machine.boots() == named


# Telling

@pytest.mark.parametrize("device", ["pvpanic", "pvpanic-pci"])
@pytest.mark.parametrize("reason", REASONS[1:])
def test_console_kernel_and_host_get_the_reason(
        disk, boot, tmp_path, device, reason):
    store = enrol(disk(), services=False, once="Rescue" * (
        reason == "requested"), failed=3 * (reason == "failed-boots"))
    if reason == "no-boot-device":
        unbootable(store)
    machine = boot(
        attach(store.image), attach(serve(
            disk(), "services", KERNEL, kernel_file(), arguments=b"quiet")),
        "-device", device, "-debugcon", f"file:{tmp_path}/log",
        "-global", "isa-debugcon.iobase=0x402", machine="pc,graphics=off")
    line = told("Rescue", reason)
    assert line in machine.screen() and line in (tmp_path / "log").read_text()
    machine.wait_for_serial(line)
    assert command_line(machine) == f"quiet parties.reason={reason}"
    assert machine.qmp("query-status")["running"]
    assert machine.events.count("GUEST_CRASHLOADED") == (reason != "requested")


def command_line(machine):
    address, = machine.unpack("<I", (machine.entry.ss << 4) + 0x228)
    return machine.read(address, 256).partition(b"\0")[0].decode()


def test_reason_is_left_out_where_the_kernel_has_no_room(disk, boot):
    machine = boot(
        attach(enrol(disk(), services=False, failed=3).image),
        attach(serve(disk(), "services", KERNEL, kernel_file(longest=31),
                     arguments=b"quiet")))
    assert command_line(machine) == "quiet"


@pytest.mark.parametrize("device", ["pvpanic", "pvpanic-pci"])
def test_pvpanic_that_offers_only_a_panic_gets_nothing(disk, boot, device):
    machine = boot(attach(enrol(disk(), failed=3).image),
                   "-device", f"{device},events=1")
    assert machine.qmp("query-status")["running"]
    assert not [event for event in machine.events if "GUEST" in event]


# What is written

@pytest.mark.parametrize("first, second, counts", [
    (1, 2, 1), (2, 1, 0), (2**32 - 1, 0, 1), (0, 2**32 - 1, 0)])
def test_newer_copy_counts_and_the_older_is_replaced(
        disk, boot, first, second, counts):
    copies = [State(sequence=first), State(sequence=second, failed=1)]
    store = enrol(disk()).put(*copies)
    boot(attach(store.image))
    assert store.copies()[counts] == copies[counts]
    assert (store.newer(), store.get().failed) == (1 - counts, counts + 1)


def test_copy_that_cannot_be_read_loses_only_itself(disk, boot):
    store = enrol(disk()).put(State(), State(sequence=2, fallback=""))
    store.image.write(0, bytes(440))
    assert boot(attach(store.image, bad=store.places[1:])).entry.tag == RESCUE


def damaged(store):
    store.put(bytes(State(once="Rescue"))[:-1] + b"!")


def blank(store):
    store.put(b"")


def newer_version(store):
    store.put(State(once="Rescue", sequence=9), State(version=2))


def relist(store, *entries):
    lodge(store.image, FIRST, COUNT, [Entry("Rescue", 8, 2880), *entries],
          tag=None)


def unclaimed(store):
    relist(store)


def claim_too_small(store):
    relist(store, claim(store.image, blocks=1))


def claim_of_another_sort(store):
    relist(store, Entry(claim(store.image).name, START, 16, HIDDEN, 0, 0))


def claim_in_a_service(store):
    relist(store, claim(store.image), Entry("Tool", START + 15, 8))


def claim_in_a_kept_version(store):
    relist(store, claim(store.image),
           Entry("Previous", START + 15, 8, HIDDEN | EMPTY))


def under_a_partition(store):
    gpt(store.image, (SERVICE, FIRST, COUNT), (LINUX, FIRST + START + 8, 1))


def in_the_area_at_the_end(store):
    store.image.protect(FIRST + START, [])


@pytest.mark.parametrize("spoil", [
    damaged, blank, newer_version, unclaimed, claim_too_small,
    claim_of_another_sort, claim_in_a_service, claim_in_a_kept_version,
    under_a_partition, in_the_area_at_the_end])
def test_disk_with_no_sound_state_is_not_written(disk, boot, spoil):
    store = enrol(disk(), once="Rescue")
    spoil(store)
    machine = boot(attach(store.image))
    assert machine.entry.tag == USER_TAG
    assert machine.disk_counters()["wr_operations"] == 0


def test_claim_in_the_area_at_the_end_is_no_state(disk, boot):
    image = disk()
    image.protect(HPA, [rescue(), claim(image, SECTORS - 64)])
    Store(image, SECTORS - 64).put(State(once="Rescue"))
    machine = boot(attach(image))
    assert machine.entry.tag == USER_TAG
    assert machine.disk_counters()["wr_operations"] == 0


@pytest.mark.parametrize("scheme", ["gpt", "mbr"])
def test_state_is_not_written_once_the_table_has_changed(disk, boot, scheme):
    store = enrol(disk(), scheme)
    machine = boot(attach(store.image))
    if scheme == "gpt":
        gpt(store.image, (LINUX, FIRST, COUNT))
    else:
        store.image.partition((0x83, FIRST, COUNT))
    before = store.image.digest()
    assert machine.leave(0x19).entry.tag == USER_TAG
    assert "the table has changed" in messages(machine)[-1]
    assert store.image.digest() == before


def test_int_13h_cannot_write_the_state(disk, boot):
    store = enrol(disk())
    drive = Drive(boot(attach(store.image)), 0x80)
    assert drive.transfer(0x43, store.places[0]) == (0x03, 0)


@pytest.mark.parametrize("bus", ["virtio-blk", "virtio-scsi", "usb-ehci"])
def test_read_only_disk_boots_as_usual(disk, boot, bus):
    store = enrol(disk(), once="Memtest", failed=3)
    machine = boot(attach(store.image, bus, readonly=True))
    assert tags(machine, 2) == [USER_TAG] * 2
    assert sum("cannot write the boot state" in line
               for line in messages(machine)) == 1


@pytest.mark.parametrize("bus", [bus for bus in buses.MAIN if bus != "sd"])
@pytest.mark.parametrize("event", ["write_aio", "flush_to_os"])
def test_failed_write_or_flush_honours_no_once(disk, boot, bus, event):
    store = enrol(disk(), once="Memtest")
    drive = attach(store.image, bus, bad=[SECTORS // 2])
    rule = ",file.inject-error.2"
    # QEMU 10 writes through by FUA, with no flush, unless a layer lacks that.
    drive[1] = drive[1].replace("unsafe", "writeback").replace(
        "image.filename", "image.driver=quorum,file.image.vote-threshold=1,"
        "file.image.children.0.file.filename") + (
        ",file.image.children.0.driver=raw,werror=report"
        f"{rule}.event={event}{rule}.errno=5{rule}.iotype={event[:5]}")
    machine = boot(drive)
    assert machine.entry.tag == USER_TAG
    assert "cannot write the boot state" in messages(machine)[-1]


@pytest.mark.parametrize("bus", models.MAIN)
@pytest.mark.parametrize("sense, tag", [(BAD_OPCODE, MEMTEST),
                                        (WRITE_ERROR, USER_TAG)])
def test_disk_that_knows_no_flush_has_no_cache(
        disk, boot, modelled, bus, sense, tag):
    model = modelled(enrol(disk(), once="Memtest").image, bus, quirk=lambda c:
                     Quirk(sense) if c.opcode == SYNCHRONIZE_CACHE else None)
    assert boot(model.arguments).entry.tag == tag
    opcodes = model.opcodes()
    write = next(i for i, opcode in enumerate(opcodes) if opcode in WRITES)
    assert opcodes[write + 1] == SYNCHRONIZE_CACHE


@pytest.mark.parametrize("quirk", [Quirk(wedge=True), Quirk((0, 1))],
                         ids=["wedges", "no-cause"])
def test_flush_that_a_bridge_spoils_honours_no_once(disk, boot, modelled,
                                                    quirk):
    stick = modelled(enrol(disk(), once="Memtest").image, "usb-ehci",
                     quirk=lambda c: c.opcode == SYNCHRONIZE_CACHE and quirk)
    machine = boot(stick.arguments)
    assert machine.entry.tag == USER_TAG
    assert "cannot write the boot state" in messages(machine)[-1]


def test_memory_map_is_the_same_with_a_state(disk, boot):
    maps = [memory_map(boot(attach(image), "-device", "i6300esb"))
            for image in (enrol(disk(), watchdog=600).image,
                          enrol(disk()).put(b"").image,
                          serve(disk(), "partition", FLOPPY, agent(1)))]
    assert maps[0] == maps[1] == maps[2]

"""A disk that is slow, or never answers, while POST reads it."""

import re

import pytest

from support import buses
from support.build import default_rom, distribution_rom, qemu10, symbol
from support.buses import attach
from support.images import USER_TAG, pattern
from support.int13 import BUFFER, Drive
from support.linux import Guest
from support.machine import COUNTED_CLOCK
from support.scenes import HPA, messages, rescue, visible_sectors
from support.scsidisk import READS, Quirk

STRICT = ["-boot", "strict=on"]
BRISK_CLOCK = ["-icount", "shift=8"]
# Once the wait is spent, the host must answer within a second of the guest's.
CALM_CLOCK = ["-icount", "shift=6"]
NOTICE = "is slow to answer; waiting up to 30 seconds."
# QEMU's SD card stops the whole machine while its image is busy.
BUSES = [bus for bus in buses.ALL if bus != "sd"]

pytestmark = pytest.mark.slow


def held(image, name, device):
    """A disk whose first read start() holds up."""
    return ["-drive", f"if=none,id={name}-medium,format=raw,"
            f"file=blkdebug::{image.path}", device]


def on(bus, image, name, *properties):
    return held(image, name, attach(image, bus, *properties, name=name)[2:])


def release(machine, name):
    machine.qmp("human-monitor-command", **{
        "command-line": f'qemu-io {name}-medium "resume first"'})


@pytest.fixture
def start(power_on):
    """Boot with some disks held; the guest before this one is ended."""
    started = []

    def end():
        while started:
            machine, names = started.pop()
            for name in names:
                release(machine, name)
            machine.close()

    def run(names, *arguments, **options):
        end()
        machine = power_on("-S", COUNTED_CLOCK, BRISK_CLOCK, arguments,
                           **options)
        for name in names:
            machine.monitor(f'qemu-io {name}-medium "break read_aio first"')
        machine.qmp("cont")
        started.append((machine, names))
        return machine
    yield run
    end()


@pytest.mark.parametrize("bus", BUSES)
def test_boot_goes_on_and_the_disk_works_when_it_is_back(disk, start, bus):
    image = disk()
    devices = [attach(disk(), "ide", "bus=ide.0,bootindex=0"),
               on(bus, image, "dead")]
    start(["dead"], devices, rom=distribution_rom()).booted()

    machine = start(["dead"], devices).wait_for(NOTICE)
    assert machine.booted().entry.tag == USER_TAG
    assert 29 <= machine.seconds_at_entry() < 36
    assert messages(machine) == ["PARTIES disk 1: no answer; services that"
                                 " were not read are not protected"]
    # The late answer lands in no memory of the guest's.
    ram = [(0x500, 0x8f000), (1 << 20, 8 << 20), (56 << 20, 7 << 20)]
    before = [machine.read(*extent) for extent in ram]
    release(machine, "dead")
    machine.qmp("stop")
    assert [machine.read(*extent) for extent in ram] == before
    machine.qmp("cont")
    drive = Drive(machine, 0x81)
    for lba in 100, 200:
        assert image.fill(lba, 8) == drive.read(lba, 8)


@pytest.mark.parametrize("order", [[], STRICT], ids=["loose", "strict"])
def test_all_silent_disks_share_one_wait(disk, start, order):
    names = ["virtio-blk", "virtio-scsi", "nvme", "ahci"]
    devices = [order, attach(disk(), "ide", "bootindex=0"),
               [on(bus, disk(), bus) for bus in names],
               attach(disk().protect(HPA, [rescue()]), "nvme", "addr=1e")]
    start(names, devices, rom=distribution_rom()).booted()
    machine = start(names, CALM_CLOCK, devices, service="Rescue")
    assert machine.wait_for(NOTICE).booted().entry.tag == 1
    assert machine.seconds_at_entry() < 39
    assert machine.screen().count("no answer") == len(names)
    assert machine.screen().count(NOTICE) == 1


@pytest.mark.parametrize("adapter, device", [
    ("ich9-ahci,id=h", "ide-hd,bus=h.{}"),
    ("piix3-ide,id=unused", "ide-hd,bus=ide.0,unit={}"),
    ("nvme,id=h,serial=1", "nvme-ns,bus=h,nsid={1}"),
    ("qemu-xhci,id=h", "usb-storage,bus=h.0,port={1}"),
    ("usb-ehci,id=h", "usb-storage,bus=h.0,port={1}"),
    *((f"{name},id=h", "scsi-hd,bus=h.0,scsi-id={}") for name in (
        "virtio-scsi-pci", "lsi53c895a", "megasas", "mptsas1068", "pvscsi"))],
    ids=lambda text: text.split(",")[0])
def test_boot_disk_may_share_its_controller(disk, start, adapter, device):
    image, other = disk(), disk()

    def unit(number, name):
        return ["-device", device.format(number, number + 1)
                + f",drive={name}-medium"
                + ",bootindex=0" * (number == 0 and "nvme" not in device)]
    machine = start(["dead"], ["-device", adapter] * ("unused" not in adapter),
                    held(image, "boot", unit(0, "boot")),
                    held(other, "dead", unit(1, "dead"))).booted()
    assert "no answer" in machine.screen()
    drive = Drive(machine, 0x80)
    assert image.fill(100, 8) == drive.read(100, 8)
    # The late answer is not taken for another's.
    release(machine, "dead")
    for lba in 200, 300:
        assert image.fill(lba, 8) == drive.read(lba, 8)
        assert other.fill(lba, 8) == Drive(machine, 0x81).read(lba, 8)


def silent_scsi_disk(image, name, fails):
    rule = ",file.inject-error.0."
    return ["-drive", f"if=none,id={name}-medium,format=raw,"
            f"file.driver=blkdebug,file.image.filename={image.path}"
            + f"{rule}event=read_aio{rule}errno=5" * fails,
            "-device", f"scsi-hd,drive={name}-medium"]


def answer_during(drive, name, function, lba):
    """Let a silent disk answer while a call to another is under way."""
    machine = drive.machine
    # One sector spends the allowance for a second.
    machine.throttle("boot", 512)
    assert drive.transfer(0x42, 20) == (0, 1)
    before = len(machine.trace())
    machine.write(BUFFER, pattern("new", 512))
    drive.start_transfer(function, lba)
    machine.wait_until(lambda: len(machine.trace()) > before, "command")
    release(machine, name)
    status = machine.finish().status
    machine.throttle("boot", 0)
    return status


@pytest.mark.parametrize("qemu", [lambda: "qemu-system-x86_64", qemu10],
                         ids=["distribution", "10"])
def test_late_answers_on_lsi_spoil_no_call_to_another_disk(disk, start, qemu):
    """The last disk stays silent, so a reset of the adapter would hang."""
    image, others = disk(), {name: disk() for name in "abcdef"}
    machine = start(
        others, attach(image, "lsi", name="boot"),
        [silent_scsi_disk(other, name, fails=name in "bcd")
         for name, other in others.items()],
        "-trace", "lsi_execute_script", qemu=qemu()).booted()
    drive = Drive(machine, 0x80)
    for name, function, lba in (("a", 0x42, 100), ("b", 0x42, 200),
                                ("c", 0x43, 300)):
        old = image.fill(lba)
        assert answer_during(drive, name, function, lba) == 0
        assert (machine.read(BUFFER, 512) == image.read(lba)
                == (old if function == 0x42 else pattern("new", 512)))
        assert image.fill(lba + 10, 8) == drive.read(lba + 10, 8)

    # Between calls QEMU restarts the script, which must not lie in a stack.
    before = len(machine.trace())
    release(machine, "d")
    machine.wait_until(lambda: machine.trace()[before:].count("\n") > 1,
                       "restart")
    steps = re.findall(r"dsp=(\w+)", machine.trace()[before:])
    assert {int(step, 0) - symbol("LsiioRest") for step in steps} == {0, 8}
    assert image.fill(500, 8) == drive.read(500, 8)
    # Nor does a late answer pass for that to its own disk's next call.
    release(machine, "e")
    assert others["e"].fill(100, 8) == Drive(machine, 0x85).read(100, 8)


def test_sd_card_gets_no_read_after_one_that_took_too_long(disk, boot):
    machine = boot(
        attach(disk(), "ide", "bootindex=0"), "-trace", "sdcard_read_block",
        "-drive", "if=none,id=card,driver=null-co,latency-ns=31000000000",
        "-device", "sdhci-pci", "-device", "sd-card,drive=card")
    assert machine.trace().count("sdcard_read_block") == 1
    assert messages(machine) == ["PARTIES disk 1: no answer; services that"
                                 " were not read are not protected"]


def test_sd_card_that_is_slow_for_a_while_is_protected(disk, power_on):
    machine = power_on("-S", attach(disk().protect(HPA, [rescue()]), "sd",
                                    name="card"))
    machine.throttle("card", 200)
    machine.qmp("cont")
    machine.wait_for(NOTICE)
    machine.throttle("card", 0)
    assert visible_sectors(machine.booted()) == HPA


def test_post_stops_asking_after_eight_silent_disks(disk, start):
    names = [f"dead{i}" for i in range(10)]
    machine = start(names, attach(disk(), "ide", "bootindex=0"),
                    [on("virtio-blk", disk(), name) for name in names])
    assert machine.booted().screen().count("no answer") == 10
    assert sum(drive["stats"]["rd_operations"] == 0
               for drive in machine.qmp("query-blockstats")) == 10
    assert machine.seconds_at_entry() < 42


@pytest.mark.parametrize("bus", ["virtio-blk", "virtio-scsi", "nvme"])
def test_silent_disk_that_a_strict_order_omits_costs_nothing(disk, start, bus):
    machine = start(["dead"], STRICT, attach(disk(), "ide", "bootindex=0"),
                    on(bus, disk(), "dead")).booted()
    assert machine.seconds_at_entry() < 20
    assert NOTICE not in machine.screen()


@pytest.mark.parametrize("bus", ["virtio-blk", "virtio-scsi", "nvme"])
def test_rescue_is_found_after_post_past_a_silent_disk(disk, start, setting,
                                                       bus):
    machine = start(["dead"], STRICT, attach(disk(), "ide", "bootindex=0"),
                    on(bus, disk(), "dead"), CALM_CLOCK,
                    attach(disk().protect(HPA, [rescue()]), bus),
                    setting("parties/fallback", "Rescue")).booted()
    assert machine.leave(0x18).entry.tag == 1
    assert NOTICE in machine.screen() and "no answer" in machine.screen()


def test_linux_runs_on_beside_a_silent_disk_that_is_omitted(disk, tmp_path):
    """QEMU would stop it at its reset of a device with a request under way."""
    script = "modprobe virtio_pci; modprobe virtio_blk & sleep 2; echo up;read"
    for rom in distribution_rom(), default_rom():
        with Guest(tmp_path, script,
                   ["-S", STRICT, on("virtio-blk", disk(), "dead")], bios=rom,
                   modules=(), timeout=60) as guest:
            guest.monitor('qemu-io dead-medium "break read_aio first"')
            guest.qmp("cont")
            guest.wait_for("up\n")
            release(guest, "dead")


def test_policy_off_has_the_limit_too(disk, start):
    machine = start(["dead"], attach(disk(), "ide", "bootindex=0"),
                    on("virtio-blk", disk(), "dead"), policy="off")
    assert machine.wait_for(NOTICE).booted().entry.tag == USER_TAG


def test_disk_that_spins_up_for_20_seconds_is_protected(disk, boot, modelled):
    def spin_up(command):
        is_first = [each for each in stick.commands if each.count] == [command]
        return Quirk(seconds=20 * (command.opcode in READS and is_first))
    stick = modelled(disk().protect(HPA, [rescue()]), "usb-xhci",
                     quirk=spin_up)
    machine = boot(stick.arguments)
    assert NOTICE in machine.screen()
    assert visible_sectors(machine) == HPA
    assert stick.recoveries() == []

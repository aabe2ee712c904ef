"""The ROM builds and boots with every option on, off, and in between."""

import functools
import re

import pytest

from support.build import TOP, default_rom, hpa_qemu, rom_with, upstream_rom
from support.buses import CHANNELS, attach
from support.discs import NO_EMULATION, Disc
from support.homes import CD, DISK, KERNEL, kernel_file, serve
from support.images import USER_TAG, agent, ccm
from support.int13 import BUFFER, Drive
from support.records import BOOTABLE, DIAGNOSTIC, DRIVE_B, record
from support.scenes import HPA, SECTORS, area, menu_entries, messages, rescue
from support.states import enrol

KCONFIG = (TOP / "Kconfig.parties").read_text()
# Members of a choice, and numbers, are no features.
OPTIONS = re.findall(r"^ {4}config ((?:EDD|PARTIES)\w*)\n(?:.+\n)*? {8}bool",
                     KCONFIG, re.MULTILINE)
# What the survey cannot see without an option: its ways to start a service,
# to ask for much, and to have a digest checked.
UNSEEN = {
    "PARTIES_AUTOBOOT": {"PARTIES_INTEGRITY", "PARTIES_TPM", "PARTIES_DIGEST",
                         "PARTIES_HEALTH", "PARTIES_KIND_CD",
                         "PARTIES_KIND_DISK", "PARTIES_KIND_LINUX"},
    "EDD_FLAT": {"EDD_LARGE_REQUESTS"},
    "PARTIES_KIND_DISK": {"PARTIES_DIGEST"}}
ALL_ON = "PARTIES_DEVICE_INDEX=y"
READ_DMA = 0xc8


def used_bytes(rom):
    return len(rom.read_bytes().lstrip(b"\0"))


def turned_on(rom):
    config = rom.with_name("config").read_text()
    return {name for name in OPTIONS if f"CONFIG_{name}=y" in config}


@functools.cache
def lost_with(option):
    """The option, and those that Kconfig takes away with it."""
    found = re.findall(rf"config (\w+)\n +depends on.*\b{option}\b", KCONFIG)
    found += ["PARTIES"] * (option == "EDD")
    return {option}.union(*map(lost_with, found)) & set(OPTIONS)


def still_seen(off):
    gone = set().union(*map(lost_with, off))
    return set(OPTIONS).difference(gone, *(UNSEEN.get(name, ())
                                           for name in gone))


def choices():
    """A few sets of options to turn off together.  For any two options, one
    set has the first off while the second can be seen to work."""
    wanted = {option: still_seen([option]) for option in OPTIONS}

    def gain(off):
        seen = still_seen(off)
        return sum(len(wanted[option] & seen) for option in set(off))
    yield ["EDD"]
    while any(wanted.values()):
        off = []
        while gain(more := max(([*off, option] for option in OPTIONS),
                               key=gain)) > gain(off):
            off = more
        for option in off:
            wanted[option] -= still_seen(off)
        yield off


def disk_of_size(machine, *sizes):
    """The hard disk that has one of these sizes, whatever its number."""
    drives = (Drive(machine, number) for number in range(0x80, 0x8b))
    return next((drive for drive in drives if drive.exists()
                 and drive.parameters().sectors in sizes), None)


def edd_features(machine):
    """What works on the machine of `survey`."""
    ide, cd = Drive(machine, 0x80), Drive(machine, 0xe0)
    nvme = disk_of_size(machine, 40000000)
    ide.read(0, 8)
    works = {"EDD_DMA": machine.ata_commands()[-1] == READ_DMA}
    ide.transfer(0x42, SECTORS)
    works["EDD"] = ide.call(0x01).al == 0x01
    cd.call(0x45, al=0)
    cd.call_with(0x4d, b"\x08\x01\0\0" + (BUFFER >> 4).to_bytes(4, "little"),
                 al=0)
    before = machine.disk_counters()["rd_operations"]
    disk_of_size(machine, 7000).transfer_long(0x42, 0, 300, 0x200000)
    works["EDD_LARGE_REQUESTS"] = (
        machine.disk_counters()["rd_operations"] == before + 1)
    return works | {
        "EDD_ELTORITO": machine.read(BUFFER + 30, 3) == b"\x55\xaa\x88",
        "EDD_REMOVABLE": any(block["locked"]
                             for block in machine.qmp("query-block")),
        "EDD_LARGE_DISKS": bool(disk_of_size(machine, 4096)),
        "EDD_AT_CHANNELS": bool(disk_of_size(machine, 3000)),
        "EDD_FLAT": ide.transfer_long(0x42, 0, 300, 0x200000) == (0, 300),
        "EDD_PATHS": b"NVME" in nvme.raw_parameters(74)[1],
        "EDD_TRANSLATION": nvme.geometry()[1] == 240,
        "EDD_CCM": disk_of_size(machine, 130000).geometry()[1:] == (5, 37),
        "EDD_ATA": not ide.call(0x4e, al=0).carry,
        "EDD_PASSTHROUGH": not ide.call(0x25, es=BUFFER >> 4, bx=0).carry}


@pytest.fixture
def survey(disk, power_on, setting, tmp_path, tpm):
    """Whether each option's feature works in a ROM, by what a guest sees."""
    first = disk().protect(
        HPA, [rescue(flags=BOOTABLE | DIAGNOSTIC), area(1, flags=DRIVE_B)],
        geometry=(14, 255, 32))
    second = disk(120000).protect(110000, rabca=110000)
    second.write(110000, agent(7))
    with_ccm = disk(130000)
    with_ccm.write(2, ccm(700, 5, 37))
    disc = Disc(tmp_path / "cd.iso", NO_EMULATION, agent(1), 100)
    devices = [
        attach(first, "ide", "hpa=on,bootindex=0", name="first"),
        attach(disc, "ide", kind="cd"), attach(second, "ahci"),
        attach(disk(100000), "virtio-blk"), attach(disk(7000), "virtio-scsi"),
        setting("parties/record/3", record(100000, 90000)),
        attach(disk(9000).protect(8000, index=0x81), "virtio-blk"),
        attach(serve(with_ccm, "mbr", DISK, agent(), name="Other"),
               "virtio-blk"),
        attach(disk(4096, sector_size=4096), "virtio-blk"),
        attach(disk(40000000), "nvme"),
        setting("edd/translation", "bit-shift"),
        CHANNELS, attach(disk(3000), "ide", "bus=c0.0")]

    def from_the_menu(rom):
        """A second machine, since a choice there overrides the setting."""
        machine = power_on(attach(disk().protect(HPA, [rescue()])), rom=rom,
                           menu=True)
        machine.wait_for("Press ESC").press("esc").wait_for("1. ")
        machine.press("1").booted()
        entries = menu_entries(machine)
        works = {"PARTIES_MENU": "Rescue" in entries, "PARTIES_SURFACE": False,
                 "PARTIES_DISK_CHECK": "Check a disk" in entries}
        if works["PARTIES_DISK_CHECK"]:
            machine.reset().wait_for("Press ESC").press("esc")
            machine.wait_for("Check a")
            machine.press(
                entries["Check a disk"]).wait_for("ESC: boot").press("1")
            machine.wait_for("go back")
            works["PARTIES_SURFACE"] = "surface" in machine.screen()
        return works

    def with_no_system(rom):
        image = disk().protect(HPA, [rescue()])
        image.write(0, bytes(512))
        machine = power_on(attach(image),
                           setting("parties/fallback", "Rescue"),
                           "-boot", "reboot-timeout=100", "-action",
                           "reboot=shutdown",
                           "-action", "shutdown=pause", rom=rom)
        machine.wait_until(lambda: machine.has_started()
                           or "Rebooting" in machine.screen(), "end")
        started = machine.has_started()
        if started:
            machine.booted().start(machine.vector(0x18))
        return {"PARTIES_FALLBACK": started, "PARTIES_NO_BOOT_MENU":
                "1. Rescue" in machine.wait_for("Rebooting").screen()}

    def recovery(rom):
        lost = enrol(disk())
        lost.image.write(0, bytes(512))
        with power_on(attach(lost.image), rom=rom) as machine:
            machine.boots()
            works = {"PARTIES_LOST_TABLE": "is lost" in machine.screen()}
        with power_on(attach(disk(tag=None), "ide", "bootindex=1"),
                      attach(disk(), "ahci", "bootindex=2"),
                      rom=rom) as machine:
            works["EDD_NEXT_DISK"] = machine.boots()
        with power_on(attach(disk(), "ide", "bootindex=1"),
                      attach(disk().protect(HPA, [rescue()]), "nvme"),
                      attach(disk().protect(HPA, [rescue()]), "ide"),
                      "-boot", "strict=on", rom=rom) as machine:
            works["PARTIES_DEFER"] = len(messages(machine.booted())) == 1
        machine = power_on(attach(enrol(disk(), failed=3, watchdog=9).image),
                           "-device", "pvpanic", rom=rom, machine="pc")
        works["PARTIES_BOOT_STATE"] = machine.booted().entry.tag != USER_TAG
        machine.reset().booted()
        return works | {
            "PARTIES_PVPANIC": "GUEST_CRASHLOADED" in machine.events,
            "PARTIES_WATCHDOG": "no watchdog" in machine.screen()}

    def starts(rom, kind, **fields):
        """The question about a wrong digest is answered in the negative."""
        contents = {CD: disc.path.read_bytes(), DISK: agent(1),
                    KERNEL: kernel_file()}
        image = serve(disk(), "end", kind, contents[kind], **fields)
        with power_on(attach(image), rom=rom, service="Rescue") as machine:
            machine.wait_until(lambda: re.search(
                "Press Y|Hard Disk", machine.screen())
                               or machine.has_started(), "start")
            return machine.press("n").booted().entry.tag == 1

    def service_features(rom):
        kinds = {"PARTIES_KIND_CD": CD, "PARTIES_KIND_DISK": DISK,
                 "PARTIES_KIND_LINUX": KERNEL}
        works = {name: starts(rom, kind) for name, kind in kinds.items()}
        return works | {"PARTIES_DIGEST": works["PARTIES_KIND_DISK"]
                        and not starts(rom, DISK, change=500)}

    def look(rom):
        machine = power_on(
            devices, "-chardev", f"socket,id=tpm,path={tpm}", "-tpmdev",
            "emulator,id=tpm0,chardev=tpm", "-device", "tpm-tis,tpmdev=tpm0",
            rom=rom, qemu=hpa_qemu(), machine="pc", trace=True,
            service="Rescue").booted()
        screen = machine.screen()
        log = machine.interrupt(0x1a, eax=0xbb00).esi
        works = {
            "PARTIES_AUTOBOOT": machine.entry.tag == 1,
            "PARTIES_INTEGRITY": "The integrity check passed" in screen,
            "PARTIES_TPM": b"PARTIES service" in machine.read(log, 8192),
            "PARTIES_RABCA": "disk 1: 1 service" in screen,
            "PARTIES_PARTITIONS": "in 1 partition" in screen,
            "PARTIES_HEALTH": "Temperature" in screen
        } | from_the_menu(rom) | with_no_system(rom) | recovery(rom)
        assert machine.leave(0x19).entry.tag == USER_TAG
        ide = Drive(machine, 0x80)
        return works | {
            "PARTIES": ide.parameters().sectors == HPA,
            "PARTIES_HPA":
                machine.device("first", "hpa-current-sectors") == HPA,
            "PARTIES_DRIVE_B": Drive(machine, 1).exists(),
            "PARTIES_GEOMETRY": ide.geometry() == (14, 255, 32),
            "PARTIES_GENERATED": bool(disk_of_size(machine, 90000)),
            "PARTIES_DEVICE_INDEX":
                disk_of_size(machine, 8000, 9000).number == 0x81,
        } | edd_features(machine) | service_features(rom)
    return look


def test_every_option_has_help_text():
    blocks = re.split(r"^ +config ", KCONFIG, flags=re.MULTILINE)[1:]
    assert len(blocks) >= len(OPTIONS) > 5
    assert [block.split()[0] for block in blocks
            if not re.search(r"\n +help\n +\w", block)] == []


def test_rom_fits_256_kib():
    assert default_rom().stat().st_size == 256 * 1024


def test_every_option_off_adds_at_most_256_bytes():
    assert turned_on(rom_with("EDD=n")) == set()
    assert used_bytes(rom_with("EDD=n")) <= used_bytes(upstream_rom()) + 256


def test_every_option_on(survey):
    assert survey(rom_with(ALL_ON)) == dict.fromkeys(OPTIONS, True)


@pytest.mark.parametrize("off", choices(), ids=lambda off: f"{off[0]}-etc")
def test_options_that_are_off_take_only_their_features(survey, off):
    rom = rom_with(*(f"{option}=n" for option in off), *[ALL_ON] * (
        "PARTIES_DEVICE_INDEX" in still_seen(off)))
    assert "warning" not in rom.with_name("log").read_text()
    assert turned_on(rom) == set(OPTIONS).difference(*map(lost_with, off))
    assert {name for name, works in survey(rom).items()
            if works} == still_seen(off)


def test_run_time_code_moves_without_edd(disk, boot):
    image, rom = disk(), rom_with("EDD=n", "RELOCATE_RUNTIME=y")
    assert used_bytes(rom) < used_bytes(rom_with("EDD=n"))
    drive = Drive(boot(attach(image, "nvme"), rom=rom), 0x80)
    assert image.fill(9) == drive.read(9)


@pytest.mark.parametrize("policy, state, words", [
    ("OFF", "inactive", None), ("OPEN", "inactive", "(policy open)"),
    ("LOCK", "locked", "(locked)"), ("FREEZE", "frozen", "(frozen)")])
def test_kconfig_sets_the_default_policy(disk, boot, policy, state, words):
    machine = boot(
        attach(disk().protect(HPA, [rescue()]), "ide", "hpa=on", name="disk"),
        rom=rom_with(f"PARTIES_POLICY_{policy}=y"), qemu=hpa_qemu())
    assert machine.device("disk", "hpa-state") == state
    assert [line[line.index("("):] for line in messages(machine)] == (
        [words] if words else [])
